"""What passes between the daemon and its estimator process: pickles, each after its length.

A request's type says what its reply is, and its `answer` runs in the estimator process. Layers above this one
add requests of their own.
"""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from availd.config.model import Config
from availd.results.live import LiveFigures, ShareStatus
from availd.store.records import Tail

if TYPE_CHECKING:
    from availd.worker.estimator import Estimator

T = TypeVar("T")

LENGTH = struct.Struct("!Q")


class EstimatorRequest(ABC, Generic[T]):
    @abstractmethod
    def answer(self, estimator: "Estimator") -> T: ...


@dataclass(frozen=True)
class Crashed:
    """The reply to a request that raised anything but InputError, which is sent back as it is."""

    traceback: str


@dataclass(frozen=True)
class Configure(EstimatorRequest[None]):
    config: Config

    def answer(self, estimator: "Estimator") -> None:
        estimator.configure(self.config)


@dataclass(frozen=True)
class ReadLog(EstimatorRequest[None]):
    now: float

    def answer(self, estimator: "Estimator") -> None:
        estimator.read(self.now)


@dataclass(frozen=True)
class Snapshot(Generic[T]):
    rendered: T
    states: Mapping[str, tuple[str, str]]
    """The state and reason of each element that the daemon does not poll itself."""
    failures: Mapping[str, int]
    services_down: frozenset[str]
    share: ShareStatus | None = None
    losses: Mapping[str, float] = field(default_factory=dict)
    """The loss of each element that is only partly down."""


@dataclass(frozen=True)
class Refreshed(Generic[T]):
    snapshot: Snapshot[T] | None
    """The new figures. None if nothing has changed and no refresh is due."""
    needed: int
    """The first of the daemon's own events that the estimator has not seen."""
    store_fault: str | None
    pending: bool = False
    """Whether another refresh at once would bring the figures of more services."""


@dataclass(frozen=True)
class Refresh(EstimatorRequest[Refreshed[T]]):
    now: float
    started: float
    tail: Tail | None
    """The daemon's newest events. Set only while it polls, and so knows the states of the probed elements."""
    render: Callable[[LiveFigures], T]
    """Renders the figures in the estimator process, where that delays no probe. It must be picklable."""

    def answer(self, estimator: "Estimator") -> Refreshed[T]:
        fault = estimator.read(self.now)
        needed = estimator.follow(self.tail)
        if not (figures := estimator.refresh(self.now)):
            return Refreshed(None, needed, fault, estimator.pending)
        states = estimator.states(with_probe=not self.tail)
        failures = {} if self.tail else estimator.failures_since(self.started)
        down = frozenset(name for name, each in figures.predictions.services.items() if each.state == "down")
        snapshot = Snapshot(
            self.render(figures), states, failures, down, figures.share, estimator.partial_losses()
        )
        return Refreshed(snapshot, needed, fault, estimator.pending)
