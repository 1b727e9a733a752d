"""Judging designs: their cost, and how far each constraint is from its limit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from designopt.errors import InputError
from designopt.model.arithmetic import POPULATION
from designopt.model.definitions import Comparison
from designopt.model.expression import Node
from designopt.model.responses import Failure, Responses

if TYPE_CHECKING:
    from designopt.model.problem import Problem

DEFAULT_TOLERANCE = 1e-8
_TYPICAL_POINTS = 65


@dataclass(slots=True)
class Side:
    """One comparison over a batch. Each array broadcasts to a row a design and a column an element."""

    constraint: str
    relation: str
    value: Any
    limit: Any
    residual: Any  # positive past the limit; an equality's keeps its sign
    largest_term: Any
    allowance: Any
    typical: Any


@dataclass(slots=True)
class Batch:
    """Judged designs. A failed one has infinite cost and violation, and NaN residuals."""

    designs: np.ndarray
    responses: Responses  # the model's, with a row for each design
    cost: np.ndarray  # the objective, negated if it is maximised
    violation: np.ndarray  # zero exactly when the design is feasible
    residuals: np.ndarray  # a column for each side and element of each constraint
    allowances: np.ndarray
    equality: np.ndarray
    failures: dict[int, Failure]


class Judge:
    def __init__(self, problem: "Problem") -> None:
        self._problem = problem
        self._constants = {name: parameter.numbers() for name, parameter in problem.parameters.items()}
        self._comparisons = [
            (name, each, list(each.value.terms()), list(each.limit.terms()))
            for name, constraint in problem.constraints.items()
            for each in constraint.comparisons
        ]
        self._needs_model = set(problem.response_names)
        for name in problem.formula_order:
            if not self._is_formula_only(problem.formulas[name].tree):
                self._needs_model.add(name)
        self._measure_typical_sizes()

    def values(self, designs: np.ndarray, responses: Responses) -> dict[str, Any]:
        """Everything that a formula can name. Formulas that lack a response are left out."""
        with np.errstate(all="ignore"):
            return self._values(designs, responses)

    def _values(self, designs: np.ndarray, responses: Responses) -> dict[str, Any]:
        values = {name: array.reshape(len(designs), -1) for name, array in responses.items()}
        values.update(self._constants)
        values.update(self._problem.layout.numbers(designs))
        for name in self._problem.formula_order:
            if responses or name not in self._needs_model:
                try:
                    values[name] = self._problem.formulas[name].tree.evaluate(values, POPULATION)
                except ValueError as error:
                    raise _misfit(f"formula {name!r}", error) from error
        return values

    def sides(self, values: Mapping[str, Any], tolerance: float) -> Iterator[Side]:
        for (name, comparison, left, right), typical in zip(self._comparisons, self._typical, strict=True):
            try:
                value, left_size = _total_and_largest(left, values)
                limit, right_size = _total_and_largest(right, values)
                residual = limit - value if comparison.relation == ">=" else value - limit
            except ValueError as error:
                raise _misfit(f"constraint {name!r}", error) from error
            largest = np.maximum(left_size, right_size)
            allowance: Any = self._problem.constraints[name].abs_tolerance
            if allowance is None:
                allowance = tolerance * (
                    np.maximum(largest, typical) if comparison.relation == "==" else largest
                )
            yield Side(name, comparison.relation, value, limit, residual, largest, allowance, typical)

    @np.errstate(all="ignore")
    def __call__(
        self, designs: np.ndarray, responses: Responses, failures: Mapping[int, Failure], tolerance: float
    ) -> Batch:
        """Judge legal designs, given the model's responses and the rows on which it failed."""
        count = len(designs)
        if len(failures) == count:
            nothing, infinite = np.empty((count, 0)), np.full(count, np.inf)
            return Batch(designs, {}, infinite, infinite, nothing, nothing, np.empty(0, bool), dict(failures))
        values = self._values(designs, responses)
        cost = np.empty(count)
        cost[:] = self._objective(values)
        if self._problem.sign < 0:
            cost *= -1
        computed = [cost, *map(values.__getitem__, self._problem.response_names)]
        if self._comparisons:
            sides = list(self.sides(values, tolerance))
            residuals, allowances, typical, equality = _side_by_side(sides, count)
            excess = np.where(equality, np.abs(residuals), residuals) - allowances
            violation = (np.maximum(excess, 0) / typical).sum(axis=1)
            computed += [violation, residuals]
        else:
            sides, violation, equality = [], np.zeros(count), np.empty(0, bool)
            residuals = allowances = np.empty((count, 0))
        failures = dict(failures)
        # A sum of squares is finite only if every term is, and is far quicker than looking at each.
        if failures or not math.isfinite(sum(map(np.vdot, computed, computed))):
            unsound = ~np.isfinite(np.column_stack(computed)).all(axis=1)
            failures = {**self._not_finite(unsound, values, sides, cost), **failures}
            failed = list(failures)
            cost[failed] = violation[failed] = np.inf
            residuals[failed] = np.nan
        return Batch(designs, responses, cost, violation, residuals, allowances, equality, failures)

    def _objective(self, values: Mapping[str, Any]) -> Any:
        try:
            objective = self._problem.objective.tree.evaluate(values, POPULATION)
            if getattr(objective, "ndim", 0) != 2:
                objective = np.atleast_2d(objective)
            if objective.shape[1] != 1:
                raise InputError(
                    f"the objective has {objective.shape[1]} elements; wrap it in sum() or max()"
                )
        except ValueError as error:
            raise _misfit(self._problem.sense, error) from error
        return objective[:, 0]

    def _not_finite(
        self, unsound: np.ndarray, values: Mapping[str, Any], sides: list[Side], cost: np.ndarray
    ) -> dict[int, Failure]:
        """For each unsound row, the first quantity that went wrong."""
        problem = self._problem
        suspects = [(name, values[name]) for name in (*problem.response_names, *problem.formula_order)]
        suspects += [(f"constraint {side.constraint!r}", side.residual) for side in sides]
        suspects += [("the objective", cost[:, np.newaxis]), ("the total violation", np.inf)]
        failures: dict[int, Failure] = {}
        for name, value in suspects:
            for cause, is_wrong in ("NaN", np.isnan), ("infinity", np.isinf):
                rows = unsound & is_wrong(np.atleast_2d(value)).any(axis=1)
                failures.update(
                    dict.fromkeys(rows.nonzero()[0].tolist(), Failure(cause, f"{name} came out as {cause}"))
                )
                unsound = unsound & ~rows
            if not unsound.any():
                break
        return failures

    def _is_formula_only(self, tree: Node) -> bool:
        return self._needs_model.isdisjoint(tree.names())

    def _measure_typical_sizes(self) -> None:
        layout = self._problem.layout
        # RandomState's stream is frozen, so these points are the same under every NumPy.
        shares = np.random.RandomState(0).random_sample((_TYPICAL_POINTS, layout.width))
        values = self.values(layout.spread(shares), {})
        with np.errstate(all="ignore"):
            self._typical = [self._typical_size(name, each, values) for name, each, _, _ in self._comparisons]
            self.typical_objective = 1.0
            if self._is_formula_only(self._problem.objective.tree):
                self.typical_objective = float(_median_size(self._objective(values)[:, np.newaxis])[0])

    def _typical_size(self, name: str, comparison: Comparison, values: Mapping[str, Any]) -> np.ndarray:
        terms = [*comparison.value.terms(), *comparison.limit.terms()]
        known = [(sign, term) for sign, term in terms if self._is_formula_only(term)]
        try:
            return _median_size(_total_and_largest(known, values)[1]) if known else np.ones(1)
        except ValueError as error:
            raise _misfit(f"constraint {name!r}", error) from error


