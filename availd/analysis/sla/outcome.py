"""How one service did in one period: the figures that every kind of report shares."""

import math
from collections.abc import Sequence
from datetime import datetime, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from availd.analysis.diagrams import Models
from availd.analysis.element_states import ElementStates
from availd.analysis.periods import boundaries, period_holding
from availd.analysis.sla import stretches
from availd.analysis.sla.delivery import Assumed, assumed, budget, designs, running_period
from availd.analysis.versions import InForce
from availd.config.model import Service
from availd.config.terms import Terms
from availd.formats.text import HOUR
from availd.results.reports import Delivery, TimelineStep, UnknownTime
from availd.results.rules import delivery_meets_target, meets_target
from estimator.history.delivered import Delivered, Design, delivered

# The finest unit that cuts a period into about a hundred steps at most, by the period's length in days.
_STEPS = ((3, "hour"), (100, "day"), (740, "week"), (3100, "month"))


class Span(NamedTuple):
    """A period that was asked for. Its end may lie in the future. `zone` decides where its days begin."""

    start: float
    end: float
    zone: tzinfo


class Outcome(NamedTuple):
    """A service's figures, and the replay that they come from."""

    figures: Delivery
    versions: Sequence[InForce]
    designs: Sequence[Design]
    found: Delivered
    assumed: Assumed
    unknown_times: tuple[UnknownTime, ...]

    def timeline(self, step: str, zone: tzinfo) -> tuple[TimelineStep, ...]:
        first, last = self.figures.start, self.figures.end
        edges = sorted({first, *boundaries(first, last, step, zone), last})
        times = np.array(edges)
        hours = np.column_stack([self.found.hours_between(times), self.found.partial_hours_between(times)])
        return tuple(map(_step, edges, edges[1:], *hours.clip(0).round(9).T.tolist()))


@lru_cache(maxsize=1000)
def _step(
    start: float, end: float, unknown: float, up: float, down: float, planned: float, partial: float
) -> TimelineStep:
    """Equal steps are one object. On most days, most services are simply up."""
    return TimelineStep(
        start=start,
        end=end,
        unknown_hours=unknown,
        up_hours=up,
        down_hours=down,
        planned_hours=planned,
        partial_hours=partial,
    )


def timeline_step(start: float, end: float) -> str:
    return next((unit for days, unit in _STEPS if end - start <= days * 86_400), "year")


def outcome(states: ElementStates, models: Models, name: str, span: Span) -> Outcome:
    """For the part of the span in which the service existed, as far as the evidence reaches."""
    evidence = states.evidence
    retired = evidence.versions.retired_services.get(name, math.inf)
    end = max(span.start, min(span.end, evidence.end, retired))
    versions = evidence.versions.between(name, span.start, end)
    start, last = versions[0].start, versions[-1]
    replayed = designs(states, models, name, start, end, terms=True)
    found, assumption = delivered(replayed, evidence.history, evidence.planned), assumed(states, replayed)
    judged_until = max(end, min(_judged_until(last.service, span), retired))
    allowed = budget([*versions[:-1], last._replace(end=judged_until)])
    running = judged_until > end
    unknown_times = tuple(stretches.unknown_time(evidence, name, gap) for gap in found.gaps)
    behind_hours = sum(each.behind_seconds for each in unknown_times) / HOUR
    known_hours = found.up_hours + found.down_hours
    meets = delivery_meets_target(
        found.down_hours, behind_hours, known_hours, allowed.covered_hours, allowed.target, running
    )
    is_settled = known_hours and not assumption.wholly and not running and _is_one_period(last.service, span)
    figures = Delivery(
        start=start,
        end=end,
        running_until=judged_until if running else None,
        timezone=str(span.zone),
        target=allowed.target,
        terms=last.service.terms.reported(start, end),
        assumed=assumption.wholly,
        meets_target=None if assumption.wholly else meets,
        availability=found.availability,
        coverage=found.coverage,
        up_hours=found.up_hours,
        down_hours=found.down_hours,
        partial_hours=found.partial_hours,
        planned_hours=found.planned_hours,
        unknown_hours=found.unknown_hours,
        outside_hours=round((end - start) / HOUR - budget(versions).covered_hours, 9),
        error_budget_hours=allowed.allowed_hours,
        error_budget_remaining=allowed.share_left(found),
        credit=_credit(last.service.terms, found.down_hours / known_hours) if is_settled else None,
    )
    return Outcome(figures, versions, replayed, found, assumption, unknown_times)


def _judged_until(service: Service, span: Span) -> float:
    """The first part of a contract's own period is judged against the budget of the whole."""
    if service.terms.calendar:
        start, end = running_period(service, span.start)
        if start == span.start:
            return max(end, span.end)
    return span.end


def _is_one_period(service: Service, span: Span) -> bool:
    """Whether the span is one whole period of the contract. One that names no zone takes the span's."""
    if unit := service.terms.calendar:
        return period_holding(span.start, unit, service.terms.zone or span.zone) == (span.start, span.end)
    # A rolling period of days is an hour longer or shorter where the clocks change.
    by_the_clock = datetime.fromtimestamp(span.end, span.zone) - datetime.fromtimestamp(span.start, span.zone)
    return round(service.period_seconds) in (
        round(span.end - span.start),
        round(by_the_clock.total_seconds()),
    )


def _credit(terms: Terms, unavailability: float) -> float | None:
    """The fee times the largest share among the tiers that were missed, in decimal arithmetic."""
    if terms.fee is None:
        return None
    shares = (tier.share for tier in terms.credits if not meets_target(unavailability, tier.below))
    return float(Decimal(repr(terms.fee)) * Decimal(repr(max(shares, default=0.0))))
