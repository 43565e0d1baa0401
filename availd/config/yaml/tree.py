"""Plain data that remembers where each value stood."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Place(NamedTuple):
    file: str
    line: int
    row: str = ""
    """For a value from a table's template, the file and number of the row that filled it in."""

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
        """Returns this mapping's entries, overridden by those of `other`."""
        merged = Map()
        merged.update({**self, **other})
        merged.places = {**self.places, **other.places}
        return merged


class Seq(list[Any]):
    __slots__ = ("places", "shortened")

    def __init__(self) -> None:
        self.places: list[Place] = []
        self.shortened = False
        """Whether a table's row left an item out, with a cell that is allowed to be empty."""


def locate(node: Any, path: Iterable[str | int], place: Place) -> Place:
    """Returns the place of the value at `path`, or of the nearest value that encloses it."""
    for step in path:
        try:
            node, place = node[step], node.places[step]
        except (AttributeError, LookupError, TypeError):
            continue
    return place
