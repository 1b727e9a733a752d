"""SHADE and L-SHADE, and their distance-based forms (Viktorin's thesis, sections 5 and 6.3)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from designopt.algorithms.draws import make_distinct
from designopt.algorithms.evolution import Contest, Rules, evolve, free_dimension
from designopt.algorithms.options import MOST_INDIVIDUALS, Options, Share, number, whole
from designopt.algorithms.protocol import Scores, Space, Steps

Population = Annotated[int, whole(4, MOST_INDIVIDUALS)]
PopulationOrRule = Annotated[int | None, whole(4, MOST_INDIVIDUALS)]
MemorySize = Annotated[int, whole(2, MOST_INDIVIDUALS)]
_SPREAD = 0.1  # of F and CR about a memory cell, (5.3) and (5.5)


@dataclass(frozen=True, kw_only=True)
class HistoryOptions(Options):
    population: PopulationOrRule = None
    memory: MemorySize = 10  # H
    scale: Share = 0.5  # what the memory of F starts with
    crossover: Share = 0.5  # and that of CR
    archive_rate: Annotated[float, number(0, 10)] = 1.0
    p_min: Share = 0.0  # the share of the population that counts as its best; never fewer than two
    p_max: Share = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_order("p_min", "p_max")


@dataclass(frozen=True, kw_only=True)
class ShadeOptions(HistoryOptions):
    population: Population = 100


@dataclass(frozen=True, kw_only=True)
class LshadeOptions(HistoryOptions):
    final_population: Population = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_order("final_population", "population")


class SuccessHistory(Rules):
    """current-to-pbest/1, with F and CR drawn about a memory of the values that worked."""

    def __init__(
        self, space: Space, options: HistoryOptions, rng: np.random.Generator, *, by_distance: bool = False
    ) -> None:
        self.options, self.rng = options, rng
        self.first_size = self.final_size = options.population or self.usual_size(free_dimension(space))
        if isinstance(options, LshadeOptions):
            self.final_size = options.final_population
            self.first_size = max(self.first_size, self.final_size)
        self.archive_rate = options.archive_rate
        self.memory = np.repeat([[options.scale], [options.crossover]], options.memory, axis=1)
        self._slot = 0
        self._drawn = np.empty((2, 0))  # this generation's F and CR
        self._unit = np.where(space.range > 0, space.range, 1.0) if by_distance else None

    def usual_size(self, dimension: int) -> int:
        return 18 * dimension

    def mutate(self, pool: np.ndarray, scores: Scores) -> tuple[np.ndarray, np.ndarray]:
        count, progress = len(scores), scores.progress
        self._drawn = self.draw_controls(count, progress)
        scale, crossover = self._drawn[:, :, np.newaxis]
        steps, plus, minus = pool.take(self._parents(scores, len(pool)), axis=0)
        steps -= pool[:count]  # (5.2) and (6.9), in place
        steps *= self.pull(progress)
        steps += plus
        steps -= minus
        steps *= scale
        return steps, crossover

    def draw_controls(self, count: int, progress: float) -> np.ndarray:
        """A row of F and a row of CR."""
        cell, share = self.rng.random((2, count))
        drawn = self.memory.take((cell * self.memory.shape[1]).astype(np.intp), axis=1)
        # Inverting the Cauchy distribution above 0 is the same as drawing again until F is positive (5.3).
        widest = np.arctan(drawn[0] / _SPREAD) + np.pi / 2
        drawn[0] += _SPREAD * np.tan(np.pi / 2 - share * widest)
        drawn[1] += self.rng.normal(0, _SPREAD, count)  # (5.5)
        return np.minimum(np.maximum(drawn, 0.0), 1.0)

    def pull(self, progress: float) -> float:
        """The weight of the step towards one of the best."""
        return 1.0

    def elite_size(self, count: int, progress: float) -> np.ndarray | int:
        fewest = max(2.0, self.options.p_min * count)
        return np.rint(self.rng.uniform(fewest, max(fewest, self.options.p_max * count), count))

    def pick(self, choices: np.ndarray) -> np.ndarray:
        """A whole number below each of `choices`, which has a column for each individual."""
        return (self.rng.random(choices.shape) * choices).astype(np.intp)

    def _parents(self, scores: Scores, pool_size: int) -> np.ndarray:
        """Rows pbest, r1 and r2, which differ from each other and from the individual."""
        count, order = len(scores), scores.order()
        rows, rank = np.arange(count), np.empty(count, np.intp)
        rank[order] = rows
        elite = self.elite_size(count, scores.progress)
        choices = np.empty((3, count))
        choices[0], choices[1], choices[2] = elite - (rank < elite), count - 2, pool_size - 3
        picks = self.pick(choices)
        leader = order.take(picks[0] + (picks[0] >= rank))
        picks[0] = leader - (leader > rows)
        make_distinct(picks)
        picks += picks >= rows
        return picks

    def learn(self, contest: Contest) -> None:
        weights = self._weights(contest)
        total = weights.sum()
        if total > 0:
            used = self._drawn.take(contest.won, axis=1)
            weighted = used * (weights / total)
            # The weighted Lehmer mean (5.8). It is 0 if every successful CR was.
            self.remember(self._slot, (weighted * used).sum(axis=1) / (weighted.sum(axis=1) + 1e-300))
            self._slot = (self._slot + 1) % self.memory.shape[1]

    def remember(self, slot: int, means: np.ndarray) -> None:
        self.memory[:, slot] = means

    def _weights(self, contest: Contest) -> np.ndarray:
        won = contest.won
        if self._unit is None:
            return np.abs(contest.trial_scores.fitness - contest.parent_scores.fitness).take(won)  # (5.9)
        moves = contest.trials.take(won, axis=0) - contest.parents.take(won, axis=0)
        moves /= self._unit
        return np.sqrt(np.vecdot(moves, moves))  # (6.5)


def shade(space: Space, options: ShadeOptions, rng: np.random.Generator) -> Steps:
    """Success-history based adaptive DE."""
    return evolve(space, SuccessHistory(space, options, rng), rng)


def lshade(space: Space, options: LshadeOptions, rng: np.random.Generator) -> Steps:
    """SHADE with a population that shrinks linearly."""
    return evolve(space, SuccessHistory(space, options, rng), rng)


def db_shade(space: Space, options: ShadeOptions, rng: np.random.Generator) -> Steps:
    """SHADE that learns most from the trials that moved furthest."""
    return evolve(space, SuccessHistory(space, options, rng, by_distance=True), rng)


def dbl_shade(space: Space, options: LshadeOptions, rng: np.random.Generator) -> Steps:
    """L-SHADE that learns most from the trials that moved furthest."""
    return evolve(space, SuccessHistory(space, options, rng, by_distance=True), rng)
