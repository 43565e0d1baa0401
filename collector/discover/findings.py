"""What is looked for on an agent, and what was found there."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

PARTS = ("interfaces", "ss7", "power", "fan", "processor", "ups", "aggregates", "neighbours")

Setting: TypeAlias = str | int | list[int]
Elements: TypeAlias = dict[str, dict[str, str | dict[str, Setting]]]
"""The `elements` of a configuration, to be written as YAML."""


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


@dataclass
class Findings:
    """What was found on one agent. The first element is the agent's own, and the others are behind it."""

    agent: str
    elements: Elements = field(default_factory=dict)
    aggregates: dict[str, list[str]] = field(default_factory=dict)
    """The members of each parallel block."""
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
        name = stem = "/".join([self.agent, *filter(None, words)])
        count = 1
        while name in self.elements or name in self.aggregates:
            count += 1
            name = f"{stem}-{count}"
        return name

    def left_out(self, what: str, names: list[str]) -> None:
        if names:
            more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
            self.notes.append(f"left out {what}: {', '.join(names[:5])}{more}")
