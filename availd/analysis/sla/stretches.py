"""A report's outages, unknown time and false outages, each with what is known of its cause."""

from collections.abc import Sequence

import numpy as np

from availd.analysis.evidence import Evidence
from availd.config.terms import Exclusion
from availd.results.reports import ExcludedOutage, FalseOutage, ServiceOutage, UnknownTime
from estimator.history.delivered import Gap, Outage
from estimator.history.timeline import DOWN

MOST_ELEMENTS_OF_A_GAP = 10


def service_outage(evidence: Evidence, outage: Outage) -> ServiceOutage:
    return ServiceOutage(
        start=outage.start,
        end=outage.end,
        duration_seconds=round(outage.counted_seconds, 3),
        unknown_seconds=round(outage.unknown_seconds, 3),
        notes=evidence.notes(outage.causes, outage.start, outage.end, false=False),
        reasons=_ticket_reasons(evidence, outage) + _window_notes(evidence, outage),
        planned=outage.planned,
        loss=outage.loss,
        causes=tuple(evidence.names[cause] for cause in outage.causes),
    )


def exclusion_of(outage: Outage) -> tuple[Exclusion | None, float]:
    """The term by which an outage does not count, if any, and the seconds that a report gives for it."""
    if outage.counted_seconds:
        return None, round(outage.counted_seconds, 3)
    seconds = round(outage.end - outage.start - outage.unknown_seconds, 3)
    return "shortest_outage" if outage.too_short else "down_from" if outage.too_small else "hours", seconds


def excluded_outage(evidence: Evidence, outage: Outage) -> ExcludedOutage:
    excluded_by, seconds = exclusion_of(outage)
    own = {"duration_seconds": seconds, "excluded_by": excluded_by}
    return ExcludedOutage.model_validate(dict(service_outage(evidence, outage)) | own)


def unknown_time(evidence: Evidence, service: str, gap: Gap) -> UnknownTime:
    numbers = gap.elements[:MOST_ELEMENTS_OF_A_GAP]
    names = tuple(evidence.names[number] for number in numbers)
    versions = evidence.versions.between(service, gap.start, gap.end)
    path = dict.fromkeys(
        parent for each in versions for name in names for parent in each.version.parents.get(name, ())
    )
    parents = [evidence.numbers[parent] for parent in path if parent in evidence.numbers]
    rows = evidence.history.window(parents, gap.start, gap.end)
    seconds = (rows.ends(gap.end) - rows.time) * (rows.state >= DOWN)
    down_seconds = dict(zip(parents, np.bincount(rows.element, seconds, len(parents)).tolist(), strict=True))
    failed = [parent for parent in parents if down_seconds[parent]]
    return UnknownTime(
        start=gap.start,
        end=gap.end,
        duration_seconds=round(gap.counted_seconds, 3),
        notes=evidence.notes(failed, gap.start, gap.end, false=False),
        elements=names,
        behind=tuple(evidence.names[parent] for parent in failed),
        behind_seconds=round(min(max(down_seconds.values(), default=0), gap.counted_seconds), 3),
    )


def _ticket_reasons(evidence: Evidence, outage: Outage) -> tuple[str, ...]:
    remarks = evidence.imported_remarks(outage.causes, outage.start, outage.end)
    return tuple(dict.fromkeys(each.reason for each in remarks if each.reason))


def _window_notes(evidence: Evidence, outage: Outage) -> tuple[str, ...]:
    """Of the configured windows in which a planned outage fell."""
    names = {evidence.names[cause] for cause in outage.causes}
    notes = (
        window.note
        for window in (evidence.config.maintenance if outage.planned else ())
        if window.note and not names.isdisjoint(window.elements) and window.spans(outage.start, outage.end)
    )
    return tuple(dict.fromkeys(notes))


def false_outages(evidence: Evidence, numbers: Sequence[int]) -> tuple[FalseOutage, ...]:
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
