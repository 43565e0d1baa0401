"""What a running daemon knows: its own state, its elements' last probes, and the figures of a refresh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from availd.results.base import Names, Result, Time
from availd.results.incidents import Incident
from availd.results.planning import CellTraffic
from availd.results.predictions import Predictions, ServiceState


class ShareStatus(Result):
    """The state of an estimator that takes a share of the services."""

    name: str
    teaching: Literal["fresh", "stale", "missing"]
    """The state of the model that `availd learn` stored.

    Unless it is fresh, the figures are not the fleet's.
    """
    learnt_at: Time | None
    untaught_elements: int
    """How many elements are new or have changed since that model was fitted."""
    conflicts: int | None
    """How many services and elements the shares had not divided properly when it was fitted."""
    absent: tuple[str, ...]
    """The other shares that should be running, and are not."""


class DaemonStatus(Result):
    version: str
    role: str
    notice: str | None
    ready: bool
    time: Time
    refreshed_at: Time | None
    age_seconds: float | None
    stale: bool
    polling: bool | None
    blind: bool | None
    store_up: bool
    last_reload_successful: bool
    writer: str | None
    """The name under which the caller may change the record. Null if it may not."""
    share: ShareStatus | None = None
    newly_down: tuple[str, ...] = ()
    """Services that are down now, and were not in the last refresh."""


class LastProbe(Result):
    time: Time | None
    state: str
    reason: str
    detail: str
    warning: str
    round_trip_seconds: float | None


class LiveElement(Result):
    name: str
    type: str | None
    probe: str | None
    labels: dict[str, str]
    state: str
    reason: str
    loss: float | None
    """The share of its work that fails: 0 while up, and null while its state is unknown."""
    polled_here: bool
    blips: int | None
    flapping: bool | None
    last_probe: LastProbe | None


class LiveService(Result):
    state: ServiceState
    loss: float | None
    """The share of its calls that fail. It is down if any do. Null while its state is unknown."""
    elements_down: Names
    """The service's elements that are down or shut."""
    unexplained: bool | None
    """Whether the service is down only because its check is. Null with no check."""
    planned: bool | None
    """Whether planned work explains all that is down. Null until the windows have been read."""


class Fault(Result):
    """Related failures that have stopped services, or have left them with no spare."""

    id: str
    """The element that failed first. It stays while the fault grows, and through a restart."""
    kind: Literal["incident", "lost_spare"]
    cause: str
    """The highest named block or shared label that is down, or else the elements."""
    summary: str
    since: Time
    """When availd confirmed the first failure."""
    labels: dict[str, str]
    """The `site` and `team` of the first element, where they are known."""
    elements: Names
    """The elements that are down or shut now, those with a part in the most services first."""
    services_down: Names
    """The services that it has stopped and that are down now, those with the most users first."""
    losses: dict[str, float]
    """The loss of each of those that is only partly down. It counts with that share of its users."""
    services_without_spare: Names
    """The services that are up, and that one more failure would now stop."""
    customers: Names
    """The customers of the services that are down or, for a lost spare, of those with no spare."""
    users_down: int | None
    users_without_spare: int | None
    recovering: bool
    """Whether none of its services is known to be hit now. It stays open for a while, in case it returns."""


class LiveServices(Result):
    services: dict[str, LiveService]
    incidents: tuple[Fault, ...] = ()
    """The open faults that have stopped a service, those with the most users first."""
    lost_spares: tuple[Fault, ...] = ()
    """The other open faults."""


class Site(Result):
    """The collector that records a site's elements, or one shard of them."""

    site: str
    shard: str
    reporting: bool
    clock_skew_seconds: float | None


@dataclass(frozen=True)
class ElementColumns:
    """Figures of some elements, in columns that follow `names`. NaN: there is no such figure."""

    names: Sequence[str]
    by_metric: Mapping[str, Sequence[float]]
    """A column for each metric in `catalogue.ELEMENT_FIGURES`, by its name and in its unit."""
    mtbf_bounds_seconds: Mapping[str, Sequence[float]]
    """The columns `lower` and `upper` of the measured MTBF's interval, for the elements that have failed."""
    texts: list[str] = field(default_factory=list)
    """Where a renderer keeps what it has made of these figures."""


@dataclass(frozen=True)
class LiveFigures:
    predictions: Predictions
    cells: Mapping[str, CellTraffic]
    sites: Sequence[Site]
    elements: Sequence[ElementColumns]
    incidents: Sequence[Incident]
    """The open incidents. They are looked for only if there are `thresholds`."""
    thresholds: Mapping[str, Mapping[str, float]]
    """The `users` and `user_minutes` that each threshold asks for, if any, by its name."""
    share: ShareStatus | None
    service_texts: dict[str, Sequence[str]]
    """Where a renderer keeps what it has made of each service, for as long as its figures stay the same."""
