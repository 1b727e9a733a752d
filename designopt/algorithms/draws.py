"""Drawing individuals without repeats, for a whole population at once."""

import numpy as np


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
    """For each individual (a column of uniform numbers), distinct other individuals, one a row."""
    depth, count = shares.shape
    picks = np.empty((depth + 1, count), np.intp)
    picks[0] = np.arange(count)
    picks[1:] = shares * np.arange(count - 1, count - 1 - depth, -1)[:, np.newaxis]
    return make_distinct(picks)[1:]
