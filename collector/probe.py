"""What a kind of probe provides, and what it is given.

A kind is a `Probe` subclass, which holds an element's settings and opens a `Poller`. Registering it in
`collector.kinds` makes it a configuration key. `availd check` loads every `Probe` class and must stay quick,
so a poller that needs a heavy library is imported inside `open`. See docs/contributing/adding-a-probe.md.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, ClassVar, Protocol, TypeAlias, TypeVar

from collector.observation import Observation
from collector.settings import Settings

if TYPE_CHECKING:
    from collector.devices.agents import Agent, SnmpSettings
    from collector.devices.profile import Profile

Trace: TypeAlias = Callable[[str], None]
"""A function that is told what was sent and what came back, for `availd probe`. Never give it a secret."""


class Poller(Protocol):
    """Asks one peer about one or more elements."""

    async def poll(self, trace: Trace | None = None) -> Sequence[Observation]:
        """One observation for each target, in their order. Calls never overlap.

        The poller enforces the targets' timeout. A fault on our side, such as a lack of file descriptors,
        is `unknown` and never `down`.
        """

    def close(self) -> None: ...


Finish: TypeAlias = Callable[[Sequence[Observation]], None]


class DirectPoller(ABC):
    """A poller that can also poll with no task, which would cost more than all the rest of a small poll."""

    __slots__ = ()

    @abstractmethod
    def begin(self, finish: Finish) -> bool:
        """Begin a poll, or return False to have `poll` awaited instead.

        `finish` is called later, with what `poll` would return, unless the poller is closed first.
        """


class Resource(Protocol):
    """Something that pollers share, such as a socket or an SNMP engine."""

    async def aclose(self) -> None: ...


R = TypeVar("R", bound=Resource)


class Context(Protocol):
    """The collector, as a poller sees it."""

    @property
    def inventory(self) -> Inventory:
        """What is being watched now."""

    @property
    def one_off(self) -> bool:
        """Whether this is work such as `availd probe`, which must leave a running daemon's ports alone."""

    def now(self) -> float:
        """The time on the event log's clock."""

    def shared(self, factory: Callable[[Context], R]) -> R:
        """The one resource that `factory` makes. It is made on first use and closed with the collector."""

    def poll_now(self, poller: Poller) -> None:
        """Poll out of turn, or straight after the poll that is under way."""

    def count(self, counter: str, label: str) -> None:
        """Add one to a counter of the collector's own work, such as (`traps`, `accepted`)."""

    def gauge(self, gauge: str, label: str, value: float | None) -> None:
        """Set a figure of the collector's own work, such as (`snmp_max_oids`, an agent). None removes it."""


@dataclass(frozen=True, slots=True)
class Pace:
    """How often a kind of probe asks, unless the configuration says otherwise. Durations are in seconds."""

    interval: float = 5.0
    timeout: float = 2.0
    shortest_interval: float = 0.0
    """The shortest proper interval. `availd check` warns of less, and polls out of turn keep to it."""
    why: str = ""
    """The reason for `shortest_interval`, as that warning gives it."""
    costly: bool = False
    """Whether a probe costs money. Such a kind is never polled out of turn, so its interval caps the bill."""


class Probe(Settings):
    """How one element is watched."""

    kind: ClassVar[str]
    """The configuration key, and the `probe` label of metrics."""
    pace: ClassVar[Pace] = Pace()
    recheckable: ClassVar[bool] = False
    """Whether a standby collector may send this probe while the active one does too.

    Leave it False for a probe that holds a session, costs money or is rationed by a standard.
    """

    is_attempt: ClassVar[bool] = False
    """Whether each probe is itself an attempt, as a test call is. Otherwise attempts come as `counts`."""

    def normal_ratio(self) -> float | None:
        """The share of attempts that succeed while all is well, if a lower one is to be logged as a loss."""
        return None

    def batch(self, inventory: Inventory) -> Hashable | None:
        """The key by which targets share a poller, given equal intervals and timeouts. None shares none."""
        return None

    def depends_on(self, inventory: Inventory) -> object:
        """Settings outside this probe, such as its agent's. A reload that changes them reopens the poller."""
        return None

    def peer_host(self, inventory: Inventory) -> str:
        """The name or address that this probe sends to: by default its agent's, or its field `host`."""
        agent = agent_of(self)
        return getattr(inventory.agents.get(agent) if agent else self, "host", "")

    def descriptors(self) -> int:
        """How many file descriptors a poller holds for itself."""
        return 1

    def check(self, inventory: Inventory) -> None:
        """Raise ValueError, with the fix, if this probe does not fit the rest of the configuration."""

    def warning(self, inventory: Inventory) -> str:
        """What is valid but misleading in this probe, as `availd check` prints it after "NAME has"."""
        return ""

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        """The poller for a batch, whose first target has this probe. It sends nothing until it is polled."""
        raise NotImplementedError


def agent_of(probe: Probe) -> str | None:
    """The entry of `agents` that a probe asks. A kind that uses one names it in its attribute `agent`."""
    return getattr(probe, "agent", None) if _may_have_agent(type(probe)) else None


@cache
def _may_have_agent(kind: type[Probe]) -> bool:
    """Whether a kind may have `agent`. This is cached, as pydantic is slow to find an attribute missing."""
    return "agent" in kind.model_fields or hasattr(kind, "agent") or kind.model_config.get("extra") == "allow"


@dataclass(frozen=True, slots=True)
class Target:
    """An element to poll. Durations are in seconds."""

    name: str
    probe: Probe
    interval: float = Probe.pace.interval
    timeout: float = Probe.pace.timeout
    fail_after: int = 3
    recover_after: int = 2
    behind: tuple[str, ...] = ()
    """Elements on the monitor's path to this one, any one of which is enough to reach it."""
    settle: float = 30.0
    """How long the element may take to answer again after its path has recovered."""


@dataclass(frozen=True)
class Inventory:
    """Everything that a collector watches."""

    targets: Mapping[str, Target]
    agents: Mapping[str, Agent] = field(default_factory=dict)
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    """The user's own profiles of devices."""
    snmp: SnmpSettings | None = None
    witnesses: tuple[str, ...] = ()
    """Targets whose answers prove that the collector's own network works."""
