"""The entry points, which take a problem of either kind and hand it to the part that solves it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from designopt.errors import InputError, located, unknown
from designopt.files.text import read_json
from designopt.model.builtin import PROBLEM_FILE, builtin_problems
from designopt.model.judge import DEFAULT_TOLERANCE
from designopt.model.problem import Problem
from designopt.model.problem_file import read_problem
from designopt.search.result import Result
from designopt.search.settings import Settings
from designopt.search.solving import check_design, solve_problem

Source = str | os.PathLike[str]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the best design so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def load(source: Source, parameters: Mapping[str, Any] | None = None) -> Problem:
    """A problem from a built-in name or a problem file, with other values for some `parameters`."""
    path = _find(source)
    problem = read_problem(path)
    with located(source):
        return problem.with_parameters(parameters or {})


def solve(
    problem: Problem | Source,
    method: str | os.PathLike[str] | Callable[..., Any] = "auto",
    *,
    penalty: str | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    max_evals: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    start: Mapping[str, Any] | None = None,
    prove: bool | None = None,
    workers: int = 1,
    executor: Any = None,
    log: Source | None = None,
    insight: bool | None = None,
    callback: Callable[[Any], Any] | None = None,
) -> Result:
    """Find the best design that meets every constraint.

    method: a built-in name, a preset file, `file.py:Name`, or a generator function.
    penalty: how a named method ranks infeasible designs; "feasibility" unless a preset says otherwise.
    options: the method's own settings, by name.
    seed: fixes the search. Without one, a seed is drawn and reported.
    max_evals, time_limit, target: stop at this many designs, these seconds, or a design this good.
    tolerance: how far past a limit still counts as met, relative to the constraint's largest term.
    start: a design to begin from, by variable name.
    prove: whether to prove or bound the answer. On by default for `auto` on formulas and siting cases.
    workers, executor: evaluate in this many processes, or on this executor or Dask client.
    log: a file that records each evaluation, and from which the same call resumes.
    insight: whether to work out sensitivities, at evaluations outside `max_evals`.
    callback: shown the progress after each batch; it stops the run by returning True.

    Ctrl-C raises a KeyboardInterrupt whose `result` is the best so far.
    """
    settings = Settings(
        method=method,
        penalty=penalty,
        options=options or {},
        seed=seed,
        max_evals=max_evals,
        time_limit=time_limit,
        target=target,
        tolerance=tolerance,
        start=start,
        prove=prove,
        workers=workers,
        executor=executor,
        log=log,
        insight=insight,
        callback=callback,
    )
    result = solve_with(as_problem(problem), settings)
    if result.stopped_by == "interrupt":
        raise Interrupted(result)
    return result


def solve_with(problem: Problem, settings: Settings) -> Result:
    return solve_problem(problem, settings)


def check(
    problem: Problem | Source, design: Mapping[str, Any], *, tolerance: float = DEFAULT_TOLERANCE
) -> Result:
    """Evaluate one design: is it feasible, what does it cost, and what margin does each limit leave?"""
    return check_design(as_problem(problem), design, Settings(tolerance=tolerance))


def load_result(path: Source) -> Result:
    """A result that was saved as JSON."""
    saved = read_json(Path(path))
    with located(path):
        if not isinstance(saved, dict) or "status" not in saved:
            raise InputError("this is not a designopt result; give a file written by --save FILE.json")
        return Result.from_dict(saved)


def as_problem(problem: Problem | Source) -> Problem:
    return problem if isinstance(problem, Problem) else load(problem)


def _find(source: Source) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a problem must be a Problem, a built-in name or a path, not {source!r:.80}")
    path, builtins = Path(source).expanduser(), builtin_problems()
    for candidate in (path, path / PROBLEM_FILE):
        if candidate.is_file():
            return candidate
    if str(source) in builtins:
        return builtins[str(source)]
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: there is no such problem file or case folder; check the path")
    raise unknown("problem", str(source), builtins)
