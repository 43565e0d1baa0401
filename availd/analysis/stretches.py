"""A report's outages, unknown time and false outages, each with what is known of its cause."""

from collections.abc import Iterable, Sequence

import numpy as np

from availd.analysis.evidence import Evidence
from availd.results.reports import ExcludedOutage, FalseOutage, ServiceOutage, UnknownTime
from estimator.history.delivered import Gap, Outage
from estimator.history.timeline import DOWN, History, Ints

MOST_ELEMENTS_OF_A_GAP = 10


def service_outage(evidence: Evidence, outage: Outage) -> ServiceOutage:
    return ServiceOutage(
        start=outage.start,
        end=outage.end,
        duration_seconds=round(outage.counted_seconds, 3),
        unknown_seconds=round(outage.unknown_seconds, 3),
        notes=evidence.notes(outage.causes, outage.start, outage.end, false=False),
        reasons=_ticket_reasons(evidence, outage.causes, outage.start, outage.end),
        planned=outage.planned,
        causes=tuple(evidence.names[cause] for cause in outage.causes),
    )


def excluded_outage(evidence: Evidence, outage: Outage) -> ExcludedOutage:
    own = {
        "duration_seconds": round(outage.end - outage.start - outage.unknown_seconds, 3),
        "excluded_by": "shortest_outage" if outage.too_short else "hours",
    }
    return ExcludedOutage.model_validate(dict(service_outage(evidence, outage)) | own)


def unknown_time(evidence: Evidence, gap: Gap) -> UnknownTime:
    numbers = gap.elements[:MOST_ELEMENTS_OF_A_GAP]
    names = tuple(evidence.names[number] for number in numbers)
    parents = [evidence.numbers[parent] for parent in evidence.config.path_to(names)]
    failed = (
        evidence.names[parent]
        for parent in parents
        if (_rows(evidence.history, parent, gap.start, gap.end)[0] >= DOWN).any()
    )
    return UnknownTime(
        start=gap.start,
        end=gap.end,
        duration_seconds=round(gap.counted_seconds, 3),
        notes=evidence.notes(parents, gap.start, gap.end, false=False),
        elements=names,
        behind=tuple(failed),
    )


def _ticket_reasons(evidence: Evidence, numbers: Iterable[int], start: float, end: float) -> tuple[str, ...]:
    """A probe's own reasons, such as `timeout`, are left out: they tell a customer nothing."""
    record = evidence.record
    reasons = []
    for number in numbers:
        states, refs = _rows(evidence.history, number, start, end)
        reasons += [
            record.remarks[ref].reason for ref in refs[states >= DOWN].tolist() if ref in record.imported
        ]
    return tuple(dict.fromkeys(filter(None, reasons)))


def _rows(history: History, number: int, start: float, end: float) -> tuple[Ints, Ints]:
    """The states and refs of an element's rows that hold at some time from `start` until `end`."""
    first, after = history.offsets[number : number + 2]
    times = history.time[first:after]
    rows = slice(
        first + max(np.searchsorted(times, start, "right") - 1, 0), first + np.searchsorted(times, end)
    )
    return history.state[rows], history.ref[rows]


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
