"""A service's record and its error budget over a period, each moment under the version then in force."""

from collections.abc import Sequence
from datetime import UTC
from typing import NamedTuple

import numpy as np

from availd.analysis.checked import check_terms
from availd.analysis.diagrams import Models
from availd.analysis.element_states import ElementStates
from availd.analysis.periods import period_holding
from availd.analysis.versions import InForce
from availd.config.model import Service
from availd.config.terms import Terms
from availd.config.versions import Version
from availd.formats.text import HOUR, complement
from availd.results.predictions import Observed, ThisPeriod
from availd.results.rules import within_budget
from estimator.arrays import Bools, Floats, Ints
from estimator.history.delivered import Delivered, Design, delivered
from estimator.history.timeline import UNKNOWN, History


class Budget(NamedTuple):
    covered_hours: float
    allowed_hours: float
    target: float
    """Where it changed in the period: the mean, weighted by time."""

    def share_left(self, found: Delivered) -> float | None:
        known = found.availability is not None and self.allowed_hours
        return 1 - found.down_hours / self.allowed_hours if known else None


def budget(versions: Sequence[InForce]) -> Budget:
    hours = [
        sum(end - start for start, end in each.service.terms.covered(each.start, each.end)) / HOUR
        for each in versions
    ]
    targets = [each.service.target for each in versions]
    allowed = sum(complement(target) * covered for target, covered in zip(targets, hours, strict=True))
    total = sum(hours)
    changed = len(set(targets)) > 1 and total > 0
    return Budget(total, allowed, 1 - allowed / total if changed else targets[-1])


def running_period(service: Service, now: float) -> tuple[float, float]:
    """The start and end of the calendar period that is running, or of the rolling one that ends now."""
    if unit := service.terms.calendar:
        return period_holding(now, unit, service.terms.zone or UTC)
    return now - service.period_seconds, now


def observed(states: ElementStates, models: Models, service: Service) -> Observed:
    """So far in the service's own period. The budget is that of the whole period."""
    evidence, now = states.evidence, states.evidence.end
    start, end = running_period(service, now)
    past = evidence.versions.between(service.name, start, now)
    first = max(now, service.since or now)
    allowed = budget([*past, InForce(first, end, Version(service, {}))] if end > first else past)
    replayed = designs(states, models, service.name, start, now, terms=True)
    found = delivered(replayed, evidence.history, evidence.planned)
    return Observed(
        period=service.terms.calendar,
        period_hours=allowed.covered_hours,
        assumed=all(each.assumed_up.all() for each in replayed) and assumed(states, replayed).wholly,
        up_hours=found.up_hours,
        down_hours=found.down_hours,
        unknown_hours=found.unknown_hours,
        planned_hours=found.planned_hours,
        availability=found.availability,
        coverage=found.coverage,
        error_budget_hours=allowed.allowed_hours,
        error_budget_remaining=allowed.share_left(found),
    )


def this_period(service: Service, so_far: Observed, now: float) -> ThisPeriod | None:
    """Without what must be simulated. None for a rolling period."""
    if not service.terms.calendar:
        return None
    start, end = running_period(service, now)
    left_hours = so_far.error_budget_hours - so_far.down_hours
    missed = not within_budget(so_far.down_hours, so_far.error_budget_hours)
    unseen = so_far.unknown_hours and not so_far.known_hours
    return ThisPeriod(
        start=start,
        end=end,
        budget_hours=so_far.error_budget_hours,
        down_hours=so_far.down_hours,
        budget_remaining_hours=None if unseen else left_hours if missed else max(left_hours, 0.0),
        probability_of_miss=1.0 if missed else None,
        downtime_interval_hours=None,
    )


def designs(
    states: ElementStates, models: Models, name: str, start: float, end: float, *, terms: bool
) -> list[Design]:
    versions = states.evidence.versions
    return [
        _design(
            states, models, each, each.service.terms if terms else Terms(), versions.at(name, each.start).end
        )
        for each in versions.between(name, start, end)
    ]


def _design(
    states: ElementStates, models: Models, in_force: InForce, terms: Terms, replaced: float
) -> Design:
    start, end, version = in_force.start, in_force.end, in_force.version
    diagram = models.layout(version.service)
    names = diagram.elements
    indices = np.array([states.evidence.numbers[name] for name in names], np.intp)
    elements = [version.elements[name] for name in names]
    # A probe that is added later must not turn the time before it from assumed into unknown.
    assumed_up = states.first_recorded[indices] >= replaced
    assumed_up |= np.array([element.assume_up for element in elements], bool)
    assumed_up &= np.array([element.probe is None for element in elements], bool)
    covered = np.array(terms.covered(start, end), float).ravel() if terms.hours else None
    return Design(
        start,
        end,
        diagram,
        indices,
        assumed_up,
        terms.shortest_outage_seconds,
        covered,
        check_terms(states, version.service),
        terms.down_from,
    )


class Assumed(NamedTuple):
    hours: dict[int, float]
    """For how long each element was taken as up for want of a record, by its number."""
    wholly: bool
    """Whether every element was, all the time."""


def assumed(states: ElementStates, found: Sequence[Design]) -> Assumed:
    hours: dict[int, float] = {}
    wholly = True
    for design in found:
        if not len(numbers := design.indices[design.assumed_up]):
            wholly = False
            continue
        seconds, has_record = _unrecorded(states.evidence.history, numbers, design.start, design.end)
        for number, each in zip(numbers.tolist(), seconds.tolist(), strict=True):
            if each or design.start == design.end:
                hours[number] = hours.get(number, 0) + each / HOUR
        wholly &= bool(design.assumed_up.all() and not has_record.any())
        if design.check and wholly:
            wholly = not _unrecorded(
                states.evidence.history, np.array([design.check.number]), design.start, design.end
            )[1].any()
    return Assumed(hours, wholly)


def _unrecorded(history: History, numbers: Ints, start: float, end: float) -> tuple[Floats, Bools]:
    """For each element, the seconds with no known state, and whether there are any with one."""
    rows = history.window(numbers, start, end)
    known = np.bincount(rows.element, (rows.ends(end) - rows.time) * (rows.state != UNKNOWN), len(numbers))
    return (end - start - known).astype(float).round(3), known > 0
