"""What is looked for on an agent, and what was found there."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from collector.devices.passwords import without_passwords

PARTS = (
    "interfaces",
    "ss7",
    "routes",
    "voice",
    "power",
    "fan",
    "processor",
    "ups",
    "aggregates",
    "neighbours",
)

Setting: TypeAlias = str | int | list[int]
Elements: TypeAlias = dict[str, dict[str, str | dict[str, Setting]]]
"""The `elements` of a configuration, to be written as YAML."""
Row: TypeAlias = dict[str, str]
"""The keys of an object, or the fields of a row of a routing table."""


class DiscoveryError(ValueError):
    """The agent is not configured or does not answer. The message has the likely fix."""


@dataclass(frozen=True)
class Filters:
    parts: frozenset[str] = frozenset(PARTS)
    in_use: bool = False
    """Whether to keep only the interfaces that are up."""
    match: re.Pattern[str] | None = None
    exclude: re.Pattern[str] | None = None

    def admits(self, *texts: str) -> bool:
        """Whether an interface with this name and description is wanted."""
        if self.exclude and any(map(self.exclude.search, texts)):
            return False
        return not self.match or any(map(self.match.search, texts))


class Identity(NamedTuple):
    """How a device presents itself in LLDP. Either field may be empty."""

    chassis: str = ""
    name: str = ""


@dataclass(frozen=True, eq=False)
class Linkset:
    block: str | None
    """The block of its links, or else its own element. None if nothing of it can be watched."""
    own: str = ""
    adjacent: str = ""
    """The point codes at its two ends, where the device gives them."""


class Route(NamedTuple):
    linkset: Linkset
    element: str | None


@dataclass
class Destination:
    name: str
    element: str | None
    routes: list[Route] = field(default_factory=list)

    @property
    def stands_alone(self) -> bool:
        """Whether its element must stand for its routes, since they cannot all be watched."""
        return bool(self.element) and not (self.routes and all(route.linkset.block for route in self.routes))


@dataclass(eq=False)
class SignallingPoint:
    """An agent's part in one SS7 network."""

    agent: str
    instance: str
    linksets: list[Linkset] = field(default_factory=list)
    destinations: dict[tuple[str, ...], Destination] = field(default_factory=dict)
    """By the fields that name each. The first is in the terms of a linkset's `adjacent`."""


def unused_name(stem: str, *taken: Container[str]) -> str:
    name, count = stem, 1
    while any(name in names for names in taken):
        count += 1
        name = f"{stem}-{count}"
    return name


@dataclass
class Findings:
    """What was found on one agent. The first element is the agent's own, and the others are behind it."""

    agent: str
    elements: Elements = field(default_factory=dict)
    aggregates: dict[str, list[str]] = field(default_factory=dict)
    """The members of each parallel block."""
    points: list[SignallingPoint] = field(default_factory=list)
    identity: Identity = field(default_factory=Identity)
    neighbours: list[tuple[str, Identity]] = field(default_factory=list)
    """Each LLDP neighbour, after the element of the port on which it is heard."""
    idle_ports: int = 0
    """How many of the interfaces among the elements are not up."""
    notes: list[str] = field(default_factory=list)
    """What was left out, and why."""

    def add_node(self, kind: str, **settings: str) -> None:
        self.elements.setdefault(self.agent, {kind: {"agent": self.agent, **settings}})

    def add(self, words: list[str], kind: str, settings: Mapping[str, Setting]) -> str:
        name = self.free_name(words)
        self.elements[name] = {kind: {"agent": self.agent, **settings}, "behind": self.agent}
        return name

    def free_name(self, words: list[str]) -> str:
        stem = "/".join([self.agent, *map(without_passwords, filter(None, words))])
        return unused_name(stem, self.elements, self.aggregates)

    def left_out(self, what: str, names: list[str]) -> None:
        if names:
            more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
            self.notes.append(f"left out {what}: {', '.join(names[:5])}{more}")
