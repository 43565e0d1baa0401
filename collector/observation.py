"""What a probe saw, and the confirmed changes that follow from it. Times are seconds since the epoch."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class State(StrEnum):
    UNKNOWN = "unknown"
    UP = "up"
    DOWN = "down"
    SHUT = "shut"


UNKNOWN, UP, DOWN, SHUT = State
"""The states as globals, for code that runs at every poll: Python 3.11 is slow to look up enum members."""


@dataclass(frozen=True, slots=True)
class InferredOutage:
    """An outage that began and ended between two polls, known from the peer's own clocks or counters."""

    start: float
    end: float
    reason: str


@dataclass(frozen=True, slots=True)
class CallQuality:
    """An answered test call. Loss and jitter are those of the round trip, and known only from an echo."""

    setup_seconds: float
    loss_ratio: float | None = None
    jitter_seconds: float | None = None


@dataclass(frozen=True, slots=True)
class Counts:
    """What a device's counters added in the `seconds` before a poll. Successes lag behind attempts."""

    attempts: int = 0
    successes: int = 0
    seconds: float = 0.0
    restarted: bool = False
    """Whether the device has begun again, so that no earlier call is still in flight."""


@dataclass(slots=True)
class Observation:
    """One probe's verdict on one element.

    `reason` is a word from a small, fixed set (`timeout`, `503`, `agent_silent`): it is stored and becomes a
    metric label. `detail` is a sentence for a person, with the likely fix. Neither holds a secret.
    """

    state: State
    reason: str = ""
    detail: str = ""
    round_trip_seconds: float | None = None
    inferred: InferredOutage | None = None
    conclusive: bool = False
    """Whether the state needs no confirmation, as when a device announces it in a trap."""
    read_to_end: bool = False
    """Whether the poller read all that had arrived before it timed out, which rules out our lateness."""
    retried_seconds: float = 0.0
    """How long after a silent probe began a recovered peer would still have answered it."""
    warning: str = ""
    """Why an `up` may mean less than it seems."""
    call: CallQuality | None = None
    loss: float = 1.0
    """While the state is down, the share of the element's work that fails. Under 1 in a partial outage."""
    counts: Counts | None = None
    """With `up`, the traffic from which a loss may follow, if the probe has a `normal_ratio`."""


@dataclass(frozen=True, slots=True)
class Change:
    """A confirmed change of state. The changes of one element come in order of time."""

    time: float
    element: str
    state: State
    reason: str = ""
    inferred: bool = False
    loss: float = 1.0
    """As in `Observation`. A change from down to down with another loss continues the same outage."""


@dataclass(frozen=True, slots=True)
class Blip:
    """Failed probes of an element that stayed up, from the first of them to the next good one."""

    element: str
    start: float
    end: float
    reason: str


class ProbeResult(NamedTuple):
    """The result of one probe that another collector sent."""

    start: float
    end: float
    up: bool
