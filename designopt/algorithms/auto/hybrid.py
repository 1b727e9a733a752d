"""The default method."""

from dataclasses import dataclass, replace

import numpy as np

from designopt.algorithms.dish import DishOptions, dish
from designopt.algorithms.protocol import Space, Steps


@dataclass(frozen=True)
class AutoOptions:
    """There is nothing to tune."""


def auto(space: Space, options: AutoOptions, rng: np.random.Generator) -> Steps:
    budget = space.budget if space.budget_given else 25_000
    search = dish(replace(space, budget=budget), DishOptions(), rng)
    points, spent = next(search), 0
    while spent < budget:
        spent += len(points)
        scores = yield points
        scores.penalty.progress = min(1.0, spent / budget)
        points = search.send(scores)
