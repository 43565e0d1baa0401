"""Planned work: the windows, where they clash, and what taking elements out would do."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, get_args

from availd.formats.text import (
    counted,
    format_duration,
    format_odds,
    format_share,
    format_time,
    in_words,
    listed,
)
from availd.results.base import ForPeriod, Names, Result
from availd.results.entries import CorrectionEntry
from availd.results.incidents import Incident


class Occurrence(ForPeriod):
    """One maintenance window, or one time of a recurring one."""

    number: int | None = None
    """The number of the correction that booked the window. Null for a window in the configuration."""
    elements: Names
    outage: bool
    note: str
    author: str | None = None

    @property
    def origin(self) -> str:
        return "the configuration" if self.number is None else f"correction {self.number}"

    @property
    def booked_by(self) -> str:
        return f"{self.author} ({self.origin})" if self.author else self.origin


class Stop(ForPeriod):
    """Windows that would stop a service if their elements were all out. The period is the first time."""

    service: str
    elements: Names
    """A smallest set of elements that stops the service. Two or more make a clash, which could be avoided."""
    windows: tuple[Occurrence, ...]
    times: int

    @property
    def is_clash(self) -> bool:
        return len(self.elements) > 1

    @property
    def cause(self) -> str:
        origins = " and ".join(dict.fromkeys(window.origin for window in self.windows))
        out = "are in maintenance together" if self.is_clash else "has no spare, and is in maintenance"
        again = f", and {counted(self.times - 1, 'more time')}" if self.times > 1 else ""
        span = f"from {format_time(self.start)} to {format_time(self.end)}"
        return f"{listed(self.elements)} {out} {span}{again} (by {origins})"


def warnings(stops: Iterable[Stop]) -> list[str]:
    """One sentence for all the services that stop for the same cause."""
    services = defaultdict(list)
    for stop in stops:
        services[stop.cause].append(stop.service)
    return [f"{listed(names)} would stop: {cause}." for cause, names in services.items()]


class Windows(ForPeriod):
    windows: tuple[Occurrence, ...]
    stops: tuple[Stop, ...]


Effect = Literal["stops", "clashes", "needs_repair", "down_already", "last_spare", "goes_on"]
EFFECTS: tuple[Effect, ...] = get_args(Effect)
"""The effects that work can have on a service, the worst first."""
_UNSAFE = EFFECTS[: EFFECTS.index("down_already")]
GOING_ON = EFFECTS[EFFECTS.index("last_spare") :]


class ServiceImpact(Result):
    effect: Effect
    because_of: Names = ()
    """The other elements that decide it: those in other windows, those down now, or the last spares."""
    unknown: Names = ()
    """Elements that the service would then need, and whose state is not known now."""
    users: int | None
    probability_of_outage: float | None = None
    """The probability of an unplanned outage during the work, if what is up now is up when it starts."""
    added_probability: float | None = None
    """The part of `probability_of_outage` that the work adds."""
    added_downtime_seconds: float | None = None
    """The expected downtime that the work adds.

    All three figures are null for a diagram too large to solve.
    """

    @property
    def odds(self) -> tuple[str | None, str | None]:
        """The risk of an outage, and what the work adds. There are none for a service that would be down."""
        if self.probability_of_outage is None or self.added_probability is None:
            return ("unknown", "unknown") if self.effect in GOING_ON else (None, None)
        return format_odds(self.probability_of_outage), format_odds(self.added_probability)

    @property
    def is_safe(self) -> bool:
        return self.effect not in _UNSAFE

    @property
    def text(self) -> str:
        names = listed(self.because_of, 3)
        said = {
            "stops": "Stops",
            "clashes": f"Stops: another window has {names}",
            "needs_repair": f"Stops unless repaired first: {names}",
            "down_already": "Down already",
            "last_spare": f"No spare left for {names}",
            "goes_on": "Loses no last spare",
        }[self.effect]
        return f"{said}; not known to be up: {listed(self.unknown, 3)}" if self.unknown else said


class WorkImpact(ForPeriod):
    """What taking `elements` out for the period would do to the services that use them, the worst first."""

    elements: Names
    safe: bool
    """Whether no service would stop."""
    services: dict[str, ServiceImpact]
    windows: tuple[Occurrence, ...]
    """Other windows in the period that touch those services."""

    @property
    def summary(self) -> str:
        effects = [each.effect for each in self.services.values()]
        if not effects:
            return "Safe: no service's diagram has these elements."
        stopped = sum(effect in ("stops", "clashes", "needs_repair") for effect in effects)
        parts = [f"{stopped or 'none'} would stop"]
        if exposed := effects.count("last_spare"):
            parts.append(f"{exposed} would be one failure from stopping")
        verdict = "Safe" if self.safe else "NOT SAFE"
        if self.safe and any(each.unknown for each in self.services.values()):
            verdict = "Safe only if the elements of unknown state are up"
        return f"{verdict}: of {counted(len(effects), 'service')} affected, {', and '.join(parts)}."

    @property
    def repairs_needed(self) -> list[str]:
        """A sentence for each set of elements that are down now, and that the work leaves no stand-in for."""
        services = defaultdict(list)
        for name, each in self.services.items():
            if each.effect == "needs_repair":
                services[each.because_of].append(name)
        return [
            f"{listed(names)} would stop, unless {in_words(down)} is repaired first."
            for down, names in services.items()
        ]


class GroupImpact(Result):
    """What the loss of all of `elements` would do to the services that use them, with all else up."""

    elements: Names
    stops: Names
    last_spare: Names
    """The services that go on, and gain a single point of failure."""
    goes_on: Names


class GroupImpacts(Result):
    groups: dict[str, GroupImpact]
    """By the value of the label that was asked for."""


class ChangedIncident(NamedTuple):
    """An incident as it is without a window, and what is left of it with the window."""

    whole: Incident
    rest: Sequence[Incident]

    @property
    def planned_share(self) -> float:
        """The part of its services' downtime that the window makes planned."""
        whole, rest = (
            sum(hit.down_seconds for each in part for hit in each.services.values())
            for part in ([self.whole], self.rest)
        )
        return round(1 - rest / whole, 9) if whole else 0.0

    @property
    def if_booked(self) -> str:
        return f"{self._subject} then counts as planned{self._thresholds('and is no longer')}."

    @property
    def if_withdrawn(self) -> str:
        return f"{self._subject} then counts as an incident{self._thresholds('and is')}."

    @property
    def _subject(self) -> str:
        whole = self.whole
        part = f"{format_share(self.planned_share)} of the" if self.rest else "The"
        length, services = format_duration(whole.duration_seconds), in_words(list(whole.services))
        return f"{part} outage of {services} for {length} from {format_time(whole.start)}"

    def _thresholds(self, verb: str) -> str:
        lost = [
            name for name in self.whole.reportable if all(name not in part.reportable for part in self.rest)
        ]
        return f", {verb} reportable ({listed(lost)})" if lost else ""


class Booking(Result):
    """A window that was stored, and the services that it would stop, alone or with other windows."""

    correction: CorrectionEntry
    stops: tuple[Stop, ...]
    warnings: tuple[str, ...] = ()
    """What must be repaired before the work, and the past incidents that the window has made planned time."""
