"""The generation loop of the differential evolution family. Equation numbers are Viktorin's thesis's."""

from dataclasses import dataclass

import numpy as np

from designopt.algorithms.protocol import Scores, Space, Steps


@dataclass(slots=True)
class Contest:
    """A generation's parents and their trials, row by row."""

    parents: np.ndarray
    trials: np.ndarray
    parent_scores: Scores
    trial_scores: Scores
    won: np.ndarray  # the rows whose trial is at least as good as its parent


class Rules:
    """What one member of the family does in its own way."""

    first_size: int
    final_size: int
    archive_rate = 0.0  # replaced parents that are kept, as a multiple of the population

    def mutate(self, pool: np.ndarray, scores: Scores) -> tuple[np.ndarray, np.ndarray | float]:
        """Each parent's step to its mutant, and its CR. `pool` is the parents, then the archive."""
        raise NotImplementedError

    def learn(self, contest: Contest) -> None:
        """Adapt to a generation's outcome."""


def free_dimension(space: Space) -> int:
    """The D of the population rules: a fixed variable needs no individuals."""
    return max(1, int(np.count_nonzero(space.range)))


def evolve(space: Space, rules: Rules, rng: np.random.Generator) -> Steps:
    # Individuals past the budget would never be evaluated, so they are not drawn.
    pool = space.sample(min(rules.first_size, max(space.budget, 4)), rng)
    scores = yield pool
    while True:
        parents = pool[: len(scores)]
        space.watch(parents)
        steps, crossover = rules.mutate(pool, scores)
        trials = _bounced(space, parents, _crossed(parents, steps, crossover, rng))
        tried = yield trials
        won = (tried.keys <= scores.keys).nonzero()[0]  # (3.4)
        contest = Contest(parents, trials, scores, tried, won)
        rules.learn(contest)
        pool, scores = _next_generation(pool, contest, rules, rng)


def _crossed(
    parents: np.ndarray, steps: np.ndarray, crossover: np.ndarray | float, rng: np.random.Generator
) -> np.ndarray:
    """Binomial crossover (3.3), which overwrites `steps`."""
    count, dimension = parents.shape
    taken = rng.random(parents.shape) <= crossover
    taken[np.arange(count), (rng.random(count) * dimension).astype(np.intp)] = True
    steps *= taken
    steps += parents
    return steps


def _bounced(space: Space, parents: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """A coordinate that left its range goes halfway between its parent and the bound."""
    inside = space.clip(trials)
    outside = (inside != trials).ravel().nonzero()[0]
    if len(outside):
        inside.put(outside, (inside.take(outside) + parents.take(outside)) / 2)
    return inside


def _next_generation(
    pool: np.ndarray, contest: Contest, rules: Rules, rng: np.random.Generator
) -> tuple[np.ndarray, Scores]:
    count, won = len(contest.parents), contest.won
    # Rows are numbered through the parents, the trials and the archive.
    survivors = np.arange(count)
    survivors[won] += count
    scores = contest.parent_scores.join(contest.trial_scores)[survivors]
    size = round(rules.first_size - min(scores.progress, 1) * (rules.first_size - rules.final_size))  # (5.10)
    if size < count:
        best = np.sort(scores.order()[:size])
        survivors, scores = survivors[best], scores[best]
    archived = np.concatenate([np.arange(2 * count, count + len(pool)), won])
    room = round(rules.archive_rate * len(survivors))
    if len(archived) > room:
        rng.shuffle(archived)
    everyone = np.concatenate([contest.parents, contest.trials, pool[count:]])
    return everyone.take(np.concatenate([survivors, archived[:room]]), axis=0), scores
