"""Formula text to expression trees. Nothing in a formula is ever executed."""

import math
import re
import unicodedata
from dataclasses import dataclass

from designopt.errors import InputError, unknown
from designopt.model.expression import (
    REDUCTIONS,
    UNARY_FUNCTIONS,
    Call,
    Name,
    Node,
    Number,
    Power,
    Product,
    Sum,
)

MAX_LENGTH = 100_000
MAX_DEPTH = 100

PI_NAMES = ("pi", "π")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)|(?P<symbol>\*\*|<=|>=|==|[^\s\u200b\ufeff])"
)
# What papers and word processors print, and what it means.
_SPELLINGS = {
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("<≤⩽≦", "<="),
    **dict.fromkeys(">≥⩾≧", ">="),
    "=": "==",
    "**": "^",
}
_FUNCTION_SPELLINGS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
_COMPARISONS = ("<=", ">=", "==")


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def parse_formula(text: str) -> Node:
    parser = _Parser(text)
    node = parser.sum()
    if parser.next.text in _COMPARISONS:
        raise parser.error("a comparison belongs among the constraints")
    parser.finish()
    return node


def parse_comparison(text: str) -> tuple[list[Node], str]:
    """The two or three sides of a constraint, and the one relation between them."""
    parser = _Parser(text)
    sides, relation = [parser.sum()], parser.next.text
    while parser.next.text in _COMPARISONS:
        if len(sides) == 3 or parser.next.text != relation or (len(sides) == 2 and relation == "=="):
            raise parser.error("write 'a <= b', 'a == b' or 'a <= b <= c', or split the constraint in two")
        parser.take()
        sides.append(parser.sum())
    parser.finish()
    if len(sides) == 1:
        raise parser.error("a constraint needs <=, >= or ==")
    return sides, relation


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the formula is longer than {MAX_LENGTH:,} characters; split it into parts")
        self._text = text
        self._matches = _TOKEN.finditer(text)
        self._depth = 0
        self.next = self._read()

    def _read(self) -> _Token:
        match = next(self._matches, None)
        if match is None:
            return _Token("end", "", len(self._text.rstrip()))
        return _Token(match.lastgroup or "", _SPELLINGS.get(match[0], match[0]), match.start())

    def take(self) -> _Token:
        token, self.next = self.next, self._read()
        return token

    def error(self, message: str, token: _Token | None = None) -> InputError:
        position = (token or self.next).position
        start = max(0, position - 40)
        shown = re.sub(r"\s", " ", self._text[start : position + 30])
        return InputError(f"{message}\n    {shown}\n    {' ' * (position - start)}^")

    def finish(self) -> None:
        if self.next.kind != "end":
            raise self._unexpected(f"{self.next.text!r} cannot stand here; remove it")

    def _expect(self, symbol: str) -> None:
        if self.next.text != symbol:
            raise self._unexpected(f"{symbol!r} is missing here")
        self.take()

    def _unexpected(self, otherwise: str) -> InputError:
        if self.next.kind in ("name", "number") or self.next.text in ("(", "√"):
            return self.error(f"an operator is missing before {self.next.text!r}; write * to multiply")
        if self.next.text == ",":
            return self.error("a comma cannot stand here; write numbers as 1234.5")
        return self.error(otherwise)

    def sum(self) -> Node:
        parts = [(1, self._product())]
        while self.next.text in ("+", "-"):
            parts.append((1 if self.take().text == "+" else -1, self._product()))
        return parts[0][1] if len(parts) == 1 else Sum(tuple(parts))

    def _product(self) -> Node:
        first, rest = self._signed(), []
        while self.next.text in ("*", "/"):
            rest.append((self.take().text, self._signed()))
        return Product(first, tuple(rest)) if rest else first

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"the formula nests deeper than {MAX_DEPTH} levels; split it into parts")
        node: Node
        if self.next.text in ("+", "-"):
            node = Sum(((1 if self.take().text == "+" else -1, self._signed()),))
        elif self.next.text == "√":
            self.take()
            node = Call("sqrt", (self._signed(),))
        else:
            node = self._power()
        self._depth -= 1
        return node

    def _power(self) -> Node:
        base = self._atom()
        if self.next.kind == "superscript":
            return Power(base, Number(float(self.take().text.translate(_FROM_SUPERSCRIPT))))
        if self.next.text == "^":
            self.take()
            return Power(base, self._signed())
        return base

    def _atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            value = float(token.text.replace("−", "-"))
            if math.isinf(value):
                raise self.error("this number is too large; the limit is 1.8e308", token)
            return Number(value)
        if token.text in PI_NAMES:
            return Number(math.pi)
        if token.kind == "name":
            return self._call(token) if self.next.text == "(" else self._reference(token)
        if token.text == "(":
            node = self.sum()
            self._expect(")")
            return node
        found = "the end" if token.kind == "end" else repr(token.text)
        raise self.error(f"expected a number, a name or '(', but found {found}", token)

    def _call(self, token: _Token) -> Node:
        function = _FUNCTION_SPELLINGS.get(token.text, token.text)
        known = (*UNARY_FUNCTIONS, *REDUCTIONS)
        if function not in known:
            hint = f"To multiply, write {function} * (...)."
            raise self.error(f"{unknown('function', function, known)} {hint}", token)
        self.take()
        arguments = [self.sum()]
        while self.next.text == ",":
            self.take()
            arguments.append(self.sum())
        self._expect(")")
        if function in UNARY_FUNCTIONS and len(arguments) > 1:
            raise self.error(f"{function} takes one argument, not {len(arguments)}", token)
        return Call(function, tuple(arguments))

    def _reference(self, token: _Token) -> Node:
        name, index = token.text, self._index()
        if self.next.text == ".":
            self.take()
            if self.next.kind != "name":
                raise self.error("a column's name must follow the dot")
            name += f".{self.take().text}"
            index = self._index() if index is None else index
        return Name(unicodedata.normalize("NFC", name), index)

    def _index(self) -> int | None:
        if self.next.text != "[":
            return None
        self.take()
        sign = self.take().text if self.next.text == "-" else ""
        if not re.fullmatch("[0-9]{1,9}", self.next.text):
            raise self.error("an index must be a whole number, as in x[0]")
        index = int(sign + self.take().text)
        self._expect("]")
        return index
