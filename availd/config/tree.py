"""Plain data that remembers where each value stood."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

PACKED_SECTIONS = ("agents", "elements")
"""Those whose entries may be `Packed`."""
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


@dataclass(slots=True)
class Packed:
    """One of many entries that are laid out alike. Mappings with places take five times the memory."""

    json: str
    like: Any
    """An entry with the same keys, whose lines count from that of its name."""
    place: Place


def hole(number: int) -> str:
    """Stands for a piece of text in the model of a `Packed` entry."""
    return f"{HOLE}{number}{HOLE}"


def json_format(model: Any) -> str | None:
    """For `str.format`, with a field for each hole. None if a key has a hole, since keys could then clash."""
    text = json.dumps(model, ensure_ascii=False, separators=(",", ":"))
    if re.search(rf'{HOLE}(?:[^"\\]|\\.)*":', text):
        return None
    return re.sub(rf"{HOLE}(\d+){HOLE}", r"{\1}", text.replace("{", "{{").replace("}", "}}"))


def plain(node: Any) -> Any:
    """The data of a node that may be packed. It need have no places."""
    return _decode(node.json)[0] if type(node) is Packed else node


def placed(node: Any) -> Any:
    """The same with its places, which takes longer."""
    return _with_places(plain(node), node.like, node.place) if type(node) is Packed else node


def _with_places(data: Any, like: Any, start: Place) -> Any:
    node: Map | Seq
    if isinstance(like, Map):
        node = Map()
        for key, value in data.items():
            place = start._replace(line=start.line + like.places[key].line)
            node.put(key, _with_places(value, like[key], start), place)
    elif isinstance(like, Seq):
        node = Seq()
        node += (_with_places(item, model, start) for item, model in zip(data, like, strict=True))
        node.places = [start._replace(line=start.line + place.line) for place in like.places]
    else:
        return data
    return node


def locate(node: Any, path: Iterable[str | int], place: Place) -> Place:
    """Where the value at `path` stands, or the nearest one around it."""
    for step in path:
        node = placed(node)
        try:
            node, place = node[step], node.places[step]
        except (AttributeError, LookupError, TypeError):
            continue
    return place
