"""What the store holds. Times are milliseconds since the epoch."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from availd.formats.recurrence import Recurrence
from availd.process.scope import Scope as Scope

NOT_WATCHED = "not_watched"
BLIP = "blip"
"""The `state` of an event that changes no state: failed probes of an element that stayed up."""


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


class Event(NamedTuple):
    sequence: int
    """The event's number within its run. An event that is delivered twice is recognised by it."""
    time_ms: int
    element: str
    state: str
    reason: str = ""
    flags: str = ""
    """Words with spaces between them: `inferred`, `false`. For a blip, its length in milliseconds."""
    loss: float = 1.0
    """While the state is down, the share of the element's work that fails. Under 1 in a partial outage."""
    ticket: str = ""
    category: str = ""


@dataclass(frozen=True, slots=True)
class Run:
    kind: Literal["watch", "import", "fill"]
    """A fill is what a collector saw, stored late. It counts only where no watch knows the state."""
    source: str
    """The host that watched, or the file that was imported."""
    started_ms: int
    until_ms: int
    """The last heartbeat: its events hold until then."""
    scope: Scope = field(default=Scope())
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    closed: bool = False
    superseded_ms: int | None = None
    """When a later run took over its elements. What it saw from then on does not count.

    For an import: when it was withdrawn.
    """
    next_sequence: int = 0
    heard_ms: int = 0
    """When the heartbeat arrived, by the database's clock. Against `until_ms` it shows clock skew."""

    @property
    def end_ms(self) -> int:
        return self.until_ms if self.superseded_ms is None else min(self.until_ms, self.superseded_ms)


class Peer(NamedTuple):
    """What one collector last told the others of its scope. It is no part of the history."""

    token: str
    scope: str
    heard_ms: int
    report: str


class Tail(NamedTuple):
    """The newest events of this daemon's own run, which the store may not hold yet."""

    run: Run
    events: Sequence[Event]


class VersionRow(NamedTuple):
    """A service as a daemon loaded it."""

    number: int
    time_ms: int
    service: str
    body: str | None
    """The service's diagram, target and terms, as JSON. None once it has left the configuration."""


@dataclass(frozen=True)
class Correction:
    """What an operator has said about some elements. It is applied when figures are computed."""

    kind: Literal["maintenance", "false", "note", "outage", "diagram", "terms"]
    elements: tuple[str, ...]
    spans_ms: tuple[tuple[int, int], ...]
    """When the correction applies or, with a `recurrence`, the times within which it recurs."""
    text: str = ""
    recurrence: Recurrence | None = None
    number: int = 0
    """The correction's number. Several parts have the same one, where their elements have different times."""
    entered_ms: int = 0
    withdrawn_ms: int | None = None
    outage: bool = False
    """For maintenance, whether the elements are really taken out."""
    author: str | None = None
    """Who entered the correction. None for one from before authors were recorded."""
    withdrawn_by: str | None = None
    version: str | None = None
    """For the kinds `diagram` and `terms`, the backdated version.

    `elements` then holds the service's name.
    """
    loss: float = 1.0
    """For the kind `outage`, the share of the elements' work that failed."""
    ticket: str = ""
    category: str = ""
    for_customers: bool = False
    """Whether the text may be shown to customers."""

    @cached_property
    def occurrences(self) -> list[tuple[float, float]]:
        """The start and end of each occurrence, in seconds."""
        spans = [(start / 1000, end / 1000) for start, end in self.spans_ms]
        return [each for span in spans for each in self.recurrence.spans(*span)] if self.recurrence else spans
