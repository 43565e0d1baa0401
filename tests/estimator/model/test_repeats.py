"""The sweep and the repeated sets, held to an hour-by-hour replay."""

from collections import Counter

import numpy as np
import pytest

from estimator.history.spans import Spans
from estimator.model.events import joint_events
from estimator.model.overlap import Sweep
from estimator.model.parameters import Parameters
from estimator.model.repeats import Repeats, repeated_sets
from estimator.units import HOUR
from tests.support.simulation import outages


def random_outages(seed, count=6, hours=60):
    down = np.random.default_rng(seed).random((count, hours)) < 0.4
    edges = np.diff(down.astype(int), prepend=0, append=0)
    (element, start), (_, end) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    return down, Spans(element, start * 1.0, end * 1.0)


@pytest.mark.parametrize("seed", range(10))
def test_the_sweep_counts_the_pairs_that_were_down_in_each_group(seed):
    down, spans = random_outages(seed)
    group = np.random.default_rng(seed).integers(2, size=6)
    fellows = (group[:, None] == group).astype(int) @ down - 1
    sweep = Sweep.of(spans, group[spans.element])
    assert sweep.pair_hours.sum() == (fellows * down).sum()
    in_company = sweep.during_each_outage(sweep.length * (sweep.down > 1))
    assert np.bincount(spans.element, in_company).tolist() == ((fellows > 0) & down).sum(axis=1).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_the_repeated_sets_of_any_elements_are_those_that_were_down_together(seed):
    down, spans = random_outages(seed)
    ones = np.ones(len(spans))
    repeats = Repeats(
        spans.element, spans.element * 0, spans.start, spans.end, ones / 100, ones, spans.element * 0
    )
    chosen = np.random.default_rng(seed).permutation(6)[:4]
    expected = Counter(tuple(np.flatnonzero(hour)) for hour in down[chosen].T if hour.sum() > 1)
    found = {tuple(each.members): 100 * each.hazard for each in repeated_sets(repeats.subset(chosen), 4, 99)}
    assert found == pytest.approx(expected)


def events_in(rows, count, hours):
    element, start, end = np.asarray(rows, float)
    found = joint_events(
        Spans(element.astype(int), start * HOUR, end * HOUR), hours * HOUR, count, Parameters()
    )
    return [set(element[found.rows[found.event == each]]) for each in range(len(found.times_seen))]


@pytest.mark.parametrize(("count", "mtbf"), [(20, 5000), (500, 2000), (20, 100)])
def test_chance_makes_hardly_any_events_however_many_outages_overlap(count, mtbf):
    rows = outages(np.random.default_rng(0), [mtbf] * count, [4] * count, 8760)
    assert len(events_in(rows, count, 8760)) <= max(3, rows.shape[1] / 100)


@pytest.mark.parametrize("minutes_apart", [0, 1, 10])
def test_a_pair_that_starts_together_every_month_is_found_in_a_busy_fleet(minutes_apart):
    rows = outages(np.random.default_rng(0), [2000] * 2000, [4] * 2000, 8760)
    lag = minutes_apart / 60
    pair = [(unit, at + lag * (unit - 2000), at + 1) for at in range(300, 8760, 730) for unit in (2000, 2001)]
    found = events_in(np.hstack([rows, np.transpose(pair)]), 2002, 8760)
    assert sum(each >= {2000, 2001} for each in found) >= 11


@pytest.mark.parametrize("seed", range(4))
def test_the_events_are_the_same_in_any_number_of_parts(seed, monkeypatch):
    random = np.random.default_rng(seed)
    cuts = [(unit, at, at + 1) for at in range(300, 8760, 300) for unit in random.permutation(8)[:3] + 100]
    rows = np.hstack([outages(random, [500] * 100, [4] * 100, 8760), np.transpose(cuts)])
    whole = events_in(rows, 108, 8760)
    monkeypatch.setattr("estimator.model.events.ROWS_PER_SLICE", 100)
    assert events_in(rows, 108, 8760) == whole
    assert len(whole) > 20
