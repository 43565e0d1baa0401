"""Groups services' unplanned outages into incidents, and finds each one's likely first cause.

Outages that merely overlap are not joined: in a large network some always do. They must also be related.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from availd.analysis.diagrams import Models
from availd.analysis.element_states import ElementStates
from availd.analysis.evidence import Evidence
from availd.analysis.sla.delivery import designs
from availd.config.keys import Threshold
from availd.results.incidents import Incident, ServiceHit
from availd.store.mirror import Remark
from estimator.history.delivered import delivered
from estimator.history.maintenance import Maintenance
from estimator.history.timeline import DOWN, UNKNOWN, UP

TOGETHER_SECONDS = 60.0
"""Failures this close may be one event, seen by polls that take their turns."""
_FIRST_REACH_SECONDS = 86_400.0


@dataclass(frozen=True)
class _Outage:
    service: str
    users: int | None
    stretches: list[tuple[float, float, float]]
    """When it was known to be down, and its loss then. Between them its state was unknown."""
    causes: tuple[int, ...]
    recovered: bool

    @property
    def start(self) -> float:
        return self.stretches[0][0]

    @property
    def end(self) -> float:
        return self.stretches[-1][1]


def incidents(
    states: ElementStates, models: Models, services: Sequence[str], start: float, end: float
) -> list[Incident]:
    """Those of these services that touch a period. One that began before it is followed back to its start."""
    evidence, gap = states.evidence, states.config.incidents.gap
    earliest, reach = float(evidence.history.time.min(initial=start)), _FIRST_REACH_SECONDS + gap
    while True:
        first = start - reach
        planned = evidence.planned_between(first, end + 1)
        groups = _grouped(list(_outages(states, models, services, planned, first, end)), gap)
        groups = [
            group for group in groups if _is_open(group, end, gap) or max(each.end for each in group) > start
        ]
        if first < earliest or all(group[0].start > first + gap for group in groups):
            return [_incident(evidence, group, planned, _is_open(group, end, gap)) for group in groups]
        reach *= 8


def _is_open(group: Sequence[_Outage], now: float, gap: float) -> bool:
    """A short loss of sight, such as a restart, does not close it."""
    return any(not each.recovered and now - each.end <= gap for each in group)


def _outages(
    states: ElementStates,
    models: Models,
    services: Sequence[str],
    planned: Maintenance,
    start: float,
    end: float,
) -> Iterator[_Outage]:
    """As they really were, whatever a contract leaves out."""
    evidence = states.evidence
    rows = evidence.history.window(None, start, end)
    failed = {evidence.names[number] for number in np.unique(rows.element[rows.state == DOWN]).tolist()}
    for name in services:
        until = min(end, evidence.versions.retired_services.get(name, end))
        versions = evidence.versions.between(name, start, until)
        if until <= versions[0].start or all(failed.isdisjoint(each.version.elements) for each in versions):
            continue
        found = delivered(designs(states, models, name, start, until, terms=False), evidence.history, planned)
        last_known = np.flatnonzero(found.states != UNKNOWN).max(initial=0)
        for outage in found.outages if found.down_hours else ():
            if not outage.planned:
                first, after = np.searchsorted(found.edges, [outage.start, outage.end])
                down = first + np.flatnonzero(found.states[first:after] == DOWN)
                columns = found.edges[down], found.edges[down + 1], found.weights[down]
                stretches = list(zip(*(column.tolist() for column in columns), strict=True))
                users = evidence.versions.at(name, outage.start).service.users
                yield _Outage(name, users, stretches, outage.causes, recovered=bool(after <= last_known))


def _grouped(outages: Sequence[_Outage], gap: float) -> list[list[_Outage]]:
    """Joins those that began together, and those within `gap` that share their service or a cause."""
    outages = sorted(outages, key=lambda each: each.start)
    leaders = list(range(len(outages)))

    def leader(place: int) -> int:
        while leaders[place] != place:
            leaders[place] = leaders[leaders[place]]
            place = leaders[place]
        return place

    longest_lasting: dict[str | int, int] = {}
    for place, outage in enumerate(outages):
        related = [place - 1] if place and outage.start - outages[place - 1].start <= TOGETHER_SECONDS else []
        keys: tuple[str | int, ...] = (outage.service, *outage.causes)
        for key in keys:
            earlier = longest_lasting.setdefault(key, place)
            if outage.start <= outages[earlier].end + gap:
                related.append(earlier)
            if outage.end > outages[earlier].end:
                longest_lasting[key] = place
        for other in related:
            leaders[leader(place)] = leader(other)
    groups = defaultdict(list)
    for place, outage in enumerate(outages):
        groups[leader(place)].append(outage)
    return list(groups.values())


def _incident(evidence: Evidence, group: Sequence[_Outage], planned: Maintenance, is_open: bool) -> Incident:
    start, end = group[0].start, max(each.end for each in group)
    since: dict[int, float] = {}
    seconds: dict[str, float] = defaultdict(float)
    for outage in group:
        seconds[outage.service] += sum((last - first) * loss for first, last, loss in outage.stretches)
        for cause in outage.causes:
            since[cause] = min(since.get(cause, math.inf), _down_since(evidence, cause, outage.start))
    cause = _first_cause(evidence, group, since, planned)
    services = {
        each.service: ServiceHit(
            down_seconds=round(seconds[each.service], 3),
            users=each.users,
            customer=evidence.versions.labels(each.service).get("customer"),
        )
        for each in group
    }
    levels = _users_over_time(group)
    counted = any(each.users is not None for each in group)
    thresholds = evidence.config.incidents.reportable
    in_order = sorted(since, key=since.__getitem__)
    tickets = [
        each
        for number in dict.fromkeys([cause, *in_order])
        for each in _tickets(evidence, number, start, end)
    ]
    return Incident(
        start=start,
        end=end,
        open=is_open,
        duration_seconds=round(sum(levels.values()), 3),
        first_cause=evidence.names[cause],
        first_cause_since=since[cause],
        elements=tuple(evidence.names[number] for number in in_order),
        services=services,
        customers=tuple(sorted({each.customer for each in services.values() if each.customer})),
        users=round(max(levels)) if counted else None,
        user_minutes=round(_user_minutes(levels), 3) if counted else None,
        reportable=tuple(name for name, threshold in thresholds.items() if _reaches(levels, threshold)),
        notes=evidence.notes(since, start, end, false=False),
        tickets=_distinct(part for each in tickets for part in each.ticket.split("; ")),
        category=next((each.category for each in tickets if each.category), None),
        reasons=_distinct(each.reason for each in tickets),
    )


def _tickets(evidence: Evidence, number: int, start: float, end: float) -> Iterator[Remark]:
    """What is on record of an element in this time: operators' latest word, and then imports."""
    for entry in reversed(evidence.corrections_of([number], start, end)):
        if entry.kind != "false":
            yield Remark(ticket=entry.ticket, category=entry.category)
    yield from evidence.imported_remarks([number], start, end)


