"""What each element did, and the figures that predictions use for it."""

from collections.abc import Collection
from dataclasses import dataclass

from availd.formats.text import counted, format_availability, format_hours, format_interval
from availd.results.base import ForPeriod, Measured, Names, Number, Omittable, Result, Time, finite

Interval = tuple[float, Number] | None
"""The two ends of an interval. The upper one is None where the evidence sets none."""


def interval_of(low: float, high: float) -> Interval:
    return None if finite(low) is None else (low, high)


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
    """The figures as the configuration gives them."""
    used: Used
    """The blend of datasheet and history that predictions use."""


class GroupEstimate(Result):
    """The elements that share a label's value or a type, beside what their datasheets lead one to expect."""

    elements: int
    assumed_elements: int
    """How many of them have the default MTBF in place of a datasheet's."""
    failures: int
    expected_failures: float
    """The sum over the elements of up time / configured MTBF."""
    failures_over_datasheet: Number
    """`failures` / `expected_failures`. Null with no up time."""
    failures_over_datasheet_interval: Interval
    """The interval of a Poisson count. It is too narrow if one event failed many elements."""
    up_hours: float
    down_hours: float
    expected_down_hours: float
    """The sum over the elements of known time * MTTR / (MTBF + MTTR), at the configured figures."""
    mtbf_hours: Number
    mttr_hours: Number
    mtbf_interval_hours: Interval
    mttr_interval_hours: Interval

    @property
    def verdict(self) -> str:
        """`worse` or `better` than the datasheet where the whole interval says so, and otherwise empty."""
        low, high = self.failures_over_datasheet_interval or (0, None)
        return "worse" if low > 1 else "better" if high is not None and high < 1 else ""

    @property
    def texts(self) -> dict[str, str]:
        """The figures as the command and the page show them, by heading."""
        known, interval = self.up_hours + self.down_hours, self.failures_over_datasheet_interval
        return {
            "Elements": f"{self.elements:,}",
            "Failures": f"{self.failures:,}",
            "Expected": _rounded(self.expected_failures),
            "Over datasheet": _rounded(self.failures_over_datasheet),
            "Interval": " to ".join(map(_rounded, interval)) if interval else "unknown",
            "MTBF": format_hours(self.mtbf_hours)
            if self.failures
            else format_interval(self.mtbf_interval_hours),
            "MTTR": format_hours(self.mttr_hours),
            "Down": format_hours(self.down_hours),
            "Availability": format_availability(self.down_hours / known if known else None),
            "By datasheet": format_availability(self.expected_down_hours / known if known else None),
        }


def _rounded(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def group_notes(label: str, groups: Collection[GroupEstimate], elements: int) -> list[str]:
    """What a reader of the groups must know, of the `elements` that were asked about."""
    notes = []
    if left_out := elements - sum(group.elements for group in groups):
        notes.append(f"Left out: {counted(left_out, 'element')} with no {label}.")
    if assumed := sum(group.assumed_elements for group in groups):
        notes.append(f"The default MTBF stands in for the datasheet of {counted(assumed, 'element')}.")
    return notes


class Estimates(ForPeriod):
    confidence: float
    elements: dict[str, ElementEstimate]
    groups: Omittable[dict[str, GroupEstimate]] = None
    """By the value of the label that was asked for, the worst first."""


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
