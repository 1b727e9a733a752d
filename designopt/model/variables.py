"""The kinds of variable, and how each maps a search coordinate to a legal value.

A real variable's coordinate is its value. Every other kind has a whole-number coordinate: the value
of an Integer, or the position of a size, label or row.
"""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from designopt.checks import is_number, require_number, require_positive, require_text, require_whole
from designopt.errors import InputError, located
from designopt.files.names import Names
from designopt.files.tables import Dialect
from designopt.model.catalogue import Catalogue, Row, Rows
from designopt.model.parser import PI_NAMES, is_name, plain_name

MAX_COORDINATES = 100_000
MAX_WHOLE = 2.0**52  # past this a float no longer tells whole numbers and halves apart


def require_name(name: object) -> str:
    if not isinstance(name, str) or not is_name(name):
        raise InputError(f"{name!r} cannot be a name; use letters, digits and _, and start with a letter")
    if plain_name(name) in PI_NAMES:
        raise InputError(f"{name!r} is the constant 3.14159...; choose another name")
    return plain_name(name)


class Variable:
    discrete = True
    ordered = True
    low: float  # the smallest and the largest legal coordinate
    high: float

    def __init__(self, name: str, size: int | None, unit: str, about: str) -> None:
        self.name = require_name(name)
        self.size = None if size is None else require_whole(f"{name}: size", size, 1, MAX_COORDINATES)
        self.unit = require_text(f"{name}: unit", unit)
        self.about = require_text(f"{name}: about", about)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def numbers(self, coordinates: np.ndarray) -> dict[str, np.ndarray]:
        """What formulas can read at these coordinates, by the name that they use."""
        return {self.name: coordinates}

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        """The values as a result states them."""
        return coordinates

    def arguments(self, coordinates: np.ndarray) -> np.ndarray:
        """The values as a model gets them."""
        return self.values(coordinates)

    def columns(self, coordinates: np.ndarray) -> Any:
        """The values as a vectorised model gets them."""
        return np.array(self.values(coordinates))

    def coordinate(self, value: Any) -> float:
        """The coordinate of one value, which must be legal."""
        raise NotImplementedError

    def statement(self) -> dict[str, Any]:
        """The variable as a problem file would state it."""
        return {"size": self.size, "unit": self.unit, "about": self.about}

    def _require_order(self, low: float, high: float) -> None:
        if low > high:
            raise InputError(f"{self.name}: min {low} is above max {high}; swap them")
        require_number(f"{self.name}: the distance from min to max", high - low)


class Real(Variable):
    """Any number from `min` to `max`."""

    discrete = False

    def __init__(
        self, name: str, min: float, max: float, *, size: int | None = None, unit: str = "", about: str = ""
    ) -> None:
        super().__init__(name, size, unit, about)
        self.low = self.min = require_number(f"{name}: min", min)
        self.high = self.max = require_number(f"{name}: max", max)
        self._require_order(self.min, self.max)

    def coordinate(self, value: Any) -> float:
        return require_number(self.name, _number_if_text(value), self.min, self.max)

    def statement(self) -> dict[str, Any]:
        return {"min": self.min, "max": self.max, **super().statement()}


class Integer(Variable):
    """A whole number from `min` to `max`."""

    def __init__(
        self, name: str, min: int, max: int, *, size: int | None = None, unit: str = "", about: str = ""
    ) -> None:
        super().__init__(name, size, unit, about)
        self.low = self.min = require_whole(f"{name}: min", min, -MAX_WHOLE, MAX_WHOLE)
        self.high = self.max = require_whole(f"{name}: max", max, -MAX_WHOLE, MAX_WHOLE)
        self._require_order(self.min, self.max)

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates.astype(np.int64)

    def coordinate(self, value: Any) -> float:
        return require_whole(self.name, _number_if_text(value), self.min, self.max)

    def statement(self) -> dict[str, Any]:
        return {"min": self.min, "max": self.max, "integer": True, **super().statement()}


class Stepped(Variable):
    """One of `min`, `min + step`, ... up to `max`."""

    def __init__(
        self,
        name: str,
        min: float,
        max: float,
        step: float,
        *,
        size: int | None = None,
        unit: str = "",
        about: str = "",
    ) -> None:
        super().__init__(name, size, unit, about)
        self.min = require_number(f"{name}: min", min)
        self.max = require_number(f"{name}: max", max)
        self.step = require_positive(f"{name}: step", step)
        self._require_order(self.min, self.max)
        self._whole = isinstance(min, int) and isinstance(step, int) and abs(min) + abs(max) < MAX_WHOLE
        # The decimals as typed, so that 0.1 + 2 * 0.1 is 0.3.
        first, last, stride = (Fraction(Decimal(f"{each:.15g}")) for each in (self.min, self.max, self.step))
        self.low, self.high = 0, int((last - first) / stride + Fraction(1, 10**9))
        if self.high > MAX_WHOLE:
            raise InputError(f"{name}: the step gives more than {MAX_WHOLE:.2g} sizes; leave the step out")
        self._denominator = math.lcm(first.denominator, stride.denominator)
        self._first, self._stride = int(first * self._denominator), int(stride * self._denominator)
        self._fits_floats = abs(self._first) + self._stride * (self.high + 1) + self._denominator < MAX_WHOLE

    def _sizes(self, coordinates: np.ndarray) -> np.ndarray:
        counts = coordinates if self._fits_floats else coordinates.astype(np.int64).astype(object)
        sizes = np.asarray((self._first + self._stride * counts) / self._denominator, dtype=float)
        return np.clip(sizes, self.min, self.max)

    def numbers(self, coordinates: np.ndarray) -> dict[str, np.ndarray]:
        return {self.name: self._sizes(coordinates)}

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        return self._sizes(coordinates).astype(np.int64 if self._whole else float)

    def coordinate(self, value: Any) -> float:
        number = require_number(self.name, _number_if_text(value))
        position = np.clip(np.rint([(number - self.min) / self.step]), 0, float(self.high))
        nearest = self._sizes(position)[0]
        if abs(number - nearest) > 1e-9 * self.step + 4 * np.spacing(abs(nearest)):
            raise InputError(
                f"{self.name} must be a size from {self.min:g} to {self.max:g} in steps of {self.step:g}, "
                f"not {value}; the nearest is {nearest}"
            )
        return float(position[0])

    def statement(self) -> dict[str, Any]:
        return {"min": self.min, "max": self.max, "step": self.step, **super().statement()}


