"""Turning a judged design into a Result."""

import platform
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from designopt import __version__
from designopt.files.output import plain
from designopt.model.judge import Side
from designopt.model.problem import Problem
from designopt.search.driver import Run
from designopt.search.record import Candidate
from designopt.search.result import ConstraintState, Result

OPTIMAL_GAP = 1e-6
_NEAR_ZERO = 1e-12  # of the objective's typical size
_MOST_TYPICAL = 1e6  # wide ranges can make that size so large that any objective would count as zero
_ACTIVE = 1e-4  # a limit binds when 99.99% of it is used
_FEWEST_DIGITS = 6


def describe(problem: Problem, candidate: Candidate, tolerance: float, method: str) -> Result:
    """One design's verdict, from the responses that the model has already given."""
    result = Result(
        problem=problem.name,
        method=method,
        status="feasible" if candidate.feasible else "not_found",
        feasible=candidate.feasible,
        objective=None,
        x=problem.layout.decode(candidate.design),
        constraints=dict.fromkeys(problem.constraints, ConstraintState()),
        printed=_printed(problem, candidate, tolerance),
        tolerance=tolerance,
        statement=plain(problem.statement()),
        versions=versions(),
    )
    if candidate.failure:
        result.notes.append(f"The evaluation of this design failed: {candidate.failure.message}")
        return result
    values = problem.judge.values(candidate.design[np.newaxis], candidate.responses)
    result.objective = problem.sign * candidate.cost + 0.0
    result.responses = {name: plain(array[0]) for name, array in candidate.responses.items()}
    result.responses.update({name: plain(np.squeeze(values[name])) for name in problem.formulas})
    result.constraints = _constraint_states(problem, values, tolerance)
    return result


def describe_run(run: Run) -> Result:
    record, problem = run.record, run.problem
    if record.best is None:
        raise KeyboardInterrupt  # nothing else ends a run before its first evaluation
    result = describe(problem, record.best, run.settings.tolerance, run.method.name)
    result.seed, result.penalty, result.max_evals = run.seed, run.penalty_name, run.max_evals
    result.options = plain(run.method.option_values())
    result.evaluations, result.proposals = record.evaluations, record.proposals
    result.failures, result.failure_causes = record.failure_causes.total(), dict(record.failure_causes)
    result.history = [[spent, problem.sign * cost, violation] for spent, cost, violation in record.history]
    result.notes += run.notes()
    result.stopped_by = run.stopped_by or run.ended_as
    result.repeatable = result.stopped_by not in ("time_limit", "interrupt")
    result.seconds = run.settings.seconds_spent()
    return result


def apply_bound(result: Result, bound: float, sign: float = 1.0, typical_objective: float = 0.0) -> None:
    """Record a proven limit on the objective, and the gap and status that follow from it."""
    result.bound = bound
    if not result.feasible or result.objective is None:
        return
    distance = sign * (result.objective - bound)
    if distance <= 0:
        # A design may use the tolerance, and so pass the exact problem's bound by a hair.
        result.bound, result.gap = result.objective, 0.0
    else:
        size = max(abs(result.objective), _NEAR_ZERO / OPTIMAL_GAP * min(typical_objective, _MOST_TYPICAL))
        result.gap = distance / (size or abs(bound))
    if result.gap <= OPTIMAL_GAP:
        result.status = "optimal"


def versions() -> dict[str, str]:
    """The versions of what this process has loaded."""
    loaded = [name for name in ("numpy", "scipy", "numba") if name in sys.modules]
    packages: dict[str, str] = {name: str(sys.modules[name].__version__) for name in loaded}
    return {"designopt": __version__, "python": platform.python_version(), **packages}


def _constraint_states(
    problem: Problem, values: Mapping[str, Any], tolerance: float
) -> dict[str, ConstraintState]:
    states: dict[str, list[tuple[float, ConstraintState]]] = {name: [] for name in problem.constraints}
    with np.errstate(all="ignore"):
        for side in problem.judge.sides(values, tolerance):
            states[side.constraint].append(_tightest(side))
    return {name: min(sides, key=lambda side: (side[1].holds, side[0]))[1] for name, sides in states.items()}


def _tightest(side: Side) -> tuple[float, ConstraintState]:
    parts = (side.value, side.limit, side.residual, side.largest_term, side.allowance, side.typical)
    value, limit, residual, largest, allowance, typical = map(np.ravel, np.broadcast_arrays(*parts))
    margin = (-np.abs(residual) if side.relation == "==" else -residual) + 0.0
    holds = margin >= -allowance
    at = int(np.lexsort((margin, holds))[0])
    # In `g <= 0` the largest term is the margin itself, which says nothing of the size.
    size = typical[at] if largest[at] <= abs(margin[at]) else largest[at]
    return margin[at], ConstraintState(
        value=float(value[at]),
        limit=float(limit[at]),
        margin=float(margin[at]),
        holds=bool(holds[at]),
        active=bool(holds[at] and margin[at] <= max(_ACTIVE * size, allowance[at])),
        relation=side.relation,
        element=at if len(margin) > 1 else None,
        tolerance=float(allowance[at]),
    )


def _printed(problem: Problem, candidate: Candidate, tolerance: float) -> dict[str, str]:
    """Each value as text. A model is not run again to try fewer digits, so its designs keep them all."""
    layout, design = problem.layout, candidate.design
    if problem.model is None and not candidate.failure:
        rounded = np.array(
            [[float(f"{value:.{digits}g}") for value in design] for digits in range(_FEWEST_DIGITS, 17)]
        )
        rounded = layout.snap(np.where(layout.discrete, design, rounded))
        batch = problem.judge(rounded, {}, {}, tolerance)
        same = (batch.violation == 0) == candidate.feasible
        same &= np.abs(batch.cost - candidate.cost) <= 1e-7 * abs(candidate.cost)
        same &= [f"{cost:.7g}" == f"{candidate.cost:.7g}" for cost in batch.cost]  # as a summary shows it
        design = rounded[same.argmax()] if same.any() else design
    return {
        name: ",".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, value in layout.decode(design).items()
    }
