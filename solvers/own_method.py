"""A method of your own: designopt welded-beam --method solvers/own_method.py:shrinking_cloud"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

import designopt as do


@dataclass(frozen=True)
class CloudOptions:
    size: int = 40
    last_radius: float = 1e-4  # as a share of each variable's range


def shrinking_cloud(
    space: do.Space, options: CloudOptions, rng: np.random.Generator
) -> Generator[np.ndarray, do.Scores, None]:
    """Scatter designs about the best ones so far, ever more closely."""
    points = space.sample(options.size, rng)
    scores = yield points
    while True:  # the driver stops the method when the budget is spent
        space.watch(points)
        radius = 0.3 * options.last_radius**scores.progress * space.range
        trials = space.clip(points + radius * rng.standard_normal(points.shape))
        scores = scores.join((yield trials))
        best = scores.order()[: options.size]
        points, scores = np.vstack([points, trials])[best], scores[best]