class Choice(Variable):
    """One of a list of numbers, or of labels. Labels have no order."""

    def __init__(
        self, name: str, values: Iterable[Any], *, size: int | None = None, unit: str = "", about: str = ""
    ) -> None:
        super().__init__(name, size, unit, about)
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{name}: values must be a list, as in [0.016, 0.02, 0.03]")
        listed = [value.item() if isinstance(value, np.generic) else value for value in values]
        if not listed:
            raise InputError(f"{name}: the list of values is empty; give at least one")
        self.ordered = all(is_number(value) for value in listed)
        if self.ordered:
            self.choices = sorted(set(listed))
            self.sizes = np.array([require_number(f"{name}: each value", each) for each in self.choices])
        else:
            self.choices = list({str(value): value for value in listed}.values())
            self._labels = Names(map(str, self.choices))
        self._choices = np.fromiter(self.choices, dtype=object)
        self.low, self.high = 0, len(self.choices) - 1

    def numbers(self, coordinates: np.ndarray) -> dict[str, np.ndarray]:
        return {self.name: self.sizes[coordinates.astype(np.intp)]} if self.ordered else {}

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        return self._choices[coordinates.astype(np.intp)]

    def columns(self, coordinates: np.ndarray) -> Any:
        values = self.values(coordinates)
        return np.array(values.tolist()) if self.ordered else values

    def coordinate(self, value: Any) -> float:
        if not self.ordered:
            return self._labels.position(str(value), f"value of {self.name}")
        number = require_number(self.name, _number_if_text(value))
        position = int(np.abs(self.sizes - number).argmin())
        if abs(self.sizes[position] - number) > 1e-12 * abs(number):
            nearest = self.choices[position]
            raise InputError(f"{self.name} must be a listed size, not {value}; the nearest is {nearest}")
        return position

    def statement(self) -> dict[str, Any]:
        return {"values": self.choices, **super().statement()}


class Table(Variable):
    """One row of a catalogue, named by its first column.

    `rows` is a CSV or xlsx file, a list of mappings, or a mapping from each row's name to its columns.
    `sheet` picks a file's worksheet; `encoding` and `decimal` settle a doubt about its text or numbers.
    """

    ordered = False

    def __init__(
        self,
        name: str,
        rows: Rows | str | os.PathLike[str],
        *,
        size: int | None = None,
        unit: str = "",
        about: str = "",
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        super().__init__(name, size, unit, about)
        with located(name):
            if isinstance(rows, str | os.PathLike):
                worksheet = None if sheet is None else require_text("sheet", sheet)
                self._catalogue = Catalogue.read(Path(rows), name, Dialect(encoding, decimal), worksheet)
            else:
                self._catalogue = Catalogue.given(rows)
        self.rows = self._catalogue.rows
        self.numeric_columns = self._catalogue.complete_columns()
        self._labels = Choice(name, self._catalogue.labels)
        self._rows = np.fromiter(self.rows, dtype=object)
        self.low, self.high = 0, len(self.rows) - 1

    def offer_column(self, column: str) -> None:
        """Let formulas read a column by this spelling, or say which of its cells is no number."""
        if column not in self.numeric_columns:
            self.numeric_columns[column] = self._catalogue.numbers(column, f"column of {self.name}")

    def numbers(self, coordinates: np.ndarray) -> dict[str, np.ndarray]:
        at = coordinates.astype(np.intp)
        return {f"{self.name}.{column}": cells[at] for column, cells in self.numeric_columns.items()}

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        return self._labels.values(coordinates)

    def arguments(self, coordinates: np.ndarray) -> np.ndarray:
        # Copies, so that a model which edits its row does not edit the catalogue.
        return np.frompyfunc(Row, 1, 1)(self._rows[coordinates.astype(np.intp)])

    def columns(self, coordinates: np.ndarray) -> Any:
        at = coordinates.astype(np.intp)
        return Row({column: np.array([row[column] for row in self.rows])[at] for column in self.rows[0]})

    def coordinate(self, value: Any) -> float:
        if isinstance(value, Mapping):
            value = value.get(self._catalogue.columns[0], next(iter(value.values()), ""))
        return self._labels.coordinate(value)

    def statement(self) -> dict[str, Any]:
        return {"table": self.rows, **super().statement()}


def _number_if_text(value: Any) -> Any:
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value.replace("−", "-"))
    return value
