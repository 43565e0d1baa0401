"""What each service delivered in a period, beside what had been predicted."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.checked import candidates
from availd.analysis.diagrams import Models
from availd.analysis.element_states import ElementStates
from availd.analysis.evidence import Evidence
from availd.analysis.periods import boundaries
from availd.analysis.prediction.predict import long_run_figures
from availd.analysis.predictor import Predictor
from availd.analysis.sla import stretches
from availd.analysis.sla.blips import Unconfirmed
from availd.analysis.sla.changes import backdated, design_changes
from availd.analysis.sla.delivery import assumed, budget, designs, running_period
from availd.analysis.sla.incidents import incidents
from availd.analysis.versions import InForce
from availd.errors import InputError
from availd.formats.text import HOUR
from availd.results.predictions import BOUNDED
from availd.results.reports import (
    ElementReport,
    Expected,
    Report,
    ServiceReport,
    TimelineStep,
)
from availd.results.rules import delivery_meets_target
from estimator.history.delivered import Delivered, delivered
from estimator.history.measure import measure, rows_of

# The finest unit that cuts a period into about a hundred steps at most, by the period's length in days.
_STEPS = ((3, "hour"), (100, "day"), (740, "week"), (3100, "month"))


class Span(NamedTuple):
    """A period that was asked for. Its end may lie in the future. `zone` decides where its days begin."""

    start: float
    end: float
    zone: tzinfo


def delivery_report(
    analysis: Analysis, whole: Evidence, span: Span, services: Mapping[str, Span], *, all_elements: bool
) -> Report:
    """Each service has a span of its own, because contracts' months begin in different zones.

    `analysis` covers them all. `whole` also holds the history before them, from which the prediction is made.
    One that had seen the period would prove nothing.
    """
    evidence = analysis.evidence.during(span.start, span.end)
    step = next((unit for days, unit in _STEPS if evidence.end - evidence.start <= days * 86_400), "year")
    before = cache(lambda start: analysis.as_it_was(whole.during(None, start)))
    unconfirmed = Unconfirmed(analysis.evidence)
    members = {
        evidence.numbers[element]
        for name, own in services.items()
        for each in evidence.versions.between(name, own.start, min(own.end, analysis.evidence.end))
        for element in each.version.elements
    }
    numbers = sorted(members.union(range(evidence.listed) if all_elements else ()))
    return Report(
        start=evidence.start,
        end=evidence.end,
        timezone=str(span.zone),
        confidence=analysis.config.estimation.confidence,
        timeline_step=step,
        services={
            name: _service(
                analysis.states, analysis.models, before(own.start).predictor, unconfirmed, name, own, step
            )
            for name, own in services.items()
        },
        elements=_elements(evidence, numbers),
        false_outages=stretches.false_outages(evidence, numbers),
        incidents=tuple(
            incidents(analysis.states, analysis.models, list(services), evidence.start, evidence.end)
        ),
    )


def _elements(evidence: Evidence, numbers: Sequence[int]) -> dict[str, ElementReport]:
    confidence = evidence.config.estimation.confidence
    measured = measure(evidence.history, evidence.planned, evidence.start, evidence.end, confidence)
    figures = {key: column for key, column in measured.items() if key in ElementReport.model_fields}
    unconfirmed = Unconfirmed(evidence)
    return {
        evidence.names[number]: ElementReport.model_validate(row | unconfirmed.of_element(number)._asdict())
        for number, row in zip(numbers, rows_of(figures, numbers), strict=True)
    }


def _service(
    states: ElementStates,
    models: Models,
    before: Predictor,
    unconfirmed: Unconfirmed,
    name: str,
    span: Span,
    step: str,
) -> ServiceReport:
    evidence = states.evidence
    start, end = span.start, max(span.start, min(span.end, evidence.end))
    versions = evidence.versions.between(name, start, end)
    last, labels = versions[-1], evidence.versions.labels(name)
    replayed = designs(states, models, name, start, end, terms=True)
    found, assumption = delivered(replayed, evidence.history, evidence.planned), assumed(states, replayed)
    judged_until = _judged_until(last, span, retired=name in evidence.versions.retired_services)
    allowed = budget([*versions[:-1], last._replace(end=max(judged_until, end))])
    known_hours = found.up_hours + found.down_hours
    tally = unconfirmed.of_service(replayed, found)
    running = judged_until > end
    unknown_times = tuple(stretches.unknown_time(evidence, name, gap) for gap in found.gaps)
    behind_hours = sum(each.behind_seconds for each in unknown_times) / HOUR
    meets = delivery_meets_target(
        found.down_hours, behind_hours, known_hours, allowed.covered_hours, allowed.target, running
    )
    checks = [each.service.checked_by.element for each in versions if each.service.checked_by]
    return ServiceReport(
        start=start,
        end=end,
        blips=tally.blips,
        unconfirmed_hours=tally.unconfirmed_hours,
        running_until=judged_until if running else None,
        timezone=str(span.zone),
        labels=labels,
        users=last.service.users,
        target=allowed.target,
        terms=last.service.terms.reported(start, end),
        assumed=assumption.wholly,
        meets_target=None if assumption.wholly else meets,
        availability=found.availability,
        coverage=found.coverage,
        up_hours=found.up_hours,
        down_hours=found.down_hours,
        planned_hours=found.planned_hours,
        unknown_hours=found.unknown_hours,
        outside_hours=round((end - start) / HOUR - budget(versions).covered_hours, 9),
        checked_by=checks[-1] if checks else None,
        unexplained_hours=found.unexplained_hours if checks else None,
        unexplained_candidates=candidates(states, found, [*last.version.elements, *checks]),
        missing_path_hours=found.missing_path_hours if checks else None,
        error_budget_hours=allowed.allowed_hours,
        error_budget_remaining=allowed.share_left(found),
        predicted=_expected(before, name, known_hours),
        outages=tuple(stretches.service_outage(evidence, outage) for outage in found.outages),
        excluded_outages=tuple(
            stretches.excluded_outage(evidence, outage)
            for outage in found.all_outages
            if not outage.counted_seconds
        ),
        unknown_times=unknown_times,
        elements_assumed_up=tuple(evidence.names[number] for number in assumption.hours),
        assumed_hours={evidence.names[number]: hours for number, hours in assumption.hours.items()},
        design_changes=design_changes(versions),
        backdated=backdated(versions),
        timeline=_timeline(found, sorted({start, *boundaries(start, end, step, span.zone), end})),
    )


def _judged_until(last: InForce, span: Span, *, retired: bool) -> float:
    """The first part of a contract's own period is judged against the budget of the whole."""
    if last.service.terms.calendar and not retired:
        start, end = running_period(last.service, span.start)
        if start == span.start:
            return max(end, span.end)
    return span.end


def _expected(before: Predictor, name: str, known_hours: float) -> Expected:
    service = before.config.services[name]
    if bounds := before.bounds(service):
        return Expected(unavailability_bounds=bounds, unknown_because=BOUNDED)
    try:
        model = before.models.of(service)
    except InputError as error:
        return Expected(unknown_because=str(error))
    predicted, interval = long_run_figures(before, model)
    return Expected(
        availability=1 - predicted,
        unavailability=predicted,
        unavailability_interval=(interval.low, interval.high) if interval else None,
        down_hours=predicted * known_hours if known_hours else None,
    )


def _timeline(found: Delivered, edges: list[float]) -> tuple[TimelineStep, ...]:
    steps = zip(pairwise(edges), found.hours_between(np.array(edges)).round(9).tolist(), strict=True)
    return tuple(
        TimelineStep(
            start=start, end=end, unknown_hours=unknown, up_hours=up, down_hours=down, planned_hours=planned
        )
        for (start, end), (unknown, up, down, planned) in steps
    )
