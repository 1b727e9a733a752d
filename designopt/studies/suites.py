"""The benchmark suites by name. Importing this loads no NumPy."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from designopt.checks import require_whole
from designopt.errors import located, reject_unknown, unknown

if TYPE_CHECKING:
    from designopt.studies.functions.problem import SuiteProblem

PARAMETERS = ("dim", "shift", "rotate", "instance", "range")


def _numbered(count: int, pattern: str = "f{}") -> tuple[str, ...]:
    return tuple(pattern.format(number) for number in range(1, count + 1))


_UNIMODAL = ("sphere", "rosenbrock", "bohachevsky", "zakharov", "booth")

# Each suite's functions. The module `functions.<name without its year>` builds them.
SUITES = {
    "classic": _numbered(23),
    "ska": (*_UNIMODAL, "ackley", "rastrigin", "griewank", "bukin", "michalewicz"),
    "cec2006": _numbered(24, "g{:02}"),
    "cec2014": _numbered(30),
    "cec2017": _numbered(30),
    "cec2019": _numbered(10),
}
_VARIANTS = {"classic": ("f6-smooth",)}  # can be named, and are left out of a whole suite


def find_function(name: str, parameters: Mapping[str, Any]) -> "SuiteProblem | None":
    """The problem for a name such as `classic/f9`, or None if the name begins with no suite's."""
    suite, slash, function = name.lower().partition("/")
    if not slash or suite not in SUITES:
        return None
    known = (*SUITES[suite], *_VARIANTS.get(suite, ()))
    if function not in known:
        raise unknown(f"function of {suite}", function, known)
    from designopt.studies.functions.problem import SuiteProblem

    build = getattr(import_module(f"designopt.studies.functions.{suite.rstrip('0123456789')}"), suite)
    with located(name):
        reject_unknown("parameter", parameters, PARAMETERS)
        dimension = require_whole("dim", parameters["dim"], 1) if "dim" in parameters else None
        return SuiteProblem(f"{suite}/{function}", build(function, dimension), parameters)
