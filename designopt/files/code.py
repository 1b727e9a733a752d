"""Loading a function from a user's Python file, named as `file.py:name`."""

import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from designopt.errors import InputError, located, unknown
from designopt.files.text import read_bytes


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    """Run the file, found relative to `folder`, and return the function that `reference` names."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"{reference!r} must name a file and a function, as in 'model.py:analyse'")
    path = folder / file.replace("\\", "/")
    source = read_bytes(path)
    path = path.resolve()
    spec = importlib.util.spec_from_file_location(f"_designopt_user_{path.stem}", path)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    # As for a script, the modules beside the file can be imported.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # Dataclasses look their module up while it runs. Once it is gone, workers get its code by value.
    sys.modules[spec.name] = module
    try:
        # Not through the loader, whose cache misses an edit made within the same second.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        fix = "; guard the script's own run with __name__" if isinstance(error, SystemExit) else ""
        raise InputError(f"{place}: {type(error).__name__}: {error}{fix}") from error
    finally:
        sys.modules.pop(spec.name, None)
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        with located(path):
            raise unknown("function", name, functions)
    return functions[name]
