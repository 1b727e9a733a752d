"""The one loop between a method and the model. It alone keeps the budget, the seed and the stops."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.algorithms.penalties import PENALTIES
from designopt.algorithms.protocol import Scores, Space, Steps
from designopt.algorithms.registry import Method
from designopt.errors import InputError, ModelError, located
from designopt.model.problem import Problem
from designopt.model.responses import Failure
from designopt.search.evaluator import Evaluated, Evaluator
from designopt.search.record import Record
from designopt.search.settings import Settings

DEFAULT_BUDGET = 25_000
AUTO_BUDGET_CAP = 1_000_000
_FAILURES_BEFORE_A_SAMPLE = 50
_MOST_EMPTY_BATCHES = 10_000  # in a row
_MOST_CAUSES_NOTED = 8

# Yields legal designs, and is told how they fared. An empty batch asks for nothing: see `Run.steps`.
Requests = Generator[np.ndarray, Evaluated, None]


@dataclass(frozen=True)
class Progress:
    """What a callback is shown after each batch. It stops the run by returning True."""

    evaluations: int
    proposals: int
    budget: int | None  # None while the method is to stop by itself
    objective: float | None
    feasible: bool
    x: dict[str, Any]


class Run:
    def __init__(self, problem: Problem, method: Method, settings: Settings) -> None:
        self.problem, self.method, self.settings = problem, method, settings
        self.seed = settings.seed_or_drawn()
        self.penalty_name = settings.penalty or method.penalty or "feasibility"
        self.max_evals = settings.max_evals or method.max_evals
        self.budget = self.max_evals or (AUTO_BUDGET_CAP if method.name == "auto" else DEFAULT_BUDGET)
        self.record = Record()
        self.stopped_by: str | None = None
        self.ended_as: str | None = None  # set when a method returns by itself
        self.log_notes: list[str] = []
        self._first_failures: dict[str, str] = {}  # cause -> message
        self._idle = (0, 0)  # the proposals at the last empty batch, and how many such came in a row
        self._penalty = PENALTIES[self.penalty_name]()
        self._rng = np.random.default_rng(self.seed)
        with located("start"):
            self.start = None if settings.start is None else problem.layout.encode(settings.start)

    def space(self, start: np.ndarray | None) -> Space:
        layout = self.problem.layout
        lower, upper = layout.bounds()
        return Space(
            lower=lower,
            upper=upper,
            discrete=layout.discrete.copy(),
            ordered=layout.ordered.copy(),
            sizes=layout.listed_sizes(),
            snap=layout.snap,
            budget=self.budget,
            budget_given=self.max_evals is not None,
            start=start,
        )

    def steps(self, method: Method, start: np.ndarray | None) -> Requests:
        """Follow a method until it returns or the run must stop.

        A method yields an empty batch to say that more search is unlikely to pay. That is passed on, so
        that the caller can try a proof before the rest of the budget is spent.
        """
        search: Steps = method.function(self.space(start), method.options, self._rng)
        if not isinstance(search, Generator):
            raise InputError(f"the method {method.name} must yield its designs; write it as a generator")
        try:
            if self.record.proposals >= self.budget:
                self.stopped_by = self.stopped_by or "budget"
            if self.stopped_by is not None:
                return
            points = next(search)
            if start is not None and not np.array_equal(self._legal(points)[:1], [start]):
                yield from self._scores(start[np.newaxis])
            while self.stopped_by is None:
                scores = yield from self._scores(self._legal(points))
                if self.stopped_by is None:
                    points = search.send(scores)
        except StopIteration as end:
            if self.record.best is None:
                raise InputError(f"the method {method.name} ended before it had yielded a design") from None
            self.ended_as = "exhausted" if end.value == "exhausted" else "converged"
        finally:
            search.close()

    def follow(self, requests: Requests, evaluate: Evaluator, *, pause: bool = False) -> None:
        """Evaluate what is requested, to the end or, with `pause`, to the next empty batch."""
        try:
            designs = next(requests)
            while len(designs) or not pause:
                designs = self._deliver(evaluate(designs), requests) if len(designs) else next(requests)
        except StopIteration:
            pass
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"
        self.log_notes = evaluate.notes() or self.log_notes

    def notes(self) -> list[str]:
        """Sentences for the result: an example of each cause of failure, and what the log did."""
        # When nothing worked, the result already tells of its own design's failure.
        examples = [] if self.record.nothing_worked else [*self._first_failures.items()][:_MOST_CAUSES_NOTED]
        return [
            *(f"First failure ({cause}): {message:.2000}" for cause, message in examples),
            *self.log_notes,
        ]

    def _deliver(self, evaluated: Evaluated, requests: Requests) -> np.ndarray:
        record = self.record
        proposals, best, improvements = record.proposals, record.best, len(record.history)
        try:
            return requests.send(evaluated)
        except KeyboardInterrupt:
            if record.proposals == proposals:  # Ctrl-C came before the batch was wholly on record
                record.best = best
                del record.history[improvements:]
                record.add(evaluated)
            raise

    def _legal(self, points: Any) -> np.ndarray:
        points, width = np.asarray(points, dtype=float), self.problem.layout.width
        if points.ndim != 2 or points.shape[1] != width:
            raise InputError(
                f"the method {self.method.name} must yield a row of {width} numbers for each design, "
                f"not an array of shape {points.shape}"
            )
        return self.problem.layout.snap(points)

    def _scores(self, designs: np.ndarray) -> Generator[np.ndarray, Evaluated, Scores]:
        if not len(designs):
            self._require_progress()
            yield designs
            return Scores(np.empty((0, 2)), np.empty(0, bool), self._penalty)
        untried = _FAILURES_BEFORE_A_SAMPLE - self.record.proposals
        if self.record.nothing_worked and 0 < untried <= len(designs):
            scores = yield from self._evaluate(designs[:untried])
            if self.record.nothing_worked and self.stopped_by is None:
                yield from self._sample_or_give_up()
            if untried < len(designs) and self.stopped_by is None:
                scores = scores.join((yield from self._evaluate(designs[untried:])))
        else:
            scores = yield from self._evaluate(designs)
        if self.stopped_by is None:
            self._penalty.observe(scores.objective, scores.violation, self.record.proposals / self.budget)
        return scores

    def _require_progress(self) -> None:
        proposals, count = self._idle
        self._idle = (self.record.proposals, count + 1 if proposals == self.record.proposals else 1)
        if self._idle[1] > _MOST_EMPTY_BATCHES:
            raise InputError(f"the method {self.method.name} yields only empty batches; return to end it")

    def _evaluate(self, designs: np.ndarray) -> Generator[np.ndarray, Evaluated, Scores]:
        evaluated = yield designs[: self.budget - self.record.proposals]
        self.record.add(evaluated)
        self.stopped_by = evaluated.stopped_by or self._reason_to_stop()
        batch = evaluated.batch
        if batch.failures and self.problem.model is not None:
            self._note_failures(batch.failures)
        return Scores.of(
            batch.cost, batch.violation, batch.residuals, batch.allowances, batch.equality, self._penalty
        )

    def _note_failures(self, failures: Mapping[int, Failure]) -> None:
        for _, failure in sorted(failures.items()):
            self._first_failures.setdefault(failure.cause, failure.message)

    def _sample_or_give_up(self) -> Requests:
        layout = self.problem.layout
        yield from self._evaluate(layout.spread(self._rng.random((_FAILURES_BEFORE_A_SAMPLE, layout.width))))
        best = self.record.best
        if self.record.nothing_worked and self.record.proposals >= 2 * _FAILURES_BEFORE_A_SAMPLE:
            assert best is not None and best.failure is not None
            replay = "\nThe log replays these failures, so delete it if their cause lay outside the model."
            raise ModelError(
                f"{self.problem.name}: all of the first {self.record.proposals} designs failed. "
                f"At {layout.decode(best.design)!s:.300}: {best.failure.message}"
                f"{'' if self.settings.log is None else replay}"
            )

    def _reason_to_stop(self) -> str | None:
        settings, best = self.settings, self.record.best
        assert best is not None
        if settings.callback is not None and settings.callback(self.progress()):
            return "callback"
        if settings.target is not None and best.feasible and best.cost <= self.problem.sign * settings.target:
            return "target"
        if self.record.proposals >= self.budget:
            return "budget"
        return "time_limit" if settings.seconds_left() <= 0 else None

    def progress(self) -> Progress:
        best = self.record.best
        assert best is not None
        return Progress(
            evaluations=self.record.evaluations,
            proposals=self.record.proposals,
            budget=None if self.method.name == "auto" and self.max_evals is None else self.budget,
            objective=None if best.failure else self.problem.sign * best.cost,
            feasible=best.feasible,
            x=self.problem.layout.decode(best.design),
        )
