"""Reading text, TOML and JSON files, in whatever encoding an editor saved them."""

import difflib
import json
import re
import tomllib
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from designopt.errors import InputError
from designopt.files.encodings import UnclearEncoding, code_page, spelt_in, unicode_encoding

MAX_BYTES = 500_000_000
MAX_TOML_BYTES = 20_000_000
MAX_NESTING = 50

_SAVE_AS_UTF8 = "save the file as UTF-8"
_TOML_PLACE = re.compile(r"\(at line (\d+), column (\d+)\)")
# What a faulty line looks like, and what its writer most likely needs to hear.
_TOML_HINTS = (
    (r"[“”„‘’]", 'use straight quotes ("), not curly ones'),
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, as in 0.5"),
    (r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))", "put a digit on both sides of the point, as in 0.5 or 5.0"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"^[^\"'#]*=\s*−", "write a minus sign as -"),
    (r"^[^\"'#]*\{[^}]*$", "keep { ... } on one line, and close it"),
    (r"^\s*\w+ +\w[^=]*=", "put a name with spaces in quotes, or join it with _"),
    (r"^[^\"'={]*=\s*[^\s\"'{\[][^\"']*$", "put a formula or other text in quotes"),
)
# A string, a comment, or a key that is not in quotes.
_TOML_PIECE = re.compile(
    r'"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"?|\'[^\'\n]*\'?|#[^\n]*'
    r"|(?P<key>[\w\u0300-\u036f]+)|(?P<space>[\u00a0\u2000-\u200b\u202f\ufeff])",
    re.DOTALL,
)
_AFTER_KEY = re.compile(r"[ \t\u00a0]*[=.\]]")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file")
        too_large = path.stat().st_size > limit
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = b"" if too_large else file.read(limit + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}); {_path_fix(path)}") from error
    if too_large or len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 10**6} MB")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None, fix: str = _SAVE_AS_UTF8) -> str:
    """The text, with plain line ends. `encoding` is used only if the bytes are not plainly Unicode."""
    shown = unicode_encoding(data)
    if shown is None and 0 in data and encoding is None:
        raise _not_text(path)
    encoding = shown or encoding or code_page({path: data}, fix)
    try:
        text = spelt_in(data, encoding)
    except UnicodeError as error:
        piece = getattr(error, "object", data)
        line = data.count(b"\n", 0, data.find(piece) + getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text; {fix}") from error
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise _not_text(path)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MAX_TOML_BYTES)
    try:
        return _parse_toml(decode(data, path), path)
    except UnclearEncoding:
        # The doubt does not matter if it lies in comments alone.
        first, second = (_parse_toml(spelt_in(data, page, "replace"), path) for page in ("cp1250", "cp1252"))
        if first != second:
            raise
        return first


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return _require_shallow(json.loads(text), path)
    except RecursionError:
        raise _too_deep(path) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error


def _path_fix(path: Path) -> str:
    if not str(path).isprintable():
        return 'in "double quotes" a backslash starts an escape, so write the path with /'
    with suppress(OSError):
        beside = {each.name.casefold(): each.name for each in islice(path.parent.iterdir(), 2000)}
        for near in difflib.get_close_matches(path.name.casefold(), beside, n=1, cutoff=0.75):
            if beside[near] != path.name:
                return f"did you mean {beside[near]!r}?"
    return "check the path"


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    if not text.isascii():
        text = _TOML_PIECE.sub(_as_strict_toml, text)
    # The parser's time grows with the square of a dotted key's length.
    if re.search(rf"(?m)^[ \t\[]*+(?:[\w\"' -]++\.){{{MAX_NESTING}}}[\w\"' .-]*+[=\]]", text):
        raise _too_deep(path)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise _toml_error(str(error), text, path) from error
    _require_shallow(document, path)
    return document


def _as_strict_toml(piece: re.Match[str]) -> str:
    """TOML wants quotes around a name such as τ, and takes no pasted space; people expect otherwise."""
    if piece["space"]:
        return " "
    is_key = piece["key"] and not piece[0].isascii() and _AFTER_KEY.match(piece.string, piece.end())
    return f'"{piece[0]}"' if is_key else piece[0]


def _toml_error(complaint: str, text: str, path: Path) -> InputError:
    place = _TOML_PLACE.search(complaint)
    lines = text.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:200]
    reason = re.sub(r" \(at [^(]*\)$", "", complaint)[:200]
    hint = next((hint for pattern, hint in _TOML_HINTS if re.search(pattern, line)), "correct this line")
    if re.search("overwrite|twice|Duplicate", reason):
        hint = "this name is given twice, so rename or remove one"
    return InputError(f"{path}, line {number}: not valid TOML ({reason}); {hint}\n    {line}")


def _require_shallow(document: Any, path: Path) -> Any:
    level = [document]
    for _ in range(MAX_NESTING):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [item for each in nested for item in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise _too_deep(path)
    return document


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: its entries nest deeper than the limit of {MAX_NESTING} levels")


def _not_text(path: Path) -> InputError:
    return InputError(f"{path}: this is not a text file; check the path, or save it as text in UTF-8")
