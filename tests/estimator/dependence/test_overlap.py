from itertools import permutations

import numpy as np
import pytest

from estimator.dependence.overlap import FleetOutages, Sweep
from estimator.history.epochs import by_epochs
from estimator.history.measure import measure
from estimator.history.outages import OutageLog
from estimator.history.timeline import HOUR, History, Spans
from tests.support.simulation import history_of, outages, outages_in


@pytest.mark.parametrize("seed", range(3))
def test_the_sweep_finds_what_comparing_every_two_outages_does(seed, monkeypatch):
    monkeypatch.setattr("estimator.dependence.overlap.ROWS_PER_SLICE", (1, 7, 10_000)[seed])
    random, hours = np.random.default_rng(seed), 3000
    table, group = outages(random, [100] * 6, [20] * 6, hours), random.integers(0, 2, 6)
    found = outages_in(history_of(6, table, hours), hours)
    record = FleetOutages(found, Sweep(found), np.ones(len(found.edges) - 1))
    together, meetings = np.zeros(6), 0
    for (one, start, end), (other, its_start, its_end) in permutations(table.T.tolist(), 2):
        if group[int(one)] == group[int(other)]:
            together[int(one)] += max(min(end, its_end, hours) - max(start, its_start), 0)
            meetings += its_start < start < its_end
    assert record.overlap(group).hours == pytest.approx(together)
    assert record.meetings(group)[0].sum() == meetings


@pytest.mark.parametrize("seed", range(3))
def test_the_epochs_add_up_to_the_measured_figures(seed):
    random, start, end = np.random.default_rng(seed), 500 * HOUR, 9000 * HOUR
    times = random.uniform(0, 10_000, 400) * HOUR
    history = History.from_changes(6, random.integers(1, 5, 400), times, random.integers(0, 4, 400))
    planned = Spans(random.integers(0, 6, 20), times[:20] - HOUR, times[:20] + 50 * HOUR)
    epochs, measured = by_epochs(history, planned, start, end), measure(history, planned, start, end, 0.9)
    for name in ("failures", "repairs", "up_hours", "down_hours"):
        assert getattr(epochs, name).sum(axis=0) == pytest.approx(measured[name])
    first = measure(history, planned, start, epochs.edges[1], 0.9)
    assert epochs.down_hours[0] == pytest.approx(first["down_hours"])
    assert epochs.down_squares == pytest.approx(measured["down_squares"])

    whole, chosen = OutageLog.from_epochs(epochs, history, planned), np.array([4, 0, 2])
    for spans, numbers in (
        (whole.of_all(), np.arange(6)),
        (whole.of(chosen), chosen),
        (whole.only(np.isin(np.arange(6), chosen)).of(chosen), chosen),
    ):
        hours = np.bincount(spans.element, spans.end - spans.start, len(numbers)) / HOUR
        assert hours == pytest.approx(measured["down_hours"][numbers])


def test_of_a_long_log_at_least_a_year_is_kept():
    hours = 5 * 8760
    history = history_of(2, outages(np.random.default_rng(0), [100] * 2, [2] * 2, hours), hours)
    latest = outages_in(history, hours).latest(10)
    assert 8760 <= np.ptp(latest.edges) / HOUR < 1.5 * 8760
    spans = latest.of_all()
    assert (spans.end - spans.start).sum() / HOUR == pytest.approx(latest.down_hours.sum())
