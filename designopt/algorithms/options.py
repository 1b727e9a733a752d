"""Typed options for the built-in methods. Each field's annotation carries its own check."""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any

from designopt.checks import require_flag, require_number, require_text, require_whole
from designopt.errors import InputError, located, unknown

Check = Callable[[str, Any], Any]
MOST_INDIVIDUALS = 1_000_000


def whole(low: int, high: int = 10**12) -> Check:
    return lambda name, value: require_whole(name, value, low, high)


def number(low: float, high: float) -> Check:
    return lambda name, value: require_number(name, value, low, high)


def one_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> str:
        if require_text(name, value) not in choices:
            with located(name):
                raise unknown("value", value, choices)
        return value

    return check


Share = Annotated[float, number(0, 1)]
Count = Annotated[int, whole(1)]
Flag = Annotated[bool, require_flag]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Checks every field on creation. A field whose default is None may stay so: a rule then sets it."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                check: Check = field.type.__metadata__[0]  # type: ignore[union-attr]
                object.__setattr__(self, field.name, check(field.name, value))

    def require_order(self, smaller: str, larger: str) -> None:
        low, high = getattr(self, smaller), getattr(self, larger)
        if high is not None and low > high:
            raise InputError(f"{larger} ({high}) must be at least {smaller} ({low}); change one of them")
