"""Numbers as spreadsheets print them: with a decimal point or comma, and with thousands separators."""

import re

MARKS = (".", ",")
# Text that a spreadsheet would run. In a CSV file it gets one more apostrophe, which reading takes off.
RUNS_AS_FORMULA = re.compile(r"'*\s*[-=+@]")

_SPACES = " '’"
_EXPONENT = "(?:[eE][-+−]?[0-9]+)?"
_SIGN = "[-+−–]?"
# Such as 1,234 or 1.234: a thousand times larger if the mark separates thousands.
_DOUBTFUL = rf"{_SIGN}[1-9][0-9]{{0,2}}[.,][0-9]{{3}}"


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _pattern(decimal: str) -> str:
    point, thousands = re.escape(decimal), re.escape(other_mark(decimal))
    groups = [rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+" for separator in (thousands, f"[{_SPACES}]")]
    lakhs = [r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"] if decimal == "." else []
    whole = "|".join(["[0-9]+", *groups, *lakhs])
    return rf"{_SIGN}(?:(?:{whole})(?:{point}[0-9]*)?|{point}[0-9]+){_EXPONENT}"


_NUMBER = {mark: re.compile(_pattern(mark)) for mark in MARKS}
_PROOF = {mark: re.compile(rf"(?m)^(?!{_DOUBTFUL}$)(?=.*[.,]){_pattern(mark)}$") for mark in MARKS}
_TO_PYTHON = {
    mark: str.maketrans({**dict.fromkeys(_SPACES + other_mark(mark)), mark: ".", "−": "-", "–": "-"})
    for mark in MARKS
}
_IS_DOUBTFUL = re.compile(_DOUBTFUL)
_BARE = {mark: re.compile(rf"[-+0-9eE\n{mark}]*") for mark in MARKS}


class Stored(str):
    """A number that a workbook holds as a number, so that its point is beyond doubt."""

    __slots__ = ()


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def doubtful_mark(text: str) -> str | None:
    """The mark in a number such as 1,234, which could be decimal or separate thousands."""
    return text[-4] if _IS_DOUBTFUL.fullmatch(text) and not isinstance(text, Stored) else None


def in_python_form(text: str, decimal: str = ".") -> str | None:
    """The number as float() reads it, or None. `decimal` decides only where both marks make sense."""
    for mark in (decimal, other_mark(decimal)):
        if _NUMBER[mark].fullmatch(text):
            return text.translate(_TO_PYTHON[mark])
    return None


def proven_marks(joined: str) -> set[str]:
    """The decimal marks that some line shows beyond doubt, as 0,5 and 1.234.567 both show the comma."""
    present = [mark for mark in MARKS if mark in joined]
    if len(present) == 1 and _PROOF[present[0]].search(joined):
        return set(present)
    return {mark for mark in MARKS if present and _PROOF[mark].search(joined)}


def sole_mark(joined: str) -> str | None:
    """The one mark of lines that hold nothing else but digits, signs and exponents."""
    return next((mark for mark in MARKS if _BARE[mark].fullmatch(joined)), None)


def half_unit(number: str) -> float:
    """Half a unit of the last digit of a number in Python's form."""
    digits, _, exponent = number.lower().partition("e")
    decimals = len(digits.partition(".")[2])
    return float(f"0.{'0' * decimals}5e{exponent or 0}")
