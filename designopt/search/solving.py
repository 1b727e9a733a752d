"""Solving and checking a design problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designopt.algorithms.registry import find_method
from designopt.model.problem import Problem
from designopt.search.driver import Run
from designopt.search.evaluator import Evaluator
from designopt.search.record import Candidate
from designopt.search.result import Result
from designopt.search.settings import Settings
from designopt.search.verdict import describe, describe_run


def solve_problem(problem: Problem, settings: Settings) -> Result:
    run = Run(problem, find_method(settings.method, settings.options), settings)
    run.follow(run.steps(run.method, run.start), Evaluator(problem, settings))
    return describe_run(run)


def check_design(problem: Problem, design: Mapping[str, Any], settings: Settings) -> Result:
    evaluated = Evaluator(problem, settings)(problem.layout.encode(design)[np.newaxis])
    if evaluated.stopped_by == "interrupt":
        raise KeyboardInterrupt
    candidate = Candidate.from_batch(evaluated.batch, 0)
    result = describe(problem, candidate, settings.tolerance, "check")
    result.evaluations = result.proposals = 1
    if candidate.failure:
        result.failures, result.failure_causes = 1, {candidate.failure.cause: 1}
    result.seconds = settings.seconds_spent()
    return result
