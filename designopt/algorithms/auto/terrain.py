"""What the local stages have learned of the problem: its sizes, its noise, and how to take slopes."""

import numpy as np

from designopt.algorithms.auto.frame import Frame
from designopt.algorithms.auto.ledger import Ledger, Point, Stage, evaluate
from designopt.algorithms.auto.noise import probe_noise
from designopt.algorithms.protocol import Scores, Space

EPSILON = float(np.finfo(float).eps)
_MILP_CHARGE = 20
_SMOOTH_STEP, _COARSEST_STEP = 1e-8, 0.1


class Terrain:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space, self.rng = space, rng
        self.frame, self.ledger = Frame(space), Ledger(space)
        self.spread: np.ndarray = np.zeros(1)  # how much each function varies over the box
        self.noise: np.ndarray | None = None  # each function's, where it is more than rounding error
        self.step = _SMOOTH_STEP  # for forward differences
        self.uses_allowances = False
        self.combinations = 0  # how many have been chosen under constraints

    @property
    def effort(self) -> int:
        """Evaluations, with a charge for each MILP: on a cheap model those take all the time."""
        return self.ledger.spent + _MILP_CHARGE * self.combinations

    @property
    def noisy(self) -> bool:
        return self.step > 1e-5

    def note_sample(self, points: list[Point]) -> None:
        values = np.array([point.values for point in points if not point.failed])
        if len(values) > 2 and not self.spread.any():
            deviations = np.abs(values - np.median(values, axis=0))
            typical = np.median(deviations, axis=0)
            self.spread = np.where(typical > 0, typical, deviations.max(axis=0))

    def excesses(self, scores: Scores) -> np.ndarray:
        """Violations with each constraint in units of its own spread, which the driver cannot know."""
        return np.where(scores.failed, np.inf, self._excess(scores.constraints, scores.allowances))

    def rank(self, point: Point) -> tuple[float, float]:
        if point.failed or point.feasible:
            return point.violation, point.cost
        return float(self._excess(point.values[1:], point.allowances)), point.cost

    def _excess(self, constraints: np.ndarray, allowances: np.ndarray) -> np.ndarray:
        sizes = np.where(self.ledger.equality, np.abs(constraints), constraints)
        units = np.where(self.spread[1:] > 0, self.spread[1:], 1) if len(self.spread) > 1 else 1
        return (np.maximum(sizes - allowances, 0) / units).sum(axis=-1)

    def resolution(self, point: Point, precision: float) -> float:
        """The smallest change of cost that matters here."""
        size, spread = abs(point.cost), self.spread[0]
        scale = max(min(size, spread), 1e-9 * spread) if spread else 1e-3 * size
        return max(precision * scale, 4 * EPSILON * size, 0.0 if self.noise is None else self.noise[0])

    def measure_noise(self, point: Point) -> Stage[None]:
        """Set the difference step where the errors from noise and from curvature are about equal."""
        noise, slope = yield from probe_noise(self.frame, point, self.rng)
        if self.noise is not None:
            noise = np.minimum(noise, 10 * self.noise)  # more is a cliff that the line has crossed
        floor = np.maximum(noise, EPSILON * np.abs(point.values))
        scale = np.maximum(slope, 0.1 * self.spread)
        roughness = np.divide(floor, scale, out=np.zeros(len(noise)), where=slope > 0)
        self.noise = np.where(roughness > 1e-12, noise, 0.0)
        self.step = float(np.clip(np.sqrt(roughness.max()), _SMOOTH_STEP, _COARSEST_STEP))

    def slopes(self, point: Point, down: np.ndarray, up: np.ndarray, central: bool) -> Stage[np.ndarray]:
        """Each function's slope along each smooth coordinate, by steps that stay from `down` to `up`."""
        forward = self._forward_steps(point.x, down, up, central)
        backward = np.where((-forward >= down) & (-forward <= up), -forward, forward / 2)
        slopes = np.full((len(point.values), len(forward)), np.nan)
        if central:
            secants, steps = yield from self._secants(point, np.concatenate([forward, backward]))
            (one, two), (first, second) = np.hsplit(secants, 2), np.split(steps, 2)
            with np.errstate(all="ignore"):
                slopes = (one * second - two * first) / (second - first)
        # A failed neighbour may be a wall, or chance: try the other side, then other distances.
        for attempt in (forward, backward, 0.7 * forward, 0.6 * backward, 0.45 * forward):
            missing = ~np.isfinite(slopes).all(axis=0)
            if not missing.any():
                break
            secants, _ = yield from self._secants(point, np.where(missing, attempt, 0))
            slopes[:, missing] = secants[:, missing]
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def difference_designs(self, design: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
        """What `slopes` will first ask for at this design, by forward differences."""
        return self.frame.move(design, np.diag(self._forward_steps(design, down, up, central=False)))

    def _forward_steps(
        self, design: np.ndarray, down: np.ndarray, up: np.ndarray, central: bool
    ) -> np.ndarray:
        size = min(self.step ** (2 / 3), 2 * _COARSEST_STEP) if central else self.step
        # A value far below its range, such as 1e3 in 0 to 1e11, needs a step to match.
        sizes = np.full(len(up), size) if self.noisy else np.minimum(size, 1e-3 * self.frame.own_size(design))
        sizes = np.maximum(sizes, self.frame.smallest_step(design))
        return np.where(up >= np.minimum(sizes, -down), np.minimum(sizes, up), np.maximum(-sizes, down))

    def _secants(self, point: Point, steps: np.ndarray) -> Stage[tuple[np.ndarray, np.ndarray]]:
        """Slopes over one step a coordinate (or several rounds of them), and the steps truly taken."""
        width, wanted = len(self.frame.smooth), np.flatnonzero(steps)
        moves = np.zeros((len(wanted), width))
        moves[np.arange(len(wanted)), wanted % width] = steps[wanted]
        designs = self.frame.move(point.x, moves)
        taken = np.zeros(len(steps))
        taken[wanted] = self.frame.step_between(point.x, designs).sum(axis=1)
        secants = np.full((len(point.values), len(steps)), np.nan)
        for column, probe in zip(wanted, (yield from evaluate(designs)), strict=True):
            if not probe.failed and taken[column] and not self._jumps(point, probe, taken[column]):
                with np.errstate(over="ignore"):
                    secants[:, column] = (probe.values - point.values) / taken[column]
        return secants, taken

    def _jumps(self, point: Point, probe: Point, step: float) -> bool:
        """Whether a tiny step crossed a cliff, such as the edge of a pass/fail limit."""
        if abs(step) > 1e-4:
            return False
        size = np.maximum(np.abs(point.values), self.spread)
        return bool(((np.abs(probe.values - point.values) > 0.3 * size) & (self.spread > 0)).any())
