"""What each service delivered in a period, beside what had been predicted."""

from collections.abc import Sequence
from datetime import tzinfo
from itertools import compress, pairwise

import numpy as np

from availd.analysis.blips import Unconfirmed
from availd.analysis.evidence import Evidence
from availd.analysis.figures import Analysis
from availd.analysis.periods import boundaries
from availd.analysis.predict import PredictionOptions, uncertainty
from availd.config.model import Service
from availd.errors import InputError
from availd.results.reports import (
    ElementReport,
    Expected,
    FalseOutage,
    RefusedReport,
    Report,
    ServiceOutage,
    ServiceReport,
    TimelineStep,
)
from availd.results.rules import meets_target
from availd.text import complement
from estimator.history.delivered import Outage

# The finest unit that cuts a period into about a hundred steps at most, by the period's length in days.
_STEPS = ((3, "hour"), (100, "day"), (740, "week"), (3100, "month"))


def delivery_report(analysis: Analysis, whole: Evidence, names: Sequence[str], zone: tzinfo) -> Report:
    """For the named services and their elements, or for everything. `zone` decides where days begin.

    `whole` holds the history before the period, from which the prediction is made. One that had seen the
    period would prove nothing.
    """
    config, evidence = analysis.config, analysis.evidence
    services = [config.service(name) for name in names] or list(config.services.values())
    members = {evidence.numbers[name] for service in services for name in service.structure.elements()}
    numbers = sorted(members) if names else list(range(evidence.listed))
    step = next((unit for days, unit in _STEPS if evidence.end - evidence.start <= days * 86_400), "year")
    edges = sorted({evidence.start, *boundaries(evidence.start, evidence.end, step, zone), evidence.end})
    before = Analysis(whole.during(None, evidence.start), analysis.models)
    unconfirmed = Unconfirmed(analysis)
    columns = analysis.measured.columns.intersection(list(ElementReport.model_fields))
    rows = zip(numbers, analysis.measured[columns].iloc[numbers].to_dict("records"), strict=True)
    return Report(
        start=evidence.start,
        end=evidence.end,
        confidence=config.estimation.confidence,
        timeline_step=step,
        services={
            service.name: _service(analysis, before, unconfirmed, service, edges) for service in services
        },
        elements={
            evidence.names[number]: ElementReport.model_validate(
                row | unconfirmed.of_element(number)._asdict()
            )
            for number, row in rows
        },
        false_outages=_false_outages(evidence, numbers),
    )


def _service(
    analysis: Analysis, before: Analysis, unconfirmed: Unconfirmed, service: Service, edges: list[float]
) -> ServiceReport | RefusedReport:
    try:
        model = analysis.models.of(service)
    except InputError as error:
        return RefusedReport(target=service.target, error=str(error))
    evidence, target = analysis.evidence, service.target
    found = analysis.delivered(model, evidence.start, evidence.end)
    known_hours = found.up_hours + found.down_hours
    assumed = analysis.only_assumed(model)
    predicted = model.diagram.unavailability(*before.figures(model))
    interval = uncertainty(before, model, PredictionOptions())
    steps = zip(pairwise(edges), found.hours_between(np.array(edges)).round(9).tolist(), strict=True)
    tally = unconfirmed.of_service(model, found)
    return ServiceReport(
        blips=tally.blips,
        unconfirmed_hours=tally.unconfirmed_hours,
        target=target,
        assumed=assumed,
        meets_target=meets_target(found.down_hours / known_hours, target)
        if known_hours and not assumed
        else None,
        availability=found.availability,
        coverage=found.coverage,
        up_hours=found.up_hours,
        down_hours=found.down_hours,
        planned_hours=found.planned_hours,
        unknown_hours=found.unknown_hours,
        error_budget_hours=complement(target) * (known_hours + found.planned_hours + found.unknown_hours),
        error_budget_remaining=found.error_budget_remaining,
        predicted=Expected(
            availability=1 - predicted,
            unavailability=predicted,
            unavailability_interval=(interval.low, interval.high) if interval else None,
            down_hours=predicted * known_hours if known_hours else None,
        ),
        outages=tuple(_outage(evidence, outage) for outage in found.outages),
        elements_assumed_up=tuple(compress(model.diagram.elements, analysis.up_where_unknown[model.indices])),
        timeline=tuple(
            TimelineStep(
                start=start,
                end=end,
                unknown_hours=unknown,
                up_hours=up,
                down_hours=down,
                planned_hours=planned,
            )
            for (start, end), (unknown, up, down, planned) in steps
        ),
    )


def _outage(evidence: Evidence, outage: Outage) -> ServiceOutage:
    return ServiceOutage(
        start=outage.start,
        end=outage.end,
        duration_seconds=round(outage.end - outage.start, 3),
        notes=evidence.notes(outage.causes, outage.start, outage.end, false=False),
        planned=outage.planned,
        causes=tuple(evidence.names[cause] for cause in outage.causes),
    )


def _false_outages(evidence: Evidence, numbers: list[int]) -> tuple[FalseOutage, ...]:
    """A reader who is given a corrected figure should be told of the correction."""
    spans, wanted = evidence.false_outages, set(numbers)
    starts, ends = (times.clip(evidence.start, evidence.end).tolist() for times in (spans.start, spans.end))
    return tuple(
        FalseOutage(
            start=start,
            end=end,
            duration_seconds=round(end - start, 3),
            notes=evidence.notes([number], start, end),
            element=evidence.names[number],
        )
        for start, end, number in sorted(set(zip(starts, ends, spans.element.tolist(), strict=True)))
        if start < end and number in wanted
    )
