"""`designopt bench`."""

from typing import Any

import click

from designopt.cli import study_output
from designopt.errors import InputError
from designopt.studies.suites import SUITES


@click.command("bench", epilog=f"Suites: {', '.join(SUITES)}.")
@click.argument("suite")
@click.option("--functions", metavar="f1-f7,f9", help="Only these functions of the suite.")
@click.option("--dim", metavar="N[,N...]", help="The dimension of the functions that have a choice.")
@click.option("--rotate", is_flag=True, help="Rotate each function about its optimum.")
@study_output.experiment
@study_output.running
def command(suite: str, dim: str | None, **given: Any) -> None:
    """Run methods on a benchmark suite, with statistics."""
    suite, _, function = suite.partition("/")
    given["functions"] = ",".join(filter(None, [function, given["functions"]])) or None
    sizes = None if dim is None else _dimensions(dim)
    study_output.run_and_deliver(
        lambda flags: study_output.from_flags(flags, suite=suite, name=suite, dim=sizes), given
    )


def _dimensions(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--dim must be whole numbers, as in 30 or 10,30, not {text!r}") from None
