"""Recurring windows that are held as a rule, against the same windows written out as spans."""

import numpy as np
import pytest

from estimator.history.blips import unconfirmed
from estimator.history.calendars import Calendars
from estimator.history.maintenance import Maintenance
from estimator.history.measure import joined_runs, measure
from estimator.history.replay import members_of
from estimator.history.spans import Spans
from estimator.history.timeline import History
from estimator.model.record import Memory, Record

COUNT = 5


def spans_of(rows):
    element, start, end = np.array(rows, float).reshape(-1, 3).T
    return Spans(element.astype(int), start, end)


@pytest.mark.parametrize("seed", range(150))
def test_a_rule_gives_what_its_windows_give(seed):
    """Times are small whole numbers, so that changes often fall on the edges of windows and of the period."""
    random = np.random.default_rng(seed)
    rows = 40
    history = History.from_changes(
        COUNT,
        random.integers(COUNT, size=rows),
        random.integers(60, size=rows),
        random.choice([0, 1, 1, 2, 2, 3], rows),
        loss=random.choice([0.3, 1], rows) if seed % 2 else None,
    )
    rules = [
        (
            np.flatnonzero(random.random(COUNT) < 0.6).tolist(),
            [(float(at), float(at + length)) for at in range(first, 70, 9)],
        )
        for first, length in random.integers((0, 1), (9, 7), (2, 2))
    ]
    single = [(random.integers(COUNT), at, at + 4) for at in random.integers(60, size=3)]
    as_rule = Maintenance(spans_of(single), Calendars.of(COUNT, rules))
    repeated = [(each, *span) for own, times in rules for each in own for span in times]
    written = Maintenance(spans_of(single + repeated), None)
    start, end = float(random.integers(20)), float(random.integers(30, 60))
    memory, blips = Memory(end, 0.001), spans_of([(at % COUNT, at, at + 1) for at in range(60)])

    def figures(planned):
        record = Record.of(history, planned, start, end, [memory])
        runs = joined_runs(history, planned, start, end)
        members = members_of(history, np.array([3, 0, 1]), np.zeros(3, bool), planned, start, end)
        return [
            *measure(history, planned, start, end, 0.9).values(),
            *(record.outages.element, record.outages.start, record.outages.end),
            *(record.seen_seconds, record.repaired, record.watched_hours[memory]),
            *(runs.element, runs.down, runs.start, runs.hours, runs.follows),
            *(members.states_at(np.arange(3), np.full(3, at)) for at in np.arange(start, end + 1)),
            planned.concerns(COUNT),
            *(np.unique(planned.at(np.array([3, 0]), at).element) for at in range(20)),
            unconfirmed(blips, history, planned, start, end).start,
        ]

    for found, right in zip(figures(as_rule), figures(written), strict=True):
        np.testing.assert_allclose(found, right, rtol=1e-9, atol=1e-12)
