"""Random draws for a whole population at once."""

from collections.abc import Callable

import numpy as np

NUMBERS_IN_A_BLOCK = 50_000  # few enough to stay in the processor's cache


class Deck:
    """Rows that are drawn in blocks and dealt a few at a time: a NumPy call costs more than its numbers.

    `draw(count)` must give at least `count` rows.
    """

    def __init__(self, draw: Callable[[int], np.ndarray], block: int) -> None:
        self._draw, self.block = draw, block
        self._rows, self._dealt = np.empty(0), 0

    def deal(self, count: int) -> np.ndarray:
        if self._dealt + count > len(self._rows):
            self._rows, self._dealt = self._draw(max(count, self.block)), 0
        self._dealt += count
        return self._rows[self._dealt - count : self._dealt]


def make_distinct(picks: np.ndarray) -> np.ndarray:
    """Turn each column into distinct indices, in place.

    Row k must count among the individuals that the rows above it left: it is below n - k. This decodes
    a Lehmer code, so uniform picks stay uniform and nothing is drawn twice.
    """
    for row in range(len(picks) - 2, -1, -1):
        later = picks[row + 1 :]
        later += later >= picks[row]
    return picks


def draw_others(shares: np.ndarray) -> np.ndarray:
    """Distinct other individuals, from uniform numbers.

    The last axis is the individual, and the first numbers the others that it gets.
    """
    depth, count = len(shares), shares.shape[-1]
    picks = np.empty((depth + 1, *shares.shape[1:]), np.intp)
    picks[0] = np.arange(count)
    picks[1:] = (shares.T * np.arange(count - 1, count - 1 - depth, -1)).T
    return make_distinct(picks)[1:]
