"""`designopt compare`."""

from typing import Any

import click

from designopt.cli import study_output


@click.command("compare")
@click.argument("problems", metavar="PROBLEM...", nargs=-1, required=True)
@study_output.experiment
@click.option("--optimum", type=float, help="The value that counts as success, if nothing proves it.")
@click.option("--regions", metavar="A,B", help="For a siting case: keep only these regions.")
@study_output.running
def command(problems: tuple[str, ...], optimum: float | None, regions: str | None, **given: Any) -> None:
    """Compare methods over many seeds, at equal budgets.

    Put pyomo among the methods to set the exact baseline beside the others.
    """
    known = {
        key: value for key, value in {"optimum": optimum, "regions": regions}.items() if value is not None
    }
    entries = [{"problem": problem, **known} for problem in problems]
    study_output.run_and_deliver(lambda flags: study_output.from_flags(flags, problems=entries), given)
