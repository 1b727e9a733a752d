"""Laying out sentences and tables for a terminal of any width and code page, without cutting a word."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import click
from rich.cells import cell_len

_WIDEST_SENTENCE = 110
_GUTTER = "  "
_BAR_CELLS = 10

GOOD, BAD, NOTABLE = {"fg": "green", "bold": True}, {"fg": "red", "bold": True}, {"fg": "cyan"}
Style = dict[str, Any] | None


@dataclass(frozen=True)
class Column:
    title: str
    right: bool = False
    optional: bool = False  # dropped if the table would not fit otherwise


class Page:
    """Text for stdout. Through a pipe nothing is wrapped, unless COLUMNS asks for it."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        self._wraps = sys.stdout.isatty() or "COLUMNS" in os.environ
        self._width = shutil.get_terminal_size().columns if self._wraps else sys.maxsize

    def show(self) -> None:
        click.echo("\n".join(self.lines).strip("\n"), color=False if os.environ.get("NO_COLOR") else None)

    def gap(self) -> None:
        if self.lines and self.lines[-1]:
            self.lines.append("")

    def say(self, text: str | None, style: Style = None, hanging: str = "") -> None:
        width = min(self._width, _WIDEST_SENTENCE) if self._wraps else self._width
        for paragraph in (text or "").splitlines():
            lines = textwrap.wrap(
                self._safe(paragraph),
                width,
                subsequent_indent=hanging,
                break_long_words=False,
                break_on_hyphens=False,
            )
            self.lines += [_styled(line, style) for line in lines]

    def bar(self, share: float | None) -> str:
        """A gauge that is full only from a share of 1."""
        if share is None:
            return ""
        full, empty = "█░" if self._safe("█░") == "█░" else "#."
        cells = int(min(share, 1) * _BAR_CELLS)
        return full * cells + empty * (_BAR_CELLS - cells)

    def table(
        self, columns: Sequence[Column], rows: Iterable[Sequence[str]], styles: Sequence[Style] = ()
    ) -> None:
        """Rows under their titles or, where that is too wide, each row as a short paragraph."""
        body = [[self._safe(cell) for cell in row] for row in rows]
        if not body:
            return
        titles = [self._safe(column.title) for column in columns]
        styles = styles or [None] * len(body)
        widths = {
            at: max(cell_len(row[at]) for row in (titles, *body))
            for at in range(len(columns))
            if any(row[at] for row in body)
        }
        for at in reversed(list(widths)):
            if columns[at].optional and not self._fits(widths):
                del widths[at]
        self.gap()
        if self._fits(widths):
            for row, style in zip((titles, *body), ({"bold": True}, *styles), strict=True):
                cells = (_padded(row[at], width, columns[at].right) for at, width in widths.items())
                self.lines.append(_styled(_GUTTER.join(cells).rstrip(), style))
        else:
            self.say(titles[0], {"bold": True})
            for row, style in zip(body, styles, strict=True):
                parts = [f"{titles[at].lower()} {row[at]}".strip() for at in widths if at and row[at]]
                self._record(row[0], parts, style)
        self.gap()

    def _record(self, name: str, parts: list[str], style: Style) -> None:
        """A paragraph that breaks between its parts where it can."""
        lines = [f"{name}:"]
        for part in [*(f"{part}," for part in parts[:-1]), *parts[-1:]]:
            if cell_len(f"{lines[-1]} {part}") <= min(self._width, _WIDEST_SENTENCE):
                lines[-1] += f" {part}"
            else:
                lines.append(_GUTTER + part)
        for line in lines:
            self.say(line, style, hanging=2 * _GUTTER)

    def _fits(self, widths: dict[int, int]) -> bool:
        return sum(widths.values()) + len(_GUTTER) * (len(widths) - 1) <= self._width

    def _safe(self, text: str) -> str:
        """Escapes for control characters and for what the code page lacks, made before any measuring."""
        if not text.isprintable():
            text = "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)
        return text.encode(self._encoding, "backslashreplace").decode(self._encoding)


def _padded(text: str, width: int, right: bool) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding


def _styled(text: str, style: Style) -> str:
    return click.style(text, **style) if style else text
