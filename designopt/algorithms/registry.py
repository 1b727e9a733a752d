"""Finding a method by name, and giving it its options."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from designopt.algorithms.protocol import Steps
from designopt.errors import InputError, located, reject_unknown, unknown
from designopt.files.code import load_function

# name -> "module:function" in this package
METHODS = {
    "auto": "auto.hybrid:auto",
    "dish": "dish:dish",
}


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Steps]
    options: Any  # the dataclass that the function's second argument is annotated with, or else a dict
    penalty: str | None = None  # a preset may name one, and a budget
    max_evals: int | None = None

    def option_values(self) -> dict[str, Any]:
        return dict(self.options) if isinstance(self.options, Mapping) else dataclasses.asdict(self.options)


def find_method(method: str | Path | Callable[..., Steps], options: Mapping[str, Any]) -> Method:
    """A built-in name, `file.py:Name`, or the generator function itself."""
    if callable(method):
        name, function = getattr(method, "__name__", type(method).__name__), method
    elif (name := str(method)) in METHODS:
        module, _, attribute = METHODS[name].partition(":")
        function = getattr(import_module(f"designopt.algorithms.{module}"), attribute)
    elif ".py:" in name:
        function = load_function(name, Path())
    else:
        raise unknown("method", name, [*METHODS, "pyomo"])
    with located(f"method {name}"):
        return Method(name, function, _typed_options(function, options))


def _typed_options(function: Callable[..., Steps], options: Mapping[str, Any]) -> Any:
    arguments = list(inspect.signature(function, eval_str=True).parameters.values())
    if len(arguments) < 3:
        raise InputError("a method must be a generator function that takes (space, options, rng)")
    kind = arguments[1].annotation
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        return dict(options)
    reject_unknown("option", options, (field.name for field in dataclasses.fields(kind)))
    return kind(**options)
