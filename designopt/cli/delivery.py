"""Handing a result over: to files, to stdout, and as the exit status."""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, cast

import click

from designopt.cli.main import INTERRUPTED
from designopt.cli.siting import print_plan, require_savable
from designopt.cli.summary import print_summary
from designopt.files.output import require_writable, strict_json
from designopt.model.problem import Problem
from designopt.search.result import REPORT_SUFFIXES, Result

if TYPE_CHECKING:
    from designopt.siting.case import Case
    from designopt.siting.result import SitingResult


class Delivery:
    """Made before a search, so that a path that cannot be written is refused first."""

    def __init__(
        self,
        reports: Sequence[str],
        saves: Sequence[str],
        as_json: bool,
        problem: "Problem | Case",
    ) -> None:
        kind = Result
        if not isinstance(problem, Problem):
            from designopt.siting import result

            kind = result.SitingResult
        self._reports = [require_writable(path, REPORT_SUFFIXES) for path in reports]
        self._saves = [require_writable(path, kind.SAVE_SUFFIXES) for path in saves]
        if not isinstance(problem, Problem):
            require_savable(problem, self._saves)
        self._as_json = as_json

    def finish(self, result: Result) -> None:
        result.command = shlex.join(["designopt", *sys.argv[1:]])
        if self._as_json:
            click.echo(strict_json(result.to_dict()))
        elif hasattr(result, "assignment"):
            print_plan(cast("SitingResult", result))
        else:
            print_summary(result)
        for path in self._saves:
            result.save(path)
            click.echo(f"Saved {path}", err=True)
        for path in self._reports:
            result.report(path)
            click.echo(f"Wrote {path}", err=True)
        if result.stopped_by == "interrupt":
            raise click.exceptions.Exit(INTERRUPTED)
        raise click.exceptions.Exit(0 if result.feasible else 1)


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send to stderr whatever a model or a solver prints, from Python or from C."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)
