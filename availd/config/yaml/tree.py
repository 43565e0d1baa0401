"""Plain data that remembers where each value stood."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

PACKED_SECTIONS = ("agents", "elements")
"""The sections whose entries may be `Packed`."""
HOLE = "\ue000"
"""A character for private use, which YAML reads as it would a letter."""

_decode = json.JSONDecoder().raw_decode


class Place(NamedTuple):
    file: str
    line: int
    row: str = ""
    """In a table's template: the file and number of the row that filled it in."""

    def __str__(self) -> str:
        return f"{self.row} (template at {self.file}:{self.line})" if self.row else f"{self.file}:{self.line}"


class Map(dict[str, Any]):
    __slots__ = ("places",)

    def __init__(self) -> None:
        self.places: dict[str, Place] = {}

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place

    def beneath(self, other: "Map") -> "Map":
        """These entries, overridden by those of `other`."""
        merged = Map()
        merged.update({**self, **other})
        merged.places = {**self.places, **other.places}
        return merged


class Seq(list[Any]):
    __slots__ = ("places",)

    def __init__(self) -> None:
        self.places: list[Place] = []


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """The layout that `Packed` entries share: one entry with holes for its words, and with its places."""

    value: Any
    first_line: int


@dataclass(slots=True)
class Packed:
    """One of many entries that are laid out alike. Mappings with places take five times the memory."""

    json: str
    model: Model
    place: Place


def hole(number: int) -> str:
    """Stands for a piece of text in the model of a `Packed` entry."""
    return f"{HOLE}{number}{HOLE}"


def json_format(model: Any) -> str | None:
    """For `str.format`, with a field for each hole. None if a key has a hole, since keys could then clash."""
    text = json.dumps(model, ensure_ascii=False, separators=(",", ":"))
    if re.search(rf'{HOLE}(?:[^"\\]|\\.)*":', text):
        return None
    return with_holes_as_fields(text)


def with_holes_as_fields(text: str) -> str:
    return re.sub(rf"{HOLE}(\d+){HOLE}", r"{\1}", text.replace("{", "{{").replace("}", "}}"))


def plain(node: Any) -> Any:
    """A node's data. A packed node gives ordinary dicts and lists, with no places."""
    return _decode(node.json)[0] if type(node) is Packed else node


def placed(node: Any) -> Any:
    """Like `plain`, but with the place of each value, which takes longer."""
    if type(node) is not Packed:
        return node
    file, line, row = node.place
    shift = line - node.model.first_line
    return _with_places(plain(node), node.model.value, lambda place: Place(file, place.line + shift, row))


def _with_places(data: Any, like: Any, moved: Callable[[Place], Place]) -> Any:
    if isinstance(like, Map):
        mapping = Map()
        for key, value in data.items():
            mapping.put(key, _with_places(value, like[key], moved), moved(like.places[key]))
        return mapping
    if isinstance(like, Seq):
        items = Seq()
        items += (_with_places(item, model, moved) for item, model in zip(data, like, strict=True))
        items.places = [*map(moved, like.places)]
        return items
    return data


def locate(node: Any, path: Iterable[str | int], place: Place) -> Place:
    """Where the value at `path` stands, or the nearest one around it."""
    for step in path:
        node = placed(node)
        try:
            node, place = node[step], node.places[step]
        except (AttributeError, LookupError, TypeError):
            continue
    return place
