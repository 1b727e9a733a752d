"""The five ways to rank designs that break a limit. They steer a method; they never pick the answer."""

import numpy as np

_LARGEST = 1e300


class Penalty:
    """Deb's (2000) feasibility rules, which the other penalties vary.

    Designs rank by `keys`: first by tier, then by value. A failed design is last under every penalty.
    """

    def __init__(self) -> None:
        self.progress = 0.0
        self._worst_feasible: float | None = None
        self._worst_fitness = 0.0

    def observe(self, objective: np.ndarray, violation: np.ndarray, progress: float) -> None:
        """Take note of a newly evaluated batch."""
        self.progress = progress
        if not np.count_nonzero(violation):  # several times quicker than any() and max() on small batches
            self._note_feasible(objective.item(objective.argmax()))
            return
        feasible = violation == 0
        if feasible.any():
            self._note_feasible(float(objective[feasible].max()))
        sound = np.isfinite(violation)
        if sound.any():
            worst = self._magnitude(objective[sound], violation[sound]).max()
            self._worst_fitness = max(self._worst_fitness, min(float(worst), _LARGEST))

    def keys(self, objective: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return violation, objective

    def fitness(self, objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
        if np.count_nonzero(violation):
            past_the_worst = 2 * max(self._worst_fitness, self._worst_feasible or 0.0) + 1
            objective = np.where(np.isinf(violation), past_the_worst, self._magnitude(objective, violation))
        return np.minimum(np.maximum(objective, -_LARGEST), _LARGEST)

    def _magnitude(self, objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
        return np.where(violation == 0, objective, (self._worst_feasible or 0.0) + violation)

    def _note_feasible(self, objective: float) -> None:
        if self._worst_feasible is None or objective > self._worst_feasible:
            self._worst_feasible = objective


class Death(Penalty):
    """Every infeasible design is equally bad, and worse than any feasible one."""

    def keys(self, objective: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        feasible = violation == 0
        return np.where(np.isinf(violation), 2.0, ~feasible), np.where(feasible, objective, 0.0)


class Static(Penalty):
    """objective + weight * violation. The weight is in units of the first objectives seen."""

    _weight = 1e3
    _objective_size: float | None = None

    def observe(self, objective: np.ndarray, violation: np.ndarray, progress: float) -> None:
        if self._objective_size is None:
            sizes = np.abs(objective[np.isfinite(objective) & (objective != 0)])
            self._objective_size = float(np.median(sizes)) if len(sizes) else None
        super().observe(objective, violation, progress)

    def keys(self, objective: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.isinf(violation), self._magnitude(objective, violation)

    def _magnitude(self, objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return objective + self._weight * ((self._objective_size or 1.0) * violation)


class Adaptive(Static):
    """Bean and Hadj-Alouane's rule: the weight rises while the leading design is infeasible, else falls."""

    _PERIOD = 0.005  # of the budget, so that the rule does not depend on a method's batch size
    _RISE, _FALL = 2.0, 1.2

    def __init__(self) -> None:
        super().__init__()
        self._weight = 1.0
        self._leader = np.full((2, 1), np.inf)  # its objective and violation
        self._next_review = self._PERIOD

    def observe(self, objective: np.ndarray, violation: np.ndarray, progress: float) -> None:
        super().observe(objective, violation, progress)
        rivals = np.hstack([self._leader, [objective, violation]])
        self._leader = rivals[:, [self._magnitude(*rivals).argmin()]]
        if progress >= self._next_review:
            self._next_review = progress + self._PERIOD
            factor = 1 / self._FALL if self._leader[1, 0] == 0 else self._RISE
            self._weight = min(max(self._weight * factor, 1e-6), 1e12)


class Epsilon(Penalty):
    """Takahama and Sakai's (2006) ε-constraints: a violation under a shrinking level counts as none."""

    _FIRST_QUANTILE, _END, _POWER = 0.2, 0.5, 5

    def __init__(self) -> None:
        super().__init__()
        self._first_level: float | None = None
        self._level = 0.0

    def observe(self, objective: np.ndarray, violation: np.ndarray, progress: float) -> None:
        super().observe(objective, violation, progress)
        if self._first_level is None:
            sound = np.sort(violation[np.isfinite(violation)])
            self._first_level = float(sound[int(self._FIRST_QUANTILE * len(sound))]) if len(sound) else None
        self._level = (self._first_level or 0.0) * max(0.0, 1 - progress / self._END) ** self._POWER

    def keys(self, objective: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(violation <= self._level, 0.0, violation), objective


PENALTIES: dict[str, type[Penalty]] = {
    "death": Death,
    "static": Static,
    "adaptive": Adaptive,
    "feasibility": Penalty,
    "epsilon": Epsilon,
}
