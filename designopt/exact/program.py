"""A problem as a flat list of scalar operations, which is what every part of a proof reads.

It holds no user code, so it can be sent to a child process.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from designopt.errors import InputError
from designopt.model.expression import UNARY_FUNCTIONS

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in UNARY_FUNCTIONS},
    "negate": np.negative,
    "add": np.add,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}


class Untranslatable(InputError):
    """The problem cannot be handed to an exact solver. The message says why."""


class Step(NamedTuple):
    """One of OPERATIONS on earlier steps, or a leaf.

    The leaves are "constant", whose `data` is the number, and three that read a coordinate: "plain",
    "stepped" (`data` is the variable) and "listed" (`data` has a number for each position).
    """

    operation: str
    inputs: tuple[int, ...] = ()
    coordinate: int = -1
    data: Any = None

    def read(self, coordinates: np.ndarray) -> np.ndarray:
        """A leaf's values at some values of its coordinate."""
        if self.operation == "listed":
            return np.array(self.data)[coordinates.astype(np.intp)]
        if self.operation == "stepped":
            return self.data.numbers(coordinates)[self.data.name]
        return coordinates


@dataclass(frozen=True)
class Row:
    """One side and element of a constraint. Its residual may reach max(absolute, relative * largest term)."""

    constraint: str
    equality: bool
    residual: int
    terms: tuple[int, ...]  # they add up to the residual
    relative: float
    absolute: float
    widened: bool  # the allowance is the user's own, and so part of the problem that is proved

    @np.errstate(all="ignore")
    def allowance(self, values: Any) -> Any:
        largest = reduce(np.maximum, (np.abs(values[term]) for term in self.terms))
        return np.maximum(self.absolute, self.relative * largest)

    def excess(self, values: Any) -> Any:
        """How far the residual is past the limit itself."""
        return np.abs(values[self.residual]) if self.equality else values[self.residual]


@dataclass(frozen=True)
class Program:
    steps: tuple[Step, ...]
    cost: int  # the step to minimise
    rows: tuple[Row, ...]
    low: np.ndarray  # the coordinates' bounds
    high: np.ndarray
    discrete: np.ndarray

    def values(self, designs: np.ndarray) -> list[np.ndarray]:
        """Each step's value for each design."""
        values: list[np.ndarray] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if step.inputs:
                    values.append(OPERATIONS[step.operation](*(values[at] for at in step.inputs)))
                elif step.operation == "constant":
                    values.append(np.full(len(designs), step.data))
                else:
                    values.append(step.read(designs[:, step.coordinate]))
        return values

    def judge(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each design's cost, infinite if it fails, and which rows it meets."""
        values = self.values(designs)
        holds = np.empty((len(designs), len(self.rows)), dtype=bool)
        with np.errstate(all="ignore"):
            for column, row in enumerate(self.rows):
                excess = row.excess(values)
                holds[:, column] = np.isfinite(excess) & (excess <= row.allowance(values))
        return np.where(np.isfinite(values[self.cost]), values[self.cost], np.inf), holds

    def snap(self, points: np.ndarray) -> np.ndarray:
        return np.clip(np.where(self.discrete, np.rint(points) + 0.0, points), self.low, self.high)

    def sample(self, count: int) -> np.ndarray:
        """Legal designs, the same ones every time."""
        shares = np.random.default_rng(0).random((count, len(self.low)))
        return self.snap(self.low + shares * (self.high - self.low + self.discrete) - self.discrete / 2)

    def feeding(self, outputs: Iterable[int]) -> set[int]:
        """These steps, and all that they are computed from."""
        needed = set(outputs)
        for at in reversed(range(len(self.steps))):
            if at in needed:
                needed.update(self.steps[at].inputs)
        return needed

    def only(self, constraints: Collection[str]) -> "Program":
        """The question whether these constraints can hold together, with nothing to minimise."""
        rows = tuple(row for row in self.rows if row.constraint in constraints)
        steps = (*self.steps, Step("constant", data=0.0))
        return replace(self, steps=steps, cost=len(self.steps), rows=rows).pruned()

    def pruned(self) -> "Program":
        """Without the steps that neither the cost nor a row needs."""
        outputs = [self.cost, *(at for row in self.rows for at in (row.residual, *row.terms))]
        moved = {old: new for new, old in enumerate(sorted(self.feeding(outputs)))}

        def renumbered(steps: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(moved[at] for at in steps)

        return replace(
            self,
            steps=tuple(self.steps[at]._replace(inputs=renumbered(self.steps[at].inputs)) for at in moved),
            cost=moved[self.cost],
            rows=tuple(
                replace(row, residual=moved[row.residual], terms=renumbered(row.terms)) for row in self.rows
            ),
        )
