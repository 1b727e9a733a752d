"""Where the model stops being defined, a pass/fail limit flips or the cost jumps, along single variables."""

from collections.abc import Callable

import numpy as np

from designopt.algorithms.auto.frame import Frame
from designopt.algorithms.auto.ledger import Point, Stage, evaluate, evaluate_one, together

_HALVINGS = 52


class Edges:
    """One descent's bounds: the variables' own, drawn in to the edges that it has met."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._low, self._high = frame.low.copy(), frame.high.copy()
        self._searches_left = 2 + len(frame.smooth) // 4

    def room(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        down, up = (self._frame.step_between(design, bound) for bound in (self._low, self._high))
        return np.minimum(down, 0), np.maximum(up, 0)

    def is_touched(self, design: np.ndarray) -> bool:
        down, up = self.room(design)
        smooth = self._frame.smooth
        at_low = (down > -1e-9) & (self._low > self._frame.low)[smooth]
        return bool((at_low | ((up < 1e-9) & (self._high < self._frame.high)[smooth])).any())

    def find(self, base: Point, step: np.ndarray, blocked: Callable[[Point], bool]) -> Stage[bool]:
        """Bound each variable whose part of a blocked step is blocked by itself. True if any was."""
        if not self._searches_left:
            return False
        moved = np.flatnonzero(step).tolist()
        alone = yield from evaluate(self._frame.move(base.x, np.diag(step)[moved]))
        suspects = [at for at, trial in zip(moved, alone, strict=True) if blocked(trial)]
        found = yield from together([self._bisect(base, at, step[at], blocked) for at in suspects])
        self._searches_left -= any(found)
        return any(found)

    def _bisect(self, base: Point, at: int, beyond: float, blocked: Callable[[Point], bool]) -> Stage[bool]:
        axis = np.eye(1, len(self._frame.smooth), at)[0]

        def blocked_at(distance: float) -> Stage[bool]:
            return blocked((yield from evaluate_one(self._frame.move(base.x, distance * axis))))

        # Failures that strike at random do not persist.
        for share in (0.999, 0.998, 0.997, 0.996):
            if not (yield from blocked_at(share * beyond)):
                return False
        inside, outside = 0.0, beyond
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if (yield from blocked_at(middle)) else (middle, outside)
        coordinate = self._frame.smooth[at]
        edge = self._frame.move(base.x, inside * axis)[coordinate]
        (self._high if beyond > 0 else self._low)[coordinate] = edge
        return True
