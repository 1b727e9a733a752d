"""Solving and checking a design problem: which of search and proof run, and in what order."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from designopt.algorithms.registry import Method, find_method
from designopt.checks import require_text
from designopt.errors import located, reject_unknown
from designopt.exact.child import Child
from designopt.exact.task import SCIP, module_for
from designopt.model.problem import Problem
from designopt.search.driver import Requests, Run
from designopt.search.evaluator import Evaluator
from designopt.search.proving import Proof
from designopt.search.record import Candidate
from designopt.search.result import Result
from designopt.search.resume import resumed
from designopt.search.settings import Settings
from designopt.search.verdict import describe, describe_run

_TIME_KEPT = 0.3  # the share of a time limit that a search leaves to its proof
_MOST_EVALUATIONS_KEPT = 200


def solve_problem(problem: Problem, settings: Settings) -> Result:
    method = _find(settings)
    settings = resumed(problem, settings)
    by_default = method.name == "auto" and problem.model is None
    proves = settings.method == "pyomo" or (by_default if settings.prove is None else settings.prove)
    run = Run(problem, method, settings)
    with Evaluator(problem, settings) as evaluate:
        if proves:
            return _with_proof(run, evaluate)
        run.follow(run.steps(method, run.start), evaluate)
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


def _find(settings: Settings) -> Method:
    if settings.method != "pyomo":
        return find_method(settings.method, settings.options)
    with located("method pyomo"):
        reject_unknown("option", settings.options, ["solver"])
        solver = require_text("solver", settings.options.get("solver", SCIP)).lower()
    # Its function is the search that stands in when a problem cannot be translated.
    return replace(find_method("auto", {}), name="pyomo", options={"solver": solver})


def _with_proof(run: Run, evaluate: Evaluator) -> Result:
    is_baseline = run.settings.method == "pyomo"
    solver = run.method.options["solver"] if is_baseline else SCIP
    # The child imports its solver while the search runs.
    with Child(preload=[module_for(solver)]) as child:
        proof = Proof(run, evaluate, child, solver)
        if is_baseline:
            return _solver_alone(run, proof)
        return _search_then_prove(run, proof)


def _search_then_prove(run: Run, proof: Proof) -> Result:
    """`auto` takes the solver's design if it is better. Any other method's answer stays its own."""
    is_auto = run.method.name == "auto"
    evaluations = min(run.budget // 10, _MOST_EVALUATIONS_KEPT) if is_auto else 0
    steps = _pausing(run.steps(run.method, run.start), run, evaluations, at_settling=is_auto)
    run.follow(steps, proof, pause=True)
    if run.stopped_by in ("interrupt", "callback") or (run.stopped_by == "target" and not run.settings.prove):
        return describe_run(run)
    has_budget_left = is_auto and run.max_evals is not None and run.stopped_by is None
    proof.attempt(0.7 if has_budget_left else 1.0, improve=is_auto)
    if is_auto and run.stopped_by is None and proof.settles():
        run.stopped_by = "proved"
    elif run.stopped_by is None:
        run.follow(steps, proof)
    steps.close()
    return proof.result()


def _solver_alone(run: Run, proof: Proof) -> Result:
    if run.start is not None:
        proof.visit(run.start[np.newaxis])
    if run.problem.model is not None:
        proof.sample()
    proof.attempt()
    if proof.refusal:
        run.method = find_method("auto", {})
        if run.stopped_by is None:
            run.follow(run.steps(run.method, run.start), proof)
    elif run.stopped_by is None and not (run.record.best and run.record.best.feasible):
        proof.sample()
        if run.record.best is not None:
            proof.polish(run.record.best.design)
    if run.stopped_by is None and not proof.refusal:
        run.stopped_by = "proved" if proof.settles() else "converged" if proof.finished else "time_limit"
    result = proof.result()
    if proof.refusal:
        result.notes.append("Pyomo could not be used, so this is the answer of the default search.")
    result.repeatable = False
    return result


def _pausing(steps: Requests, run: Run, evaluations: int, at_settling: bool) -> Requests:
    """The same requests, with one pause: when the search settles, or reaches what is kept for the proof."""
    settings, paused = run.settings, False
    seconds = _TIME_KEPT * settings.seconds_left() if settings.time_limit else 0.0
    try:
        designs = next(steps)
        while True:
            is_late = settings.seconds_left() < seconds
            is_spent = evaluations > 0 and run.record.proposals + len(designs) > run.budget - evaluations
            is_due = (is_late or is_spent) if len(designs) else at_settling
            if is_due and not paused and run.record.best is not None:
                paused = True
                yield designs[:0]
            # The proof may have used some of the budget since these were asked for.
            left = run.budget - run.record.proposals
            designs = steps.send((yield designs[:left])) if len(designs) else next(steps)
    except StopIteration:
        return
    finally:
        steps.close()
