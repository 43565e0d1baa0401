"""The record, row by row, with the flags that corrections add."""

from collections.abc import Iterator, Sequence

import numpy as np

from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.results.estimates import LoggedEvent
from estimator.history.timeline import DOWN, History, merge

_BATCH_ROWS = 50_000


def event_rows(
    evidence: Evidence, start: float | None = None, numbers: Sequence[int] | None = None
) -> Iterator[LoggedEvent]:
    """In order of time, up to the evidence's end. An outage that is false only in part is split."""
    recorded, corrected = evidence.record.history, evidence.history
    names = evidence.names
    if numbers is not None:
        recorded, corrected = recorded.select(numbers), corrected.select(numbers)
        names = [names[number] for number in numbers]
    is_false = np.zeros(len(recorded), bool)
    if len(evidence.false_outages) and len(recorded):
        element, time, before, after = merge(recorded, corrected)
        recorded = History.of_sorted(recorded.count, element, time, before.state, before.ref, before.loss)
        is_false = (before.state == DOWN) & (after.state != DOWN)
    rows = np.flatnonzero(
        (recorded.time >= (-np.inf if start is None else start)) & (recorded.time <= evidence.end)
    )
    rows = rows[np.argsort(recorded.time[rows], kind="stable")]
    for first in range(0, len(rows), _BATCH_ROWS):
        batch = rows[first : first + _BATCH_ROWS]
        columns = (recorded.time, recorded.element, recorded.state, recorded.ref, is_false, recorded.losses)
        for when, number, state, ref, false, loss in zip(
            *(column[batch].tolist() for column in columns), strict=True
        ):
            reason, flags, ticket, category = evidence.record.remarks[ref]
            flags = (*flags, "false") if false and "false" not in flags else flags
            yield LoggedEvent(
                when,
                names[number],
                STATE_NAMES[state],
                reason,
                flags,
                ticket,
                category,
                loss if state == DOWN else None,
            )