def _distinct(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, texts)))


def _down_since(evidence: Evidence, number: int, at: float) -> float:
    """The start of the outage that an element is in at a time, or else of its next. Infinite if neither."""
    rows = slice(*evidence.history.offsets[number : number + 2])
    times, states = evidence.history.time[rows], evidence.history.state[rows]
    last_up = np.flatnonzero((states == UP) & (times <= at)).max(initial=0)
    return float(times[last_up:][states[last_up:] >= DOWN].min(initial=math.inf))


def _first_cause(
    evidence: Evidence, group: Sequence[_Outage], since: dict[int, float], planned: Maintenance
) -> int:
    """Of the elements that failed first, the one that stopped most services. Adds its parents to `since`."""
    start = group[0].start
    in_window = set(planned.at(np.array(list(since)), start).element.tolist())
    suspects = [number for number in since if number not in in_window] or list(since)
    first = min(since[number] for number in suspects)
    stopped = Counter(cause for outage in group for cause in outage.causes)
    together = (number for number in suspects if since[number] <= first + TOGETHER_SECONDS)
    cause = min(together, key=lambda number: (-stopped[number], since[number]))
    # What it is `behind` may be in no diagram, and yet have taken it down.
    stopped_first = next(each for each in group if cause in each.causes)
    version = evidence.versions.at(stopped_first.service, stopped_first.start).version
    parents = version.parents.get(evidence.names[cause], ())
    for parent in (evidence.numbers[name] for name in parents if name in evidence.numbers):
        if abs((failed := _down_since(evidence, parent, first)) - first) <= TOGETHER_SECONDS:
            cause, since[parent] = parent, failed
    return cause


def _users_over_time(group: Sequence[_Outage]) -> dict[float, float]:
    """For how many seconds each number of users was without service, while any service was down.

    A service with a loss counts with that share of its users.
    """
    steps = sorted(
        (time, sign, sign * (outage.users or 0) * loss)
        for outage in group
        for *stretch, loss in outage.stretches
        for time, sign in zip(stretch, (1, -1), strict=True)
    )
    levels: dict[float, float] = defaultdict(float)
    services, users = 0, 0.0
    for (time, more_services, more_users), (until, *_) in pairwise(steps):
        services, users = services + more_services, users + more_users
        if services and until > time:
            levels[round(users, 6)] += until - time
    return levels


def _user_minutes(levels: dict[float, float]) -> float:
    return sum(users * seconds for users, seconds in levels.items()) / 60


def _reaches(levels: dict[float, float], threshold: Threshold) -> bool:
    """Users and duration go together: that many were without service for that long."""
    seconds = round(sum(length for users, length in levels.items() if users >= threshold.users), 3)
    return (
        seconds > 0
        and seconds >= threshold.duration
        and round(_user_minutes(levels), 3) >= threshold.user_minutes
    )
