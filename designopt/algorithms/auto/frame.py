"""Steps measured in shares of each variable's range, so that 1e-9 and 1e11 look alike."""

import numpy as np

from designopt.algorithms.protocol import Space

_LOGARITHMIC_RATIO = 10  # a positive range at least this wide is measured in ratios
_FINE_GRID = 2000  # with more sizes than this, a variable also has slopes like a real one


class Frame:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.low = np.where(space.discrete, np.ceil(space.lower), space.lower)
        self.high = np.where(space.discrete, np.floor(space.upper), space.upper)
        self.free = np.flatnonzero(self.low < self.high)
        discrete = space.discrete[self.free]
        fine = (space.ordered & (self.high - self.low > _FINE_GRID))[self.free]
        self.stepwise = self.free[discrete]
        self.smooth = self.free[~discrete | fine]  # the coordinates that a step moves
        low, high = self.low[self.smooth], self.high[self.smooth]
        self._logarithmic = (low > 0) & (high / _LOGARITHMIC_RATIO >= low)
        self._span = self.position(self.high) - self.position(self.low)

    def design_count(self) -> float:
        if len(self.stepwise) < len(self.free):
            return np.inf
        with np.errstate(over="ignore"):
            return float(np.prod(self.high - self.low + 1))

    def position(self, designs: np.ndarray) -> np.ndarray:
        values = designs[..., self.smooth]
        return np.log(values, out=values.copy(), where=self._logarithmic)

    def step_between(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        here = start[self.smooth]
        change = ends[..., self.smooth] - here
        if self._logarithmic.any():
            with np.errstate(all="ignore"):
                ratio = ends[..., self.smooth] / here
                change = np.where(self._logarithmic, np.log(ratio), change)
        return change / self._span

    def move(self, design: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The legal design, or designs, at the end of each step."""
        here, change = design[self.smooth], np.clip(steps, -1, 1) * self._span
        ends = np.tile(design, (*steps.shape[:-1], 1))
        growth = np.exp(np.where(self._logarithmic, change, 0))
        moved = np.where(self._logarithmic, here * growth, here + change)
        # A step to a bound lands on it, not a rounding error short.
        for bound in (self.low[self.smooth], self.high[self.smooth]):
            is_there = (here == bound) & (np.abs(steps) < 1e-15)
            moved = np.where(is_there | (np.abs(moved - bound) < 1e-11 * np.abs(moved - here)), bound, moved)
        ends[..., self.smooth] = moved
        return self._space.snap(ends)

    def own_size(self, design: np.ndarray) -> np.ndarray:
        """Each positive quantity as a share of its range; 1 where that says nothing of its scale."""
        shares = design[self.smooth] / self._span
        return np.where((self.low[self.smooth] == 0) & (shares > 1e-10), shares, 1.0)

    def smallest_step(self, design: np.ndarray) -> np.ndarray:
        """For each smooth coordinate, a step that rounding will not swallow."""
        here = np.abs(design[self.smooth])
        change = np.where(self._space.discrete[self.smooth], 1.0, 16 * np.spacing(here))
        return change / np.where(self._logarithmic, here, 1) / self._span

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """A Latin hypercube of legal designs."""
        space = self._space
        strata = rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
        shares = (strata + rng.random(strata.shape)) / count
        designs = space.lower + shares * space.range
        # Half are spread by ratio, since a wide range may hold its optimum at either end.
        by_ratio = self.move(self.low, shares[::2, self.smooth])
        designs[::2, self.smooth] = by_ratio[:, self.smooth]
        return space.snap(designs)
