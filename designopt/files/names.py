"""Matching names that people spell a little differently from one place to the next."""

import unicodedata
from collections.abc import Callable, Iterable

from designopt.errors import InputError, unknown


def name_key(text: str) -> str:
    """What is left of a name without its case, its spaces and its Unicode form."""
    return "".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold()).split())


def column_key(text: str) -> str:
    """As `name_key`, and "Annual cost" is also annual_cost."""
    return name_key(text).replace("_", "").replace("-", "")


class Names:
    """Finds names in a list. An exact match wins, since d and D may both be there."""

    def __init__(self, names: Iterable[str], key: Callable[[str], str] = name_key) -> None:
        self._names = list(names)
        self._key = key
        self._exact = {name: at for at, name in reversed(list(enumerate(self._names)))}
        self._loose: dict[str, list[int]] = {}
        for name, at in self._exact.items():
            self._loose.setdefault(key(name), []).insert(0, at)

    def matches(self, name: str) -> list[int]:
        return [self._exact[name]] if name in self._exact else self._loose.get(self._key(name), [])

    def position(self, name: str, kind: str) -> int:
        found = self.matches(name)
        if not found:
            raise unknown(kind, name, self._names)
        if len(found) > 1:
            first, second = (self._names[at] for at in found[:2])
            raise InputError(f"the {kind} {name!r} could be {first!r} or {second!r}; spell it as one of them")
        return found[0]
