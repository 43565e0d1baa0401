"""Fills a table's templates with the cells of one row.

A template is compiled once, into a function of the row. A cell only ever becomes text in a place that the
template gave it: it is not parsed as YAML, chooses no key, and names no secret.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from availd.config.key_types import number_keys
from availd.config.yaml.tree import Map, Place, Seq
from availd.errors import InputError
from availd.formats.numbers import TableNumbers, plain_number
from availd.spreadsheets.cells import FORMULA_ERROR, StoredNumber, listed_names
from availd.spreadsheets.escaping import unguarded
from collector.address import without_prefix
from collector.settings import Verbatim

MAX_DEPTH = 100

_PART = re.compile(r"\$\$?\{\w+\}|\{\{|\}\}|\{([^{}]+?)(\??(?:\.\.\.)?|\.\.\.\?)\}")
_KEYED_BY_NAME = frozenset({"labels", "layers", "options", "nodes", "credits"})
_ADDRESS_KEYS = frozenset({"uri", "url", "proxy", "nameservers"})
"""The keys in which an address is part of a longer text. `host` and its like drop a prefix themselves."""
_LEFT_OUT: Any = object()


_shared_place = lru_cache(64)(Place)


@dataclass(slots=True)
class Row:
    where: str
    cells: dict[str, str]
    numbers: TableNumbers
    nodes: dict[str, str] | None = None
    """For an edge of a graph, the ids of its `source` and its `target`."""

    def place(self, place: Place) -> Place:
        """A place in a template, as this row fills it in. Values on one line share theirs, to save memory."""
        return _shared_place(place.file, place.line, self.where)


Fill: TypeAlias = Callable[[Row], Any]


class _Column(NamedTuple):
    heading: str
    optional: bool
    lists: bool
    """Whether it is written `{Column...}`, because a cell lists several names."""


class _Several(tuple[str, ...]):
    """The texts that one text of a template makes from a cell that lists several names."""

    __slots__ = ()


class _Spot(NamedTuple):
    """What a part of a template stands for."""

    place: Place
    key: str = ""
    inherits: bool = False
    """Whether a value here has a default, so an empty cell may leave it out."""
    in_diagram: bool = False
    depth: int = 0


class Template:
    """The entries that each row of a table adds to one section, such as `elements`."""

    def __init__(self, section: str, entries: Map) -> None:
        self.columns: dict[str, Place] = {}
        """Each column that the template uses, with the first place that does."""
        self._values = 0
        self._listing: list[str] = []
        """The column of each text that stands for several."""
        spot = _Spot(Place("", 0), in_diagram=section in ("blocks", "topologies"))
        self._entries = []
        self._sizes: list[tuple[list[str], int, list[str]]] = []
        """For each entry: the listing column of its name, its count of values, and their listing columns."""
        for name, value in entries.items():
            at = spot._replace(place=entries.places[name])
            fill_name = self._text(name, at, several=True)
            of_name, self._values, self._listing = self._listing, 0, []
            self._entries.append((fill_name, self._value(value, at), at.place))
            self._sizes.append((of_name, self._values, self._listing))
            self._listing = []

    def size(self, row: Row) -> int:
        """Returns how many values the row makes."""

        def names(columns: list[str]) -> int:
            return sum(len(listed_names(row.cells[column])) for column in columns) if columns else 0

        return sum((names(of_name) or 1) * (values + names(inner)) for of_name, values, inner in self._sizes)

    def fill(self, row: Row) -> list[tuple[str, Any, Place]]:
        return [
            (name, value, row.place(place))
            for fill_name, fill_value, place in self._entries
            for name in _each(fill_name(row))
            if (value := _as_list(fill_value(row), row.place(place))) is not _LEFT_OUT
        ]

    def _value(self, node: Any, spot: _Spot) -> Fill:
        self._values += 1
        if spot.depth > MAX_DEPTH:
            raise InputError(
                f"{spot.place}: a template nests over {MAX_DEPTH} levels deep. Use named blocks."
            )
        if isinstance(node, Map):
            return self._mapping(node, spot._replace(depth=spot.depth + 1))
        if isinstance(node, Seq):
            return self._list(node, spot._replace(depth=spot.depth + 1, inherits=False))
        return self._text(node, spot, several=True) if isinstance(node, str) else lambda row: None

    def _mapping(self, node: Map, spot: _Spot) -> Fill:
        parts = []
        for key, value in node.items():
            place = node.places[key]
            if value is None and len(node) == 1 and spot.depth > 1 and key[:1].isupper():
                raise InputError(
                    f'{place}: YAML reads {{{key}}} as a mapping. Put it in quotes: "{{{key}}}".'
                )
            if columns_in(key) and spot.key not in _KEYED_BY_NAME:
                raise InputError(f"{place}: {key}: a cell can be a name or a value, but not a key.")
            if key == "file" and spot.key != "labels" and columns_in(str(value)):
                raise InputError(f"{place}: a cell cannot choose a secret's file. Give such entries by hand.")
            in_diagram = spot.in_diagram or (key == "model" and spot.depth == 1)
            # What a label holds is text, whatever the label is called.
            meaning = {"labels": "", "nodes": "", "layers": "mtbf", "credits": "target"}.get(spot.key, key)
            if (spot.key, key) == ("cell", "capacity"):
                meaning = "channels"  # A cell's capacity is a whole number, and an element's need not be.
            inner = _Spot(place, meaning, not in_diagram, in_diagram, spot.depth)
            of_key = _Spot(place, meaning if spot.key == "credits" else "")
            parts.append((self._text(key, of_key), self._value(value, inner), place))

        def fill(row: Row) -> Map:
            filled = Map()
            for fill_key, fill_value, place in parts:
                if (key := fill_key(row)) is not _LEFT_OUT and (value := fill_value(row)) is not _LEFT_OUT:
                    if spot.key == "credits" and key in filled:
                        raise InputError(f"{row.place(place)}: credits: {key} is given twice. Keep one.")
                    filled.put(key, _as_list(value, at := row.place(place)), at)
            return filled

        return fill

    def _list(self, node: Seq, spot: _Spot) -> Fill:
        parts = [
            (self._value(item, spot._replace(place=place)), place)
            for item, place in zip(node, node.places, strict=True)
        ]

        def fill(row: Row) -> Seq:
            filled = Seq()
            for fill_item, place in parts:
                items = _each(fill_item(row))
                filled.shortened |= not items
                for item in items:
                    filled.append(item)
                    filled.places.append(row.place(place))
            return filled

        return fill

    def _text(self, text: str, spot: _Spot, *, several: bool = False) -> Fill:
        """`several` says whether the text may stand for several, as a list's item may and a key may not."""
        literals, columns, has_secret = _split(text)
        if not columns:
            return lambda row: literals[0]
        if has_secret or any(literal.endswith("$") for literal in literals[:-1]):
            raise InputError(f"{spot.place}: a secret's variable cannot share a value with a column.")
        for column in columns:
            self.columns.setdefault(column.heading, spot.place)
        listing = [column.heading for column in columns if column.lists]
        if len(listing) > several:
            raise InputError(
                f"{spot.place}: a cell that lists names can fill a list, a value or an entry's name, "
                "and each takes only one such cell."
            )
        self._listing += listing
        number = number_keys().get(spot.key)
        is_address = spot.key in _ADDRESS_KEYS
        # `{MTBF}h` is as much one figure as `{MTBF}` is.
        inherits = spot.inherits and len(columns) == 1 and (number is not None or not any(literals))
        steps = [(*column, after) for column, after in zip(columns, literals[1:], strict=True)]

        def fault(row: Row, column: str, cause: str) -> InputError:
            return InputError(f"{row.place(spot.place)}: the cell under {column!r} {cause}")

        def fill(row: Row, name: str = "") -> Any:
            filled = literals[0]
            for column, optional, lists, after in steps:
                if not (cell := name if lists else row.cells[column]):
                    if optional or inherits:
                        return _LEFT_OUT
                    written = f"{{{column}{'...' * lists}?}}"
                    fix = f"Fill it in, leave the row out with `where`, or write {written} if it may be."
                    raise fault(row, column, f"is empty. {fix}")
                if cell[0] == "#" and FORMULA_ERROR.fullmatch(cell):
                    raise fault(row, column, f"holds the spreadsheet's error {cell}. Correct its formula.")
                filled += unguarded(without_prefix(cell) if is_address else cell) + after
            if number and isinstance(cell, StoredNumber):
                return plain_number(filled, ".", number)
            if number:
                try:
                    return row.numbers.plain(filled, number)
                except ValueError as error:
                    fix = "Give the table `decimal: point` or `decimal: comma`."
                    raise fault(row, columns[0].heading, f"{error} {fix}") from None
            return Verbatim(filled) if "$" in filled else filled

        def fill_each(row: Row) -> Any:
            texts = [fill(row, name) for name in listed_names(unguarded(row.cells[listing[0]])) or [""]]
            return _LEFT_OUT if texts[0] is _LEFT_OUT else _Several(texts)

        return fill_each if listing else fill


def _each(filled: Any) -> tuple[Any, ...]:
    if isinstance(filled, _Several):
        return filled
    return () if filled is _LEFT_OUT else (filled,)


def _as_list(filled: Any, place: Place) -> Any:
    """Returns several texts as a list, and anything else unchanged."""
    if not isinstance(filled, _Several):
        return filled
    items = Seq()
    items.extend(filled)
    items.places.extend([place] * len(filled))
    return items


def _split(text: str) -> tuple[list[str], list[_Column], bool]:
    """Returns the literal parts, the columns between them, and whether a secret is named."""
    literals, columns, has_secret, position = [""], [], False, 0
    for part in _PART.finditer(text):
        literals[-1] += text[position : part.start()]
        position = part.end()
        if part[1]:
            columns.append(_Column(part[1], "?" in part[2], "..." in part[2]))
            literals.append("")
        elif part[0].startswith("$"):
            literals[-1] += part[0]
            has_secret = True
        else:
            literals[-1] += part[0][0]
    literals[-1] += text[position:]
    return literals, columns, has_secret


def columns_in(text: str) -> list[str]:
    """Returns the headings of the columns that a template's text uses."""
    return [column.heading for column in _split(text)[1]]
