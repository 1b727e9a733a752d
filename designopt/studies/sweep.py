"""Solving a problem again and again as one or two of its parameters or limits vary."""

import dataclasses
import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from designopt import api
from designopt.errors import InputError, ModelError, located, reject_unknown
from designopt.files.output import plain
from designopt.model.problem import Problem
from designopt.model.variables import Integer, Real
from designopt.search import wording
from designopt.search.insight.local import sharing_workers
from designopt.search.settings import Settings
from designopt.search.verdict import versions
from designopt.studies.sweep_axes import Change, SweepAxis, read_axes
from designopt.studies.sweep_result import Sweep, SweepPoint, place

_NOT_FOR_A_SWEEP = ("log", "insight", "started")
_STOPS = {
    "interrupt": "was interrupted",
    "time_limit": "ran out of time",
    "failure": "was stopped by that failure",
}

Watcher = Callable[[int, int, SweepPoint], Any]  # points done, points in all, the latest


def sweep(problem: Problem | api.Source, values: Mapping[str, Iterable[Any] | str], **options: Any) -> Sweep:
    """Find the best design at each value of one or two parameters or limits.

    values: maps each name to its values, as a list or as "FROM:TO:COUNT". A name is a parameter, a
        constraint with a constant limit, or `name.min` or `name.max` for one side of a constraint or a
        variable's bound.
    options: as for `solve`, except `log` and `insight`. `max_evals` is for each point and `time_limit` for
        all together. Points are proved only with `prove=True`.

    Each search starts from the design of the point before. Ctrl-C raises a KeyboardInterrupt whose
    `result` holds the points finished so far.
    """
    allowed = (each.name for each in dataclasses.fields(Settings) if each.name not in _NOT_FOR_A_SWEEP)
    reject_unknown("argument of sweep", options, allowed)
    swept = sweep_with(api.as_problem(problem), values, Settings(**options))
    if swept.stopped_by == "interrupt":
        raise api.Interrupted(swept)
    return swept


def sweep_with(
    problem: object, values: Mapping[str, Any], settings: Settings, watch: Watcher | None = None
) -> Sweep:
    """As `sweep`, but an interrupted one is returned like any other."""
    if not isinstance(problem, Problem):
        raise InputError("a sweep takes a design problem; solve a siting case with each what-if instead")
    axes, changes = zip(*read_axes(problem, values), strict=True)
    for axis, change in zip(axes, changes, strict=True):
        for value in axis.ascending()[:: max(1, len(axis.values) - 1)]:
            _problem_at(problem, {axis.name: value}, [change])  # a bad end is refused before any search
    swept = Sweep(
        axes=list(axes), points=[], statement=plain(problem.statement()), seed=settings.seed_or_drawn()
    )
    settings = dataclasses.replace(
        settings, seed=swept.seed, prove=settings.prove or (None if settings.method == "pyomo" else False)
    )
    route = list(_route(axes))
    try:
        with sharing_workers(problem, settings) as shared:
            for point in _solve_along(problem, route, changes, shared):
                swept.points.append(point)
                if watch is not None:
                    watch(len(swept.points), len(route), point)
    except KeyboardInterrupt:
        if not swept.points:
            raise
        swept.stopped_by = "interrupt"
    except ModelError as error:
        if not swept.points:
            raise
        swept.stopped_by = "failure"
        swept.notes.append(f"At {place(route[len(swept.points)])}: {error}")
    _finish(swept, len(route), settings)
    return swept


def _route(axes: tuple[SweepAxis, ...]) -> Iterator[dict[str, Any]]:
    """Back and forth over the grid, so that each point follows a neighbour."""
    first, *rest = axes
    for turn, fixed in enumerate(itertools.product(*(axis.ascending() for axis in rest))):
        for value in first.ascending()[:: -1 if turn % 2 else 1]:
            yield dict(zip((axis.name for axis in axes), (value, *fixed), strict=True))


def _problem_at(problem: Problem, at: Mapping[str, Any], changes: Iterable[Change]) -> Problem:
    for (name, value), change in zip(at.items(), changes, strict=True):
        with located(f"at {name} = {value}"):
            problem = change(problem, value)
    return problem


def _solve_along(
    problem: Problem, route: list[dict[str, Any]], changes: Iterable[Change], settings: Settings
) -> Iterator[SweepPoint]:
    start = settings.start
    for done, at in enumerate(route):
        if done and settings.seconds_left() <= 0:
            return
        changed = _problem_at(problem, at, changes)
        share = (
            None if settings.time_limit is None else max(settings.seconds_left(), 1e-3) / (len(route) - done)
        )
        own = dataclasses.replace(
            settings, start=start and _within(changed, start), time_limit=share, started=time.monotonic()
        )
        result = api.solve_with(changed, own)
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
        yield SweepPoint(at, result, wording.binding(result) if result.feasible else [])
        start = result.x if result.feasible else start


def _within(problem: Problem, design: Mapping[str, Any]) -> dict[str, Any]:
    """The design inside bounds that may have moved."""
    inside = dict(design)
    for variable in problem.variables:
        if isinstance(variable, Real | Integer) and variable.name in design:
            inside[variable.name] = np.clip(design[variable.name], variable.min, variable.max).tolist()
    return inside


def _finish(swept: Sweep, planned: int, settings: Settings) -> None:
    positions = [{value: at for at, value in enumerate(axis.values)} for axis in swept.axes]
    swept.points.sort(
        key=lambda point: [at[value] for at, value in zip(positions, point.at.values(), strict=True)]
    )
    if len(swept.points) < planned:
        swept.stopped_by = swept.stopped_by or "time_limit"
        swept.notes.append(
            f"The sweep {_STOPS[swept.stopped_by]} after {len(swept.points):,} of {planned:,} points."
        )
    if hurried := sum(not result.repeatable for result in swept.results):
        swept.notes.append(
            f"A clock cut short {wording.counted(hurried, 'point')}, so the same seed may end differently."
        )
    if failures := sum(result.failures for result in swept.results):
        swept.notes.append(f"{failures:,} of {wording.counted(swept.evaluations, 'evaluation')} failed.")
    swept.seconds, swept.versions = settings.seconds_spent(), versions()
