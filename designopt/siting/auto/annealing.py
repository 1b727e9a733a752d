"""Simulated annealing over which plant takes each producer.

A plant may be overloaded at a price per tonne, which rises while it stays so. That lets waste flow
through full plants, and lets a plant pass from one capacity to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from designopt.siting.compiling import compiled, helper
from designopt.siting.network import SLACK, Network

MOVES_PER_PRODUCER = 10  # in a round, after which the temperature and the prices change
_NEAREST = 8  # the plants that a producer may be offered to
_CAPACITY, _ANNUAL_COST, _STIFFNESS, _C = range(4)  # the columns of an option's row
_LOWEST, _HIGHEST, _OPTION, _OVER, _COUNT = range(5)  # a plant's whole numbers
_LOAD, _COST, _PRICE = range(3)  # and its amounts
_RISE, _DRIFT, _FALL = 1.03, 0.99, 0.97  # of a price: if its plant is overloaded, another is, or none is
_COLD = 0.02


class _State(NamedTuple):
    waste: np.ndarray
    haul: np.ndarray
    near: np.ndarray
    options: np.ndarray
    plants: np.ndarray
    amounts: np.ndarray
    plan: np.ndarray
    members: np.ndarray  # by plant: its producers
    place: np.ndarray  # by producer: where it stands among them


def anneal(
    network: Network,
    highest: np.ndarray,
    start: np.ndarray,
    heat: float,
    rounds: int,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """The best legal plan met on cooling from `start`, with site j held to its options up to highest[j].

    A producer that `start` sends to no such plant begins at the nearest. A `heat` of 1 melts the plan.
    """
    sites = np.flatnonzero(network.capacity[highest] > 0)
    haul, rows = np.ascontiguousarray(network.haul[:, sites]), np.arange(len(start))
    reachable = np.isfinite(haul).sum(axis=1, keepdims=True)
    if not reachable.all():
        return None
    near = np.argsort(np.where(np.isfinite(haul), network.km[:, sites], np.inf), axis=1)[:, :_NEAREST]
    near = np.take_along_axis(near, np.arange(near.shape[1]) % reachable, axis=1)
    plan = np.searchsorted(sites, start).clip(max=len(sites) - 1)
    plan = np.where((sites[plan] == start) & np.isfinite(haul[rows, plan]), plan, near[:, 0])
    hauls = haul[rows[:, np.newaxis], near[:, :2]]
    typical_cost = (hauls[:, 0].sum() + network.annual_cost[highest].sum()) / len(rows) or 1.0
    melting = max(np.ptp(hauls, axis=1).mean(), 0.03 * typical_cost)
    plants = np.zeros((len(sites), 5), np.int64)
    plants[:, _LOWEST], plants[:, _HIGHEST], plants[:, _OPTION] = (
        network.first[sites],
        highest[sites],
        highest[sites],
    )
    amounts = np.full((len(sites), 3), typical_cost / network.waste.mean())
    options = np.column_stack([network.capacity, network.annual_cost, network.stiffness, network.c])
    members, best = np.empty((len(sites), len(rows)), np.int64), np.empty_like(plan)
    state = _State(network.waste, haul, near, options, plants, amounts, plan, members, np.empty_like(plan))
    cost = _cool(state, best, heat * melting, min(heat, _COLD) * melting, rounds, int(rng.integers(2**63)))
    return sites[best] if cost < math.inf else None


@compiled
def _cool(state: _State, best_plan: np.ndarray, hot: float, cold: float, rounds: int, seed: int) -> float:
    waste, haul, near, options, plants, amounts, plan, members, _ = state
    for producer in range(len(plan)):
        _join(state, producer, plan[producer])
    counter, best, overloaded = np.uint64(seed), np.inf, 1
    for turn in range(rounds + rounds // 2):
        if turn >= rounds and best < np.inf:
            break
        temperature = hot * (cold / hot) ** min(1.0, turn / rounds)
        is_late = turn > 0.8 * rounds and best == np.inf
        total, overloaded = _reprice(state, 1.2 if is_late else _RISE, _DRIFT if overloaded else _FALL)
        for _ in range(MOVES_PER_PRODUCER * len(plan)):
            if not overloaded and total < best:
                best = total
                for producer in range(len(plan)):
                    best_plan[producer] = plan[producer]
            counter += np.uint64(0x9E3779B97F4A7C15)
            bits = _mixed(counter)
            # `one` goes from home to away. To make room `two` may go onward, and `three` come home.
            one, two, three = _below(bits, 0, 24, len(plan)), -1, -1
            home, away = plan[one], near[one, _favouring_first(bits, 24, near.shape[1])]
            if away == home:
                continue
            kind, more, onward = _below(bits, 36, 4, 16), _mixed(~counter), home
            delta, at_home, at_away, at_onward = (
                haul[one, away] - haul[one, home],
                -waste[one],
                waste[one],
                0.0,
            )
            if kind >= 2 and plants[away, _COUNT]:
                two = members[away, _below(bits, 40, 24, plants[away, _COUNT])]
                if 7 <= kind < 11:
                    onward = near[two, _favouring_first(more, 0, near.shape[1])]
                source = away if onward == home else onward
                if kind >= 9 and plants[source, _COUNT]:
                    three = members[source, _below(more, 12, 20, plants[source, _COUNT])]
                if onward == away or three == two:
                    continue
                delta += haul[two, onward] - haul[two, away]
                returned = 0.0
                if three >= 0:
                    delta, returned = delta + haul[three, home] - haul[three, source], waste[three]
                at_home += returned + (waste[two] if onward == home else 0.0)
                at_away -= waste[two] + (returned if onward == home else 0.0)
                at_onward = 0.0 if onward == home else waste[two] - returned
            changes = (home, at_home), (away, at_away), (onward, at_onward)
            for plant, change in changes:
                if change:
                    delta += _cost(options, plants, amounts, plant, change)[0] - amounts[plant, _COST]
            if delta > 15 * temperature or _below(more, 32, 30, 2**30) > 2**30 * math.exp(
                min(0.0, -delta / temperature)
            ):
                continue
            total += delta
            for producer, plant in (one, away), (two, onward), (three, home):
                if producer >= 0:
                    _leave(state, producer)
                    _join(state, producer, plant)
            for plant, change in changes:
                overloaded += _settle(state, plant, change)
    return best


@helper
def _reprice(state: _State, rise: float, fall: float) -> tuple[float, int]:
    """Change the prices of overload and add up afresh. Returns the total and the plants overloaded."""
    total, overloaded = 0.0, 0
    for plant in range(len(state.plants)):
        price = state.amounts[plant, _PRICE] * (rise if state.plants[plant, _OVER] else fall)
        state.amounts[plant, _PRICE], state.amounts[plant, _LOAD], load = (
            min(max(price, 1e-30), 1e30),
            0.0,
            0.0,
        )
        for at in range(state.plants[plant, _COUNT]):
            load += state.waste[state.members[plant, at]]
            total += state.haul[state.members[plant, at], plant]
        _settle(state, plant, load)
        total += state.amounts[plant, _COST]
        overloaded += state.plants[plant, _OVER]
    return total, overloaded


@helper
def _settle(state: _State, plant: int, change: float) -> int:
    """Change a plant's load. Returns the change in the number of plants overloaded."""
    plants, amounts, was_over = state.plants, state.amounts, state.plants[plant, _OVER]
    cost, option, over = _cost(state.options, plants, amounts, plant, change)
    amounts[plant, _LOAD] += change
    amounts[plant, _COST], plants[plant, _OPTION], plants[plant, _OVER] = cost, option, over
    return over - was_over


