"""What each element did, and the figures that predictions use for it."""

from dataclasses import dataclass

from availd.results.base import ForPeriod, Measured, Names, Number, Result, Time

Interval = tuple[float, Number] | None
"""The two ends of an interval. The upper one is None where the evidence sets none."""


class MeanTimes(Result):
    mtbf_hours: float
    mttr_hours: float


class Used(MeanTimes):
    basis: str
    evidence_share: float


class ElementEstimate(Measured):
    type: str | None
    state: str
    reason: str
    loss: float | None
    """The share of its work that fails now: 0 while up, and null while its state is unknown."""
    since: Time | None
    failures: int
    repairs: int
    mtbf_hours: Number
    mttr_hours: Number
    mtbf_interval_hours: Interval
    mttr_interval_hours: Interval
    configured: MeanTimes
    used: Used


class Estimates(ForPeriod):
    confidence: float
    elements: dict[str, ElementEstimate]


class PagedEstimates(Estimates):
    next_offset: int | None


@dataclass(frozen=True, slots=True)
class LoggedEvent:
    """An element's change of state."""

    # A dataclass, because a log has millions.
    time: Time
    element: str
    state: str
    reason: str
    flags: Names
    ticket: str = ""
    category: str = ""
    loss: float | None = None
    """While the element is down, the share of its work that fails."""


class Events(Result):
    events: tuple[LoggedEvent, ...]


class PagedEvents(Events):
    next_offset: int | None
