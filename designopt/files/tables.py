"""The one reader for every table: catalogues, cases, designs and plans."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from designopt.errors import InputError
from designopt.files.text import read_text

_YES = {"yes", "true", "1", "x"}
_NO = {"no", "false", "0", ""}


@dataclass(frozen=True)
class Sheet:
    """A table's cells by column. Each way of reading a column names the cell that it cannot read."""

    source: str
    cells: dict[str, list[str]]
    row_numbers: list[int]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(f"{self.source}, row {self.row_numbers[row]}, column {column!r}: {message}")

    def texts(self, column: str) -> list[str]:
        """The column's text; all blank if the column is absent."""
        return self.cells.get(column, [""] * len(self))

    def names(self, column: str) -> list[str]:
        """The column's text, which must be filled in and free of repeats."""
        seen: dict[str, int] = {}
        for row, name in enumerate(self.texts(column)):
            if not name:
                raise self.error(row, column, "the name is missing; fill it in")
            if seen.setdefault(name, row) != row:
                first = self.row_numbers[seen[name]]
                raise self.error(row, column, f"{name!r} is also in row {first}; rename or remove one")
        return list(seen)

    def positions(self, column: str, names: Sequence[str], kind: str) -> list[int]:
        """Where each of the column's cells stands among `names`, which come from another table."""
        known = {name: position for position, name in enumerate(names)}
        for row, name in enumerate(self.texts(column)):
            if name not in known:
                raise self.error(row, column, f"unknown {kind} {name!r}")
        return [known[name] for name in self.texts(column)]

    def numbers(
        self, column: str, *, blank: float | None = None, low: float = -math.inf, high: float = math.inf
    ) -> np.ndarray:
        """The column's finite numbers. An empty cell is an error unless `blank` stands in for it."""
        values = np.empty(len(self))
        for row, text in enumerate(self.texts(column)):
            if not text and blank is not None:
                values[row] = blank
                continue
            try:
                values[row] = float(text)
            except ValueError:
                raise self.error(row, column, f"{text!r} is not a number") from None
            if not (math.isfinite(values[row]) and low <= values[row] <= high):
                raise self.error(row, column, f"{text} must be from {low:g} to {high:g}")
        return values

    def is_numeric(self, column: str) -> bool:
        try:
            self.numbers(column)
        except InputError:
            return False
        return True

    def flags(self, column: str) -> list[bool]:
        for row, text in enumerate(self.texts(column)):
            if text.casefold() not in _YES | _NO:
                raise self.error(row, column, f"{text!r} must be yes or no")
        return [text.casefold() in _YES for text in self.texts(column)]


def read_table(path: Path, *, required: Iterable[str] = (), optional: Iterable[str] = ()) -> Sheet:
    """Read a table. Columns in `required` and `optional` are known by the caller's spelling."""
    lines = [
        (number, [cell.strip() for cell in row])
        for number, row in enumerate(csv.reader(io.StringIO(read_text(path))), 1)
        if any(row)
    ]
    if not lines:
        raise InputError(f"{path}: the table is empty")
    (_, header), *body = lines
    for column in required:
        if column not in header:
            raise InputError(f"{path}: the column {column!r} is missing; add it")
    cells = {name: [row[at] if at < len(row) else "" for _, row in body] for at, name in enumerate(header)}
    return Sheet(str(path), cells, [number for number, _ in body])
