"""`designopt new`: a commented starter that solves as it is."""

import json
import os
import shlex
import shutil
from pathlib import Path

import click

from designopt.errors import InputError, reject_unknown
from designopt.files.output import require_writable, write_text

_STARTERS = Path(__file__).with_name("starters")
_KINDS = ("formulas", "python", "simulator", "siting")
_NAME_LINE = 'name = "Starter"'


@click.command("new")
@click.argument("name", type=Path)
@click.option(
    "--kind",
    default=_KINDS[0],
    metavar="KIND",
    help="formulas (the default) writes NAME.toml; python, simulator and siting write the folder NAME.",
)
def command(name: Path, kind: str) -> None:
    """Write a commented starter problem that solves as it is."""
    reject_unknown("kind", [kind], _KINDS)
    target = _target(name, kind)
    title = json.dumps(target.name.removesuffix(".toml"), ensure_ascii=False)
    texts = {
        path.name: path.read_text(encoding="utf-8").replace(_NAME_LINE, f"name = {title}")
        for path in sorted((_STARTERS / kind).glob("*.*"))
    }
    if kind == "formulas":
        write_text(target, *texts.values())
        click.echo(f"Wrote {target}")
    else:
        _write_folder(target, texts)
        click.echo(f"Wrote {', '.join(texts)} in {target}")
    click.echo(f"Solve it with: designopt solve {shlex.quote(target.as_posix())}")


def _target(name: Path, kind: str) -> Path:
    if name.name in ("", "..") or not name.name.isprintable():
        raise InputError(f"{str(name)!r} cannot name a problem; give a name such as bracket")
    stem = name.name.removesuffix(".toml")
    target = name.parent / (f"{stem}.toml" if kind == "formulas" else stem)
    if os.path.lexists(target):
        raise InputError(f"{target} already exists; choose another name")
    return require_writable(target)


def _write_folder(folder: Path, texts: dict[str, str]) -> None:
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}); choose another name") from error
    try:
        for file_name, text in texts.items():
            write_text(folder / file_name, text)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
