"""Solving and checking a design problem: which of search and proof run, and in what order."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from designopt.algorithms.registry import Method, find_method, find_preset
from designopt.checks import require_text
from designopt.errors import located, reject_unknown
from designopt.exact.child import Child
from designopt.exact.task import SCIP, module_for
from designopt.model.problem import Problem
from designopt.search.driver import Requests, Run
from designopt.search.evaluator import Evaluator
from designopt.search.record import Candidate
from designopt.search.result import Result
from designopt.search.resume import resumed
from designopt.search.settings import Settings
from designopt.search.verdict import describe, describe_run

if TYPE_CHECKING:
    from designopt.search.proving import Proof

BASELINE = "pyomo"
_TIME_KEPT = 0.3  # the share of a time limit that a search leaves to its proof
_MOST_EVALUATIONS_KEPT = 200


def solve_problem(problem: Problem, settings: Settings) -> Result:
    solver = _solver(problem, settings)
    if solver is None:
        run = _run(problem, find_method(settings.method, settings.options), settings)
        with Evaluator(problem, run.settings) as evaluate:
            run.follow(run.steps(run.method, run.start), evaluate)
        return describe_run(run)
    # The child starts first, so that it imports its solver while the search is imported and runs.
    with Child(preload=[module_for(solver)]) as child:
        return _with_proof(problem, settings, child, solver)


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


def _run(problem: Problem, method: Method, settings: Settings) -> Run:
    return Run(problem, method, resumed(problem, settings))


def _with_proof(problem: Problem, settings: Settings, child: Child, solver: str) -> Result:
    from designopt.search.proving import Proof, Witness

    if settings.method == BASELINE:
        # Its function is the search that stands in when a problem cannot be translated.
        method, flow = (
            replace(find_method("auto", {}), name=BASELINE, options={"solver": solver}),
            _solver_alone,
        )
    else:
        method, flow = find_method(settings.method, settings.options), _search_then_prove
    run = _run(problem, method, settings)
    with Witness(problem, run.settings) as evaluate:
        return flow(run, Proof(run, evaluate, child, solver))


def _solver(problem: Problem, settings: Settings) -> str | None:
    """The exact solver that this run uses, if any."""
    if settings.method == BASELINE:
        with located(f"method {BASELINE}"):
            reject_unknown("option", settings.options, ["solver"])
            return require_text("solver", settings.options.get("solver", SCIP)).lower() or SCIP
    preset = find_preset(settings.method)
    by_default = (preset.method if preset else settings.method) == "auto" and problem.model is None
    return SCIP if (by_default if settings.prove is None else settings.prove) else None


def _search_then_prove(run: Run, proof: "Proof") -> Result:
    """`auto` takes the solver's design if it is better. Any other method's answer stays its own."""
    is_auto = run.method.name == "auto"
    evaluations = min(run.budget // 10, _MOST_EVALUATIONS_KEPT) if is_auto else 0
    seconds = _TIME_KEPT * (run.settings.time_limit or 0.0)
    steps = _pausing(run.steps(run.method, run.start), run, evaluations, seconds, at_settling=is_auto)
    run.follow(steps, proof.evaluate, pause=True)
    was_hurried = is_auto and run.settings.seconds_left() < seconds
    if run.stopped_by in ("interrupt", "callback") or (run.stopped_by == "target" and not run.settings.prove):
        return describe_run(run)
    has_budget_left = is_auto and run.max_evals is not None and run.stopped_by is None
    proof.attempt(0.7 if has_budget_left else 1.0, improve=is_auto)
    if is_auto and run.stopped_by is None and proof.settles():
        run.stopped_by = "proved"
    elif run.stopped_by is None:
        run.follow(steps, proof.evaluate)
    steps.close()
    result = proof.result()
    result.repeatable &= not was_hurried
    return result


def _solver_alone(run: Run, proof: "Proof") -> Result:
    if run.start is not None:
        proof.visit(run.start[np.newaxis])
    if run.problem.model is not None:
        proof.sample()
    proof.attempt()
    if proof.refusal:
        run.method = find_method("auto", {})
        if run.stopped_by is None:
            run.follow(run.steps(run.method, run.start), proof.evaluate)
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


def _pausing(steps: Requests, run: Run, evaluations: int, seconds: float, at_settling: bool) -> Requests:
    """The same requests, with one pause: when the search settles, or reaches what is kept for the proof."""
    settings, paused = run.settings, False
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
