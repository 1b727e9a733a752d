"""`designopt check`."""

from typing import Any

import click

from designopt.cli import flags


@click.command("check")
@click.argument("problem")
@click.argument("values", nargs=-1, metavar="NAME=VALUE...")
@flags.stacked(flags.parameters, flags.tolerance, flags.output)
def command(
    problem: str,
    values: tuple[str, ...],
    parameters: dict[str, Any],
    tolerance: float,
    reports: tuple[str, ...],
    saves: tuple[str, ...],
    as_json: bool,
) -> None:
    """Check a design against every limit."""
    from designopt import api
    from designopt.cli.delivery import Delivery, stdout_reserved

    delivery = Delivery(reports, saves, as_json)
    with stdout_reserved():
        result = api.check(api.load(problem, parameters), flags.split_pairs(values), tolerance=tolerance)
    delivery.finish(result)
