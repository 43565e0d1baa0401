"""What passes between the daemon and its estimator process: pickles, each after its length."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

from availd.metrics.parts import Part
from availd.store.records import Tail

LENGTH = struct.Struct("!Q")


@dataclass(frozen=True)
class Refresh:
    now: float
    started: float
    tail: Tail | None
    """Set while the daemon polls, and so knows the states of the elements that have a probe."""


@dataclass(frozen=True)
class Snapshot:
    metrics: Part
    states: Mapping[str, tuple[str, str]]
    """The state and reason of each element that the daemon does not poll itself."""
    failures: Mapping[str, int]


@dataclass(frozen=True)
class Refreshed:
    snapshot: Snapshot | None
    """None if nothing has changed and no refresh is due."""
    needed: int
    """The first of the daemon's own events that the estimator has not seen."""
    store_fault: str | None


@dataclass(frozen=True)
class Call:
    """Calls `module:function` with the desk and the arguments. Only the estimator needs to import it."""

    function: str
    arguments: tuple[object, ...] = ()
