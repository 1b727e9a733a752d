"""One generation of Komodo dragons, for all swarms at once. Equation numbers are the KMA paper's."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from designopt.algorithms.draws import draw_others, make_distinct
from designopt.algorithms.options import MOST_INDIVIDUALS, Count, Flag, Options, Share, number, one_of, whole
from designopt.algorithms.protocol import Scores, Space

Size = Annotated[int, whole(5, MOST_INDIVIDUALS)]
MlipirForm = Annotated[str, one_of("authors", "printed")]
Moving = Generator[np.ndarray, Scores, None]


@dataclass(frozen=True, kw_only=True)
class KmaOptions(Options):
    mlipir: MlipirForm = "authors"
    swarm: Size = 5  # the first stage's population, and each swarm of the second
    portion: Share = 0.5  # of big males, p
    initial: Annotated[str, one_of("corners", "uniform")] = "corners"
    radius: Share = 0.5  # of parthenogenesis, α
    mutation_rate: Share = 0.5
    first_mlipir_rate: Share = 1.0  # d; at least one dimension is always left out, so this is (m - 1) / m
    first_generations: Count = 1000
    review_generation: Count = 100
    review_share: Share = 0.5  # of the generations until then, which must have improved the best
    second_stage: Flag = True
    mlipir_rate: Share = 0.5
    min_population: Size = 20
    population: Size = 200  # the second stage's first and largest
    patience: Annotated[int, whole(0)] = 2
    levy_index: Annotated[float, number(0.3, 1.99)] = 1.5  # β
    levy_step: Share = 0.05
    nudge_radius: Share = 0.25

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_order("swarm", "population")
        self.require_order("min_population", "population")


@dataclass(frozen=True)
class Stage:
    mlipir_rate: float
    most_followed_by_big: int
    most_followed_by_small: int


class Dragons:
    """A population. Between generations it is ranked, the best first."""

    points: np.ndarray
    scores: Scores

    def __init__(self, space: Space, options: KmaOptions, rng: np.random.Generator) -> None:
        self.space, self.options, self.rng = space, options, rng
        self.radius = options.radius
        self.range = space.range
        # (1), with two of each kind of male at the least.
        self.big_males = min(max(2, int(options.portion * options.swarm + 1e-9)), options.swarm - 3)

    def settle(self, points: np.ndarray, scores: Scores) -> None:
        order = scores.order()
        self.points, self.scores = points.take(order, axis=0), scores[order]

    def note_stagnation(self, generations: int) -> None:
        """Told after each generation for how many the best has stood still."""

    def weights(self, scores: Scores, living: np.ndarray) -> np.ndarray | None:
        """What the mlipir step weights each `living` dragon by, if anything."""
        return None

    def generation(self, stage: Stage) -> Moving:
        """Move every dragon once, in two batches: the big males, then all who follow them."""
        points, scores = self._in_swarms()
        count = len(points)
        swarms = count // self.options.swarm
        big = self.big_males * swarms
        small = big + swarms  # the first small male's row; the females lie between
        moved = self._move_big_males(points[:big], scores.keys[:big], stage.most_followed_by_big)
        points, scores = np.concatenate([points, moved]), scores.join((yield moved))

        keys = scores.keys
        living = np.arange(count)
        rivals = np.concatenate([living[:big], living[:big] + count]).reshape(-1, swarms)
        fittest = keys.take(rivals).argsort(axis=0, kind="stable")[: self.big_males]
        living[:big] = rivals[fittest, living[:swarms]].ravel()
        males = points.take(living[:big], axis=0)
        mates = (keys.take(living[:swarms]) < keys[big:small]) | (self.rng.random(swarms) < 0.5)
        offspring = self._offspring(males[:swarms], points[big:small], mates)
        strolled = self._mlipir(points[small:count], males, stage, self.weights(scores, living))
        moved = self.space.clip(np.concatenate([strolled, *offspring]))
        points, scores = np.concatenate([points, moved]), scores.join((yield moved))

        keys = scores.keys
        living[small:] += count + big - small
        living[big:small] = _best_of_families(keys, living[big:small], len(keys) - len(offspring[1]), mates)
        living = living.take(keys.take(living).argsort(kind="stable"))
        self.points, self.scores = points.take(living, axis=0), scores[living]

    def mutated(self, points: np.ndarray, radius: float) -> np.ndarray:
        """(7), on a random part of the dimensions."""
        chosen, step = self.rng.random((2, *points.shape))
        return points + (chosen < self.options.mutation_rate) * (2 * step - 1) * (radius * self.range)

    def _in_swarms(self) -> tuple[np.ndarray, Scores]:
        """Shuffled into swarms: every swarm's best dragon, then every swarm's second, and so on."""
        count, size = len(self.points), self.options.swarm
        if count == size:
            return self.points, self.scores
        rows = np.sort(self.rng.permutation(count).reshape(-1, size), axis=1).T.ravel()
        return self.points.take(rows, axis=0), self.scores[rows]

    def _move_big_males(self, males: np.ndarray, keys: np.ndarray, most: int) -> np.ndarray:
        most = min(most, len(males) - 1)
        whom, speed, mood = self.rng.random((3, most, len(males)))
        followed = draw_others(whom)
        speed = np.where((keys.take(followed) < keys) | (mood < 0.5), speed, -speed)  # (3)
        steps = speed[:, :, np.newaxis] * (males.take(followed, axis=0) - males)
        return self.space.clip(males + self._sum_of_some(steps))  # (4)

    def _offspring(
        self, winners: np.ndarray, females: np.ndarray, mates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A first child for every female, and a second for each that mates."""
        shift = self.rng.random(females.shape) * (winners - females)  # (5)
        first, second = females + shift, winners - shift
        if np.count_nonzero(mates) == len(mates):
            return first, second
        first[~mates] = self.mutated(females[~mates], self.radius)
        return first, second[mates]

    def _mlipir(
        self, small: np.ndarray, males: np.ndarray, stage: Stage, weights: np.ndarray | None
    ) -> np.ndarray:
        count, dimension = small.shape
        most = min(stage.most_followed_by_small, len(males))
        choices = np.arange(len(males), len(males) - most, -1)[:, np.newaxis]
        followed = make_distinct((self.rng.random((most, count)) * choices).astype(np.intp))
        lots, speed = self.rng.random((2, most, count, dimension))
        last = max(1, min(int(stage.mlipir_rate * dimension + 0.5), dimension - 1)) - 1
        chosen = lots <= np.sort(lots)[:, :, last : last + 1]
        target, own = males.take(followed, axis=0), small
        if weights is not None:
            target, own = (
                weights.take(followed)[:, :, np.newaxis] * target,
                weights[-count:, np.newaxis] * own,
            )
        # The authors' program brackets (8) differently, which pulls towards the origin.
        steps = speed * target - own if self.options.mlipir == "authors" else speed * (target - own)
        steps *= chosen
        return small + self._sum_of_some(steps)  # (9)

    def _sum_of_some(self, steps: np.ndarray) -> np.ndarray:
        """For each dragon, the sum of its first few steps: from one to all, with equal chances."""
        most, count, _ = steps.shape
        if most == 1:
            return steps[0]
        counted = np.arange(most)[:, np.newaxis] <= self.rng.random(count) * most
        return np.einsum("sd,sdx->dx", counted.astype(float), steps)


def _best_of_families(
    keys: np.ndarray, mothers: np.ndarray, seconds_from: int, mates: np.ndarray
) -> np.ndarray:
    """The row of each female or of her best child. The first children stand just before the second."""
    families = np.empty((3, len(mothers)), np.intp)
    families[0], families[1:] = mothers, np.arange(seconds_from - len(mothers), seconds_from)
    families[2, mates] = np.arange(seconds_from, len(keys))
    return families[keys.take(families).argmin(axis=0), np.arange(len(mothers))]
