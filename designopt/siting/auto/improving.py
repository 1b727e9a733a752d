"""The search for better plans: anneal what the tree suggests, reheat the best, and re-solve parts of it."""

import numpy as np

from designopt.siting.auto.annealing import MOVES_PER_PRODUCER, anneal
from designopt.siting.auto.relaxation import Relaxation
from designopt.siting.auto.shelf import Shelf
from designopt.siting.auto.tree import Tree
from designopt.siting.network import Network

P = dict(rounds=250, long=600, heat=0.3, bias=3, rate=2, part=0.34, new=0.33, nodes=24)
_MOST_MOVES = 15_000_000  # in one annealing, so that a large case reports often
_PART_PRODUCERS = (30, 130)
LOG = None


class Improver:
    def __init__(self, shelf: Shelf, tree: Tree, relaxation: Relaxation, rng: np.random.Generator) -> None:
        self._shelf, self._tree, self._relaxation, self._rng = shelf, tree, relaxation, rng
        self._network = shelf.network
        producers = len(self._network.waste)
        # On a large case one part at a time is the quicker way.
        self._part_share = 0 if producers < 2 * _PART_PRODUCERS[0] else P["part"] if producers < 400 else 0.97

    def step(self) -> None:
        import time

        before, t = self._shelf.cost, time.thread_time()
        far_off = self._shelf.cost - self._tree.bound > 0.05 * abs(self._shelf.cost)
        if self._shelf.plan is not None and not far_off and self._rng.random() < self._part_share:
            self.resolve_part()
            kind = "part"
        elif not ((far_off or self._rng.random() < 0.5) and self.anneal_suggestion()):
            self.reheat()
            kind = "reheat"
        else:
            kind = "new"
        if LOG is not None:
            LOG.append((kind, time.thread_time() - t, before, self._shelf.cost))

    def anneal_suggestion(self) -> bool:
        for _ in range(P["rate"]):
            self._shelf.rate(self._relaxation)
        layout = self._shelf.most_promising()
        if layout is not None:
            self._anneal(layout.options, layout.plan, P["heat"], P["rounds"], 0.7)
        return layout is not None

    def reheat(self) -> None:
        """Anneal one of the best plans again, at times with its plants free to grow."""
        network, rng, elite = self._network, self._rng, self._shelf.elite
        if not elite:
            from designopt.siting.screening import first_plan

            plan = first_plan(network)
            self._anneal(network.first[1:] - 1, plan, 1.0, P["rounds"], 0)
            return
        layout = self._pick_elite()
        self._anneal(layout.options, layout.plan, 10 ** rng.uniform(-1.2, -0.3), P["long"], 0.5)

    def _pick_elite(self):
        elite = self._shelf.elite
        return elite[int(len(elite) * self._rng.random() ** P["bias"])]

    def resolve_part(self) -> None:
        """Solve some neighbouring plants' producers as a small case, with the empty sites around them."""
        network, plan = (
            self._network,
            self._pick_elite().plan if len(self._network.waste) < 400 else self._shelf.plan,
        )
        assert plan is not None
        producers, sites, plants_elsewhere = _neighbourhood(network, plan, self._rng)
        part = network.part(producers, sites, network.max_plants - plants_elsewhere)
        shelf, relaxation = Shelf(part, 1e-5), Relaxation(part)
        before = shelf.offer(np.searchsorted(sites, plan[producers]))
        tree = Tree(shelf, relaxation)
        improver = Improver(shelf, tree, relaxation, self._rng)
        for turn in range(1, P["nodes"] + 1):
            if not tree.expand(relaxation):
                break
            if turn % 4 == 0:
                improver.anneal_suggestion()
        else:
            improver.reheat()
        if shelf.plan is not None and shelf.cost < before:
            # Another thread may have moved on meanwhile. If the two do not fit together, the shelf says no.
            for whole in plan.copy(), np.array(self._shelf.plan):
                whole[producers] = sites[shelf.plan]
                self._shelf.offer(whole)

    def _anneal(self, highest: np.ndarray, plan: np.ndarray, heat: float, rounds: int, growth: float) -> None:
        if self._rng.random() < growth:
            highest = np.where(self._network.capacity[highest] > 0, self._network.first[1:] - 1, highest)
        rounds = min(rounds, max(100, _MOST_MOVES // (MOVES_PER_PRODUCER * len(plan))))
        self._shelf.offer(anneal(self._network, highest, plan, heat, rounds, self._rng))


def _neighbourhood(
    network: Network, plan: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    """The producers of the plants nearest a random one, their sites, and how many plants are left outside."""
    counts = np.bincount(plan, minlength=network.sites)
    is_plant = (counts > 0) | network.standing
    distance = network.km[rng.integers(len(plan))] * rng.uniform(0.6, 1.4, network.sites)
    plants = np.flatnonzero(is_plant)[np.argsort(distance[is_plant])]
    wanted = rng.integers(_PART_PRODUCERS[0], min(_PART_PRODUCERS[1], 0.6 * len(plan)))
    plants = plants[: max(3, np.searchsorted(np.cumsum(counts[plants]), wanted) + 1)]
    producers = np.flatnonzero(np.isin(plan, plants))
    # An empty site is near if some of these producers are near it.
    nearness = np.sort(network.km[np.ix_(producers, ~is_plant)], axis=0)[:5].sum(axis=0)
    empty = np.flatnonzero(~is_plant)[np.argsort(nearness)[: len(plants) + 6]]
    return producers, np.union1d(plants, empty), int(is_plant.sum()) - len(plants)
