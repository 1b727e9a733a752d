"""DISH (Viktorin's thesis, section 6.4): jSO with distance-based parameter adaptation."""

import math
from dataclasses import dataclass

import numpy as np

from designopt.algorithms.protocol import Space, Steps
from designopt.checks import require_whole


@dataclass(frozen=True, kw_only=True)
class DishOptions:
    population: int | None = None  # default: round(25 ln D sqrt D), at least 10
    final_population: int = 4
    memory: int = 5

    def __post_init__(self) -> None:
        if self.population is not None:
            require_whole("population", self.population, self.final_population)
        require_whole("final_population", self.final_population, 4)
        require_whole("memory", self.memory, 2)


def dish(space: Space, options: DishOptions, rng: np.random.Generator) -> Steps:
    dimension = space.dimension
    first = options.population or max(10, round(25 * math.log(dimension) * math.sqrt(dimension)))
    points = space.sample(first, rng)
    scores = yield points
    archive = points[:0]
    memory = np.array([[0.5, 0.8]] * (options.memory - 1) + [[0.9, 0.9]])  # (6.7), (6.8)
    unit, slot = np.where(space.range > 0, space.range, 1), 0
    while True:
        count, progress, rows = len(points), scores.progress, np.arange(len(points))
        centre = memory[rng.integers(options.memory, size=count)]
        lowest = np.arctan(-centre[:, 0] / 0.1)
        scale = centre[:, 0] + 0.1 * np.tan(rng.uniform(lowest, np.pi / 2))  # Cauchy above 0 (6.11)
        scale = np.minimum(scale, 0.7 if progress < 0.6 else 1.0)
        floor = 0.7 if progress < 0.25 else 0.6 if progress < 0.5 else 0.0
        crossover = np.clip(rng.normal(centre[:, 1], 0.1), floor, 1)
        pull = 0.7 if progress < 0.2 else 0.8 if progress < 0.4 else 1.2
        leaders = scores.order()[rng.integers(max(2, round(count * 0.125 * (1 + progress))), size=count)]
        pool = np.vstack([points, archive])
        one = (rows + rng.integers(1, count, size=count)) % count
        two = rng.integers(len(pool) - 2, size=count)
        two += two >= np.minimum(rows, one)
        two += two >= np.maximum(rows, one)
        mutants = points + scale[:, None] * (pull * (points[leaders] - points) + points[one] - pool[two])
        crossed = rng.random(points.shape) <= crossover[:, None]
        crossed[rows, rng.integers(dimension, size=count)] = True
        trials = np.where(crossed, mutants, points)
        trials = np.where(trials < space.lower, (points + space.lower) / 2, trials)
        trials = np.where(trials > space.upper, (points + space.upper) / 2, trials)
        tried = yield trials
        won, kept = tried.beats(scores), ~scores.beats(tried)
        weights = np.linalg.norm((trials[won] - points[won]) / unit, axis=1)  # (6.22)
        if weights.any():
            used = np.column_stack([scale, crossover])[won]
            memory[slot] = weights @ used**2 / np.maximum(weights @ used, 1e-300)
            slot = (slot + 1) % (options.memory - 1)
        archive = np.vstack([archive, points[won]])
        points = np.where(kept[:, None], trials, points)
        scores[kept] = tried[kept]
        size = round(first - tried.progress * (first - options.final_population))
        if size < count:
            survivors = scores.order()[:size]
            points, scores = points[survivors], scores[survivors]
        if len(archive) > len(points):
            archive = archive[rng.permutation(len(archive))[: len(points)]]
