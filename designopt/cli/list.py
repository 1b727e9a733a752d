"""`designopt list`."""

import click

from designopt.cli import flags
from designopt.files.text import read_toml
from designopt.model.builtin import builtin_problems


@click.command("list")
@flags.as_json
def command(as_json: bool) -> None:
    """List the built-in problems, methods and penalties."""
    from designopt.algorithms.penalties import PENALTIES
    from designopt.algorithms.registry import METHODS
    from designopt.files.output import strict_json

    problems = {name: read_toml(path).get("about", "") for name, path in builtin_problems().items()}
    names = {"methods": [*METHODS, "pyomo"], "penalties": list(PENALTIES)}
    if as_json:
        click.echo(strict_json({"problems": problems, **names}))
        return
    formatter = click.HelpFormatter()
    with formatter.section("Problems"):
        formatter.write_dl(list(problems.items()))
    for title, listed in names.items():
        with formatter.section(title.capitalize()):
            formatter.write_text(", ".join(listed))
    click.echo(formatter.getvalue(), nl=False)
