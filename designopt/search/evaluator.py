"""Running the model on legal designs, and sparing it the ones that it has seen."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from designopt.errors import InputError, located, unknown
from designopt.model.judge import Batch
from designopt.model.problem import Problem
from designopt.model.responses import Failure, Outcome, Responses
from designopt.search.settings import Settings

_CACHED_NUMBERS = 2_000_000


@dataclass(slots=True)
class Evaluated:
    """A batch, or the part of it that was finished when the run had to stop."""

    batch: Batch
    computed: np.ndarray | None = None  # the rows that cost an evaluation; None if all did
    stopped_by: str | None = None


class Evaluator:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._settings = settings
        self._parameters = problem.parameter_values()
        self._cache: OrderedDict[bytes, Outcome] = OrderedDict()
        self._shapes: dict[str, tuple[int, ...]] | None = None

    def __call__(self, designs: np.ndarray) -> Evaluated:
        model = self._problem.model
        if model is None:
            return Evaluated(self._problem.judge(designs, {}, {}, self._settings.tolerance))
        return Evaluated(self._all_at_once(designs)) if model.vectorized else self._one_by_one(designs)

    def judge(self, designs: np.ndarray, outcomes: Sequence[Outcome]) -> Batch:
        """Judge designs by what the model gave for each."""
        if self._shapes is None:
            self._learn_shapes([outcome for outcome in outcomes if not isinstance(outcome, Failure)])
        shapes = self._shapes or {}
        stacked = {name: np.full((len(designs), *shape), np.nan) for name, shape in shapes.items()}
        failures = {}
        for row, outcome in enumerate(outcomes):
            if isinstance(outcome, Failure):
                failures[row] = outcome
                continue
            for name, shape in shapes.items():
                if name in outcome and outcome[name].shape == shape:
                    stacked[name][row] = outcome[name]
                elif name in self._problem.response_names:
                    failures[row] = Failure("missing response", f"{name} is missing, or changed its size")
        return self._problem.judge(designs, stacked, failures, self._settings.tolerance)

    def _learn_shapes(self, answers: list[Responses]) -> None:
        needed = set(self._problem.response_names)
        if answers:
            fullest = max(answers, key=lambda answer: len(needed & answer.keys()))
            self._require_responses(fullest)
            self._shapes = {name: array.shape for name, array in fullest.items() if array.size}

    def _require_responses(self, responses: Responses) -> None:
        for name in self._problem.response_names:
            if name not in responses or not responses[name].size:
                with located(f"{self._problem.name}: the model does not return a name that a formula uses"):
                    raise unknown("response", name, [*responses, *self._parameters, *self._problem.formulas])

    def _all_at_once(self, designs: np.ndarray) -> Batch:
        outcome = self._call_vectorized(designs)
        if not isinstance(outcome, Failure):
            return self._problem.judge(designs, outcome, {}, self._settings.tolerance)
        # One bad design must not fail its neighbours.
        alone = [outcome] if len(designs) == 1 else [self._call_vectorized(row[None]) for row in designs]
        rows = [one if isinstance(one, Failure) else {k: v[0] for k, v in one.items()} for one in alone]
        return self.judge(designs, rows)

    def _call_vectorized(self, designs: np.ndarray) -> Outcome:
        assert self._problem.model is not None
        outcome = self._problem.model(self._problem.layout.columns(designs), self._parameters)
        if isinstance(outcome, Failure):
            return outcome
        self._require_responses(outcome)
        for name, array in outcome.items():
            if array.shape[:1] != (len(designs),):
                raise InputError(
                    f"a vectorized model must return a row for each design, but {name!r} has the shape "
                    f"{array.shape} for {len(designs)} designs"
                )
        return outcome

    def _one_by_one(self, designs: np.ndarray) -> Evaluated:
        keys = [design.tobytes() for design in designs]
        known = {key: self._cache[key] for key in keys if key in self._cache}
        first_rows: dict[bytes, int] = {}
        for row, key in enumerate(keys):
            if key not in known:
                first_rows.setdefault(key, row)
        stopped_by = None
        try:
            for row, outcome in self._compute(designs, list(first_rows.values())):
                known[keys[row]] = outcome
                self._remember(keys[row], outcome)
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        done = [row for row, key in enumerate(keys) if key in known]
        if len(done) < len(keys):
            stopped_by = stopped_by or "time_limit"
        computed = np.array([first_rows.get(keys[row]) == row for row in done], dtype=bool)
        return Evaluated(self.judge(designs[done], [known[keys[row]] for row in done]), computed, stopped_by)

    def _compute(self, designs: np.ndarray, rows: list[int]) -> Iterator[tuple[int, Outcome]]:
        """Each row's outcome as it is finished, until the time is up."""
        assert self._problem.model is not None
        for row in rows:
            if self._cache and self._settings.seconds_left() <= 0:
                return
            yield row, self._problem.model(self._problem.layout.arguments(designs[row]), self._parameters)

    def _remember(self, key: bytes, outcome: Outcome) -> None:
        self._cache[key] = outcome
        responses = 0 if isinstance(outcome, Failure) else sum(array.size + 16 for array in outcome.values())
        if len(self._cache) * (len(key) // 8 + responses + 16) > _CACHED_NUMBERS:
            self._cache.popitem(last=False)
