"""Which element a name in an event file stands for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from availd.formats.text import listed
from availd.spreadsheets.escaping import unguarded

# The last label of a domain starts with a letter, which tells it from an address or a subinterface.
_WITH_DOMAIN = re.compile(r"[\w-]+(\.[\w-]+)*\.[^\W\d][\w-]*")


class KnownNames:
    """The configured names, and the previous ones in `renames`."""

    def __init__(self, configured: Iterable[str], renames: Mapping[str, str]) -> None:
        self.present = {name: name for name in configured} | dict(renames)
        """The present name for each known one."""
        self._whole: dict[str, set[str]] = {}
        self._shortened: dict[str, set[str]] = {}
        for name, present in self.present.items():
            self._whole.setdefault(key := _key(name), set()).add(present)
            for short in _shorter(key):
                self._shortened.setdefault(short, set()).add(present)

    def __contains__(self, name: object) -> bool:
        return bool(self.fitting(str(name)))

    def fitting(self, name: str) -> set[str]:
        """Returns the elements that have this name but for its letter case, or else but for a domain."""
        if name in self.present:
            return {self.present[name]}
        key = _key(name)
        found = (self._whole.get(key), self._shortened.get(key), *map(self._whole.get, _shorter(key)))
        return next(filter(None, found), set())


class Spelling:
    """Gives each element one name, however a file's `cells` spell it."""

    def __init__(self, known: KnownNames, cells: Iterable[str]) -> None:
        self.names: dict[str, str] = {}
        """The element of each cell."""
        self._changed: dict[str, str] = {}
        self._doubtful: dict[str, set[str]] = {}
        fitting = {cell: known.fitting(unguarded(cell)) for cell in dict.fromkeys(cells)}
        # sbc-1.north and sbc-1.south are two hosts, so neither is taken for the element sbc-1.
        keys = {(_key(cell), element) for cell, elements in fitting.items() for element in elements}
        shortened = {(short, element) for key, element in keys for short in _shorter(key)}
        hosts = Counter(element for key, element in keys - shortened if any(_shorter(key)))
        first_spelling: dict[str, str] = {}
        for cell, elements in fitting.items():
            if (typed := unguarded(cell)) in known.present:
                self.names[cell] = known.present[typed]
                continue
            typed = unicodedata.normalize("NFC", typed)
            name = min(elements, default="")
            if len(elements) != 1 or (hosts[name] > 1 and _key(typed) != _key(name)):
                name = first_spelling.setdefault(_key(typed), typed)
                if elements:
                    self._doubtful[name] = elements
            if name != typed:
                self._changed[typed] = name
            self.names[cell] = name

    def notes(self) -> Iterator[str]:
        if self._changed:
            pairs = ", ".join(f"{typed!r} as {name!r}" for typed, name in islice(self._changed.items(), 3))
            yield f"read {pairs}{', and so on' if len(self._changed) > 3 else ''}."
        for name, elements in islice(self._doubtful.items(), 3):
            yield (
                f"{name!r} may or may not be {listed([*map(repr, sorted(elements))])}, so it stays apart. "
                "List it under the previous_names of the right element."
            )


def _key(name: str) -> str:
    key = unicodedata.normalize("NFC", name.strip()).casefold()
    return key[:-1] if key.endswith(".") and _WITH_DOMAIN.fullmatch(key[:-1]) else key


def _shorter(key: str) -> Iterator[str]:
    """Yields a host's name with less and less of its domain."""
    if len(key) <= 253 and _WITH_DOMAIN.fullmatch(key):
        while "." in key:
            key = key.rpartition(".")[0]
            yield key