@helper
def _cost(
    options: np.ndarray, plants: np.ndarray, amounts: np.ndarray, plant: int, change: float
) -> tuple[float, int, int]:
    """The cost after a change of load, the option, and 1 if that is overloaded, or the one below it is."""
    load, price = amounts[plant, _LOAD] + change, amounts[plant, _PRICE]
    option, lowest = plants[plant, _OPTION], plants[plant, _LOWEST]
    while option < plants[plant, _HIGHEST] and load > options[option, _CAPACITY] + SLACK:
        option += 1
    while option > lowest and load <= options[option - 1, _CAPACITY] + SLACK:
        option -= 1
    capacity, cost = options[option, _CAPACITY], options[option, _ANNUAL_COST]
    idle = capacity - load
    if idle < -SLACK:
        return cost - price * idle, option, 1
    if idle > SLACK:
        cost += idle / (options[option, _STIFFNESS] * idle + options[option, _C] * capacity)
    if option > lowest and options[option - 1, _CAPACITY] > 0:
        squeezed = options[option - 1, _ANNUAL_COST] + price * (load - options[option - 1, _CAPACITY])
        if squeezed < cost:
            return squeezed, option, 1
    return cost, option, 0


@helper
def _join(state: _State, producer: int, plant: int) -> None:
    count = state.plants[plant, _COUNT]
    state.members[plant, count], state.place[producer], state.plan[producer] = producer, count, plant
    state.plants[plant, _COUNT] = count + 1


@helper
def _leave(state: _State, producer: int) -> None:
    plant, place = state.plan[producer], state.place[producer]
    state.plants[plant, _COUNT] -= 1
    last = state.members[plant, state.plants[plant, _COUNT]]
    state.members[plant, place], state.place[last] = last, place


@helper
def _mixed(counter: np.uint64) -> int:
    """64 random bits from a counter, by SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@helper
def _below(bits: int, start: int, width: int, count: int) -> int:
    """A whole number below `count`, from `width` of the random bits."""
    return (((bits >> start) & ((1 << width) - 1)) * count) >> width


@helper
def _favouring_first(bits: int, start: int, count: int) -> int:
    uniform = (bits >> start) & 4095
    return (uniform * (uniform + 4096) * count) >> 25
