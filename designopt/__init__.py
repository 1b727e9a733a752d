"""Constrained engineering design: find the best design, prove it, and report it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from designopt.errors import DesignoptError, InputError, MissingExtraError, ModelError

if TYPE_CHECKING:
    from designopt.algorithms.protocol import Scores, Space
    from designopt.api import check, load, load_result, solve
    from designopt.model.problem import Problem
    from designopt.model.variables import Choice, Integer, Real, Stepped, Table
    from designopt.search.result import Result

__version__ = "0.1.0"

__all__ = [
    "Choice",
    "DesignoptError",
    "InputError",
    "Integer",
    "MissingExtraError",
    "ModelError",
    "Problem",
    "Real",
    "Result",
    "Scores",
    "Space",
    "Stepped",
    "Table",
    "check",
    "load",
    "load_result",
    "solve",
]

# Names load on first use, so that `designopt --help` does not wait for NumPy.
_HOMES = {
    "algorithms.protocol": ("Scores", "Space"),
    "api": ("check", "load", "load_result", "solve"),
    "model.problem": ("Problem",),
    "model.variables": ("Choice", "Integer", "Real", "Stepped", "Table"),
    "search.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"designopt.{module}"), name)
    raise AttributeError(f"module 'designopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
