"""`designopt solve`, and one such command for each built-in problem."""

import time
from pathlib import Path
from typing import Any

import click

from designopt.cli import flags
from designopt.files.text import read_toml

_solve_flags = flags.stacked(flags.parameters, flags.search, flags.output)


@click.command("solve")
@click.argument("problem")
@_solve_flags
def command(problem: str, **given: Any) -> None:
    """Solve a problem file, a case folder or a built-in problem."""
    _solve(problem, **given)


def builtin_command(name: str, path: Path) -> click.Command:
    document = read_toml(path)

    @click.command(name, help=document.get("about") or document.get("name"))
    @_solve_flags
    def solve_builtin(**given: Any) -> None:
        _solve(str(path), **given)

    return solve_builtin


def _solve(
    source: str,
    parameters: dict[str, Any],
    start: dict[str, Any],
    reports: tuple[str, ...],
    saves: tuple[str, ...],
    as_json: bool,
    **search: Any,
) -> None:
    started = time.monotonic()
    from designopt import api
    from designopt.cli.delivery import Delivery, stdout_reserved
    from designopt.cli.progress import search_progress
    from designopt.search.settings import Settings

    with stdout_reserved():
        problem = api.load(source, parameters)
        delivery = Delivery(reports, saves, as_json)
        with search_progress() as callback:
            settings = Settings(**search, start=start or None, callback=callback, started=started)
            result = api.solve_with(problem, settings)
    delivery.finish(result)