def _total_and_largest(terms: list[tuple[int, Node]], values: Mapping[str, Any]) -> tuple[Any, Any]:
    parts = [sign * term.evaluate(values, POPULATION) for sign, term in terms]
    return reduce(np.add, parts), reduce(np.maximum, map(np.abs, parts))


def _median_size(samples: Any) -> np.ndarray:
    """Each column's median size, leaving out zeros and failures; 1 where nothing is left."""
    sizes = np.abs(np.atleast_2d(samples))
    usable = np.isfinite(sizes) & (sizes > 0)
    ranked, counts = np.sort(np.where(usable, sizes, np.inf), axis=0), usable.sum(axis=0)
    return np.where(counts > 0, ranked[counts // 2, np.arange(sizes.shape[1])], 1.0)


def _side_by_side(sides: list[Side], count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    widths = [side.residual.shape[1] if side.residual.ndim else 1 for side in sides]
    total = sum(widths)
    residuals, allowances = np.empty((count, total)), np.empty((count, total))
    typical, equality = np.empty(total), np.empty(total, bool)
    start = 0
    for side, width in zip(sides, widths, strict=True):
        span = slice(start, start + width)
        residuals[:, span], allowances[:, span] = side.residual, side.allowance
        typical[span], equality[span] = side.typical, side.relation == "=="
        start += width
    return residuals, allowances, typical, equality


def _misfit(place: str, error: ValueError) -> InputError:
    """Explain NumPy's complaint about arrays of different lengths."""
    explained = isinstance(error, InputError)
    return InputError(
        f"{place}: {error if explained else 'it combines arrays of different sizes; give them the same size'}"
    )
