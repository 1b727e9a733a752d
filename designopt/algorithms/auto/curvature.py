"""The Lagrangian's curvature, learned from successive slopes."""

import numpy as np

_DAMPING = 0.2


class Curvature:
    """Powell's damped BFGS matrix, in units of the first slope so that any size of objective is alike."""

    def __init__(self, width: int, steepness: float, first_step: float) -> None:
        self.unit = steepness or 1.0
        self.matrix = np.eye(width) / first_step
        self.updates = 0

    def learn(self, step: np.ndarray, slope_change: np.ndarray) -> None:
        change, predicted = slope_change / self.unit, self.matrix @ step
        expected, found = step @ predicted, step @ change
        if not (expected > 0 and np.abs(change).max() < 1e100):
            return
        # Slopes fall by orders of magnitude on the way from a poor start, and BFGS is slow to follow.
        if found > 0 and (not self.updates or found < 0.5 * expected):
            scale = np.clip(found / expected, _DAMPING, 1e6)
            self.matrix, predicted, expected = self.matrix * scale, predicted * scale, expected * scale
        if found < _DAMPING * expected:
            share = (1 - _DAMPING) * expected / (expected - found)
            change = share * change + (1 - share) * predicted
            found = step @ change
        self.matrix = (
            self.matrix + np.outer(change, change) / found - np.outer(predicted, predicted) / expected
        )
        self.matrix += 1e-11 * np.diag(np.diag(self.matrix))  # keeps it positive definite in floats
        self.updates += 1

    def soften(self) -> None:
        self.matrix = self.matrix * _DAMPING
