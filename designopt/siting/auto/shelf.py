"""What the searches of one network share: the best plan, and the choices of plants that are worth annealing."""

import heapq
import itertools
import math
import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from designopt.siting.auto.relaxation import Node, Relaxation, Solution
from designopt.siting.network import Network
from designopt.siting.screening import ceiling

_ELITE = 12
_WAITING = 200  # suggestions kept until they are rated


@dataclass(frozen=True)
class Layout:
    """An option for each site, with a plan that uses about those."""

    options: np.ndarray
    plan: np.ndarray
    cost: float  # a bound on its plans until it has been annealed, and then the cost of `plan`


class Shelf:
    def __init__(self, network: Network, gap: float) -> None:
        self.network = network
        self.plan: np.ndarray | None = None
        self.cost = math.inf
        self.cutoff = ceiling(network)  # only a plan below this is worth looking for
        self.elite: list[Layout] = []  # the best plans with different options, best first
        self.evaluations = 0
        self._gap, self._step = gap, _cost_step(network)
        self._lock, self._tickets = threading.Lock(), itertools.count()
        self._seen: set[int] = set()
        self._suggested: deque[tuple[np.ndarray, np.ndarray, np.ndarray, float]] = deque(maxlen=_WAITING)
        self._rated: list[tuple[float, int, Layout]] = []

    def offer(self, plan: np.ndarray | None) -> float:
        """Price a plan, and keep it if it is good."""
        cost = math.inf if plan is None else self.network.cost(plan)
        if plan is None or cost == math.inf:
            return cost
        layout = Layout(self.network.options_for(self.network.loads(plan)), plan, cost)
        with self._lock:
            self.evaluations += 1
            if cost < self.cost:
                self.plan, self.cost = plan, cost
                self.cutoff = cost - max(self._gap * abs(cost), self._step)
            twins = [each for each in self.elite if np.array_equal(each.options, layout.options)]
            if not twins or cost < twins[0].cost:
                others = [each for each in self.elite if not twins or each is not twins[0]]
                self.elite = sorted([*others, layout], key=lambda each: each.cost)[:_ELITE]
        return cost

    def suggest(self, relaxation: Relaxation, solution: Solution) -> None:
        """Note the options that the sites chose most in a relaxation."""
        leading = solution.weights.argmax()
        plan, options = solution.plans[leading], relaxation.bands.option[solution.choices[leading]]
        if plan.min() >= 0:
            self.offer(plan)
        if (key := hash(options.tobytes())) not in self._seen:
            self._seen.add(key)
            self._suggested.append((options, plan, solution.prices, solution.stride))

    def rate(self, relaxation: Relaxation) -> bool:
        """Bound the plans of the latest suggestion, which ranks it among the others. False if there is none."""
        try:
            options, plan, prices, stride = self._suggested.pop()
        except IndexError:
            return False
        node = Node(np.isin(relaxation.bands.option, options), prices, stride)
        solution = relaxation.solve(node, self.cutoff, 0.02 * abs(self.cutoff), 40, 0.02)
        if solution is not None:
            plan = solution.plans[solution.weights.argmax()]
            with self._lock:
                heapq.heappush(
                    self._rated, (solution.bound, next(self._tickets), Layout(options, plan, solution.bound))
                )
        return True

    def most_promising(self) -> Layout | None:
        with self._lock:
            return heapq.heappop(self._rated)[2] if self._rated and self._rated[0][0] < self.cutoff else None


def _cost_step(network: Network) -> float:
    """Nearly 1 if every plan costs a whole number, since a better plan is then better by at least 1."""
    costs = np.append(network.haul[np.isfinite(network.haul)], network.annual_cost)
    drift = np.abs(costs - np.rint(costs)).max() * (len(network.waste) + network.sites)
    return 0.99 if drift < 1e-3 and np.isinf(network.c).all() else 0.0
