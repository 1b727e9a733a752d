"""The small quadratic programs behind each SQP step, solved by DAQP."""

from dataclasses import dataclass

import daqp
import numpy as np

_UNBOUNDED = 1e30
_MOST_ELASTIC_ROWS = 200


@dataclass(frozen=True)
class Limits:
    """Linearised constraints `least <= rows @ step <= most`, in a box. Rows have unit length."""

    rows: np.ndarray
    least: np.ndarray
    most: np.ndarray
    down: np.ndarray
    up: np.ndarray


@dataclass(frozen=True)
class Plan:
    step: np.ndarray
    multipliers: np.ndarray


def best_step(hessian: np.ndarray, slope: np.ndarray, limits: Limits) -> Plan | None:
    """The step and each row's multiplier, or None if the limits cannot all hold."""
    width, size = len(slope), np.trace(hessian) / len(slope)
    reach = np.abs(limits.rows) @ np.maximum(-limits.down, limits.up)
    near = (limits.most < reach) | (limits.least > -reach)
    upper = np.concatenate([limits.up, np.minimum(limits.most[near], _UNBOUNDED)])
    lower = np.concatenate([limits.down, np.maximum(limits.least[near], -_UNBOUNDED)])
    # Redundant equalities agree only to within the error of their slopes, so the tolerance may give.
    worst = max(0.0, float(np.max(lower, initial=0)), float(np.max(-upper, initial=0)))
    for tolerance in (1e-13, 1e-11 + 1e-6 * worst):
        step, _, status, details = daqp.solve(
            np.ascontiguousarray(hessian / size),
            slope / size,
            np.ascontiguousarray(limits.rows[near]),
            upper,
            lower,
            np.zeros(len(upper), np.intc),
            primal_tol=tolerance,
            iter_limit=1000 + 10 * len(upper),
        )
        if status == 1 and np.isfinite(step).all():
            multipliers = np.zeros(len(near))
            multipliers[near] = size * details["lam"][width:]
            return Plan(np.clip(step, limits.down, limits.up), multipliers)
    return None


def restoring_step(limits: Limits) -> np.ndarray:
    """A short step to the least sum of squared violations."""
    width = len(limits.up)
    violation = np.maximum(limits.least, -limits.most)
    chosen = np.argsort(-violation, kind="stable")[:_MOST_ELASTIC_ROWS]
    count = len(chosen)
    elastic = Limits(
        np.hstack([limits.rows[chosen], np.eye(count)]),
        limits.least[chosen],
        limits.most[chosen],
        np.concatenate([limits.down, np.full(count, -_UNBOUNDED)]),
        np.concatenate([limits.up, np.full(count, _UNBOUNDED)]),
    )
    damping = np.clip(1e-2 * violation.max(initial=0), 1e-6, 1e-2)
    weights = np.concatenate([np.full(width, damping), np.ones(count)])
    solution = best_step(np.diag(weights), np.zeros(width + count), elastic)
    return np.zeros(width) if solution is None else solution.step[:width]
