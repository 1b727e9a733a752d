"""The direction of imports, and the names and start-up cost that users rely on."""

import ast
import subprocess
import sys
from pathlib import Path

import designopt as do

PACKAGE = Path(do.__file__).parent
# A part may import those on earlier lines, and no others.
LAYERS = [
    {"errors"},
    {"checks"},
    {"files"},
    {"model"},
    {"algorithms", "exact"},
    {"search"},
    {"siting"},
    {"api"},
    {"studies", "scipy_style"},
    {"reporting"},
    {"cli"},
    {"__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
# A result draws itself, and `load` knows the benchmark functions. Both import inside the function.
LATE_EXCEPTIONS = {("search", "reporting"), ("studies", "reporting"), ("api", "studies")}


def imports():
    """(file, its part, the part that it imports, whether inside a function)"""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        tree = ast.parse(path.read_text(encoding="utf-8"))
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        late = {node for function in functions for node in ast.walk(function)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    package, _, rest = f"{prefix}{alias.name}".partition(".")
                    imported = rest.partition(".")[0]
                    if (
                        package == "designopt"
                        and part != "__init__"
                        and imported not in (part, "__version__")
                    ):
                        yield path.name, part, imported, node in late


def test_imports_flow_one_way():
    found = list(imports())
    wrong = {
        (file, part, imported)
        for file, part, imported, late in found
        if LEVEL[imported] >= LEVEL[part] and not (late and (part, imported) in LATE_EXCEPTIONS)
    }
    assert found
    assert wrong == set()


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (PACKAGE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in do.__all__ if not (getattr(do, name) and f"`do.{name}" in manual)] == []


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "designopt", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert imported.isdisjoint({"numpy", "scipy", "pyomo", "numba", "matplotlib", "rich"})
