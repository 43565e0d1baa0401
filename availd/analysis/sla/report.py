"""What each service delivered in a period, beside what had been predicted."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

from availd.analysis.analysis import Analysis
from availd.analysis.checked import candidates
from availd.analysis.evidence import Evidence
from availd.analysis.prediction.predict import long_run_figures
from availd.analysis.predictor import Predictor
from availd.analysis.sla import stretches
from availd.analysis.sla.blips import Unconfirmed
from availd.analysis.sla.changes import backdated, design_changes
from availd.analysis.sla.incidents import incidents
from availd.analysis.sla.outcome import Span, outcome
from availd.errors import InputError
from availd.results.predictions import BOUNDED
from availd.results.reports import (
    ElementReport,
    Expected,
    Report,
    ReportFrame,
    ServiceReport,
    total_credit,
)
from estimator.history.measure import measure, rows_of


def delivery_report(
    analysis: Analysis,
    whole: Evidence,
    frame: ReportFrame,
    spans: Mapping[str, Span],
    *,
    all_elements: bool,
    samples: int | None,
    track: Callable[[Collection[str]], Iterable[str]],
) -> Report:
    """Each service has a span of its own, because contracts' months begin in different zones.

    `analysis` covers them all. `whole` also holds the history before them, from which the prediction is made.
    One that had seen the period would prove nothing. `samples` is for its interval.
    """
    evidence = analysis.evidence.during(frame.start, frame.end)
    before = cache(lambda start: analysis.as_it_was(whole.during(None, start)))
    unconfirmed = Unconfirmed(analysis.evidence)
    services = {
        name: _service(
            analysis,
            partial(_expected, before(spans[name].start).predictor, name, samples),
            unconfirmed,
            name,
            spans[name],
            frame.timeline_step,
        )
        for name in track(spans)
    }
    members = {
        evidence.numbers[element]
        for name, own in services.items()
        for each in evidence.versions.between(name, own.start, own.end)
        for element in each.version.elements
    }
    numbers = sorted(members.union(range(evidence.listed) if all_elements else ()))
    head: dict[str, Any] = dict(frame, total_credit=total_credit(services.values()))
    return Report(
        **head,
        confidence=analysis.config.estimation.confidence,
        services=services,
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
    analysis: Analysis,
    expected: Callable[[float], Expected],
    unconfirmed: Unconfirmed,
    name: str,
    span: Span,
    step: str,
) -> ServiceReport:
    evidence = analysis.evidence
    result = outcome(analysis.states, analysis.models, name, span)
    found, versions, assumed_hours = result.found, result.versions, result.assumed.hours
    tally = unconfirmed.of_service(result.designs, found)
    checks = [each.service.checked_by.element for each in versions if each.service.checked_by]
    return ServiceReport(
        **vars(result.figures),
        blips=tally.blips,
        unconfirmed_hours=tally.unconfirmed_hours,
        labels=evidence.versions.labels(name),
        users=versions[-1].service.users,
        checked_by=checks[-1] if checks else None,
        unexplained_hours=found.unexplained_hours if checks else None,
        unexplained_candidates=candidates(analysis.states, found, [*versions[-1].version.elements, *checks]),
        missing_path_hours=found.missing_path_hours if checks else None,
        predicted=expected(result.figures.known_hours),
        outages=tuple(stretches.service_outage(evidence, outage) for outage in found.outages),
        excluded_outages=tuple(
            stretches.excluded_outage(evidence, outage)
            for outage in found.all_outages
            if not outage.counted_seconds
        ),
        unknown_times=result.unknown_times,
        elements_assumed_up=tuple(evidence.names[number] for number in assumed_hours),
        assumed_hours={evidence.names[number]: hours for number, hours in assumed_hours.items()},
        design_changes=design_changes(versions),
        backdated=backdated(versions),
        timeline=result.timeline(step, span.zone),
    )


def _expected(before: Predictor, name: str, samples: int | None, known_hours: float) -> Expected:
    service = before.config.services[name]
    if bounds := before.bounds(service):
        return Expected(unavailability_bounds=bounds, unknown_because=BOUNDED)
    try:
        model = before.models.of(service)
    except InputError as error:
        return Expected(unknown_because=str(error))
    predicted, interval = long_run_figures(before, model, samples)
    return Expected(
        availability=1 - predicted,
        unavailability=predicted,
        unavailability_interval=(interval.low, interval.high) if interval else None,
        down_hours=predicted * known_hours if known_hours else None,
    )
