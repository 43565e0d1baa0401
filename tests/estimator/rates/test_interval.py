import numpy as np
import pytest

from estimator.history.measure import measure
from estimator.history.timeline import HOUR, History, Spans
from estimator.rates import interval
from estimator.rates.blend import blend
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import Joint
from estimator.rbd.structure import Series, Structure
from tests.support.simulation import DIAGRAMS, interval_coverage


def series_of(count, adjust=None):
    rates = blend(
        measure(History.empty(count), Spans.none(), 0, HOUR, 0.9), *np.outer([1e6, 1, -1], [1] * count)
    )
    diagram = compile_diagram(Structure((Series(tuple(map(str, range(count)))),), 0))
    figures = rates.mtbf_hours, rates.mttr_hours
    joint = Joint(diagram, *(adjust(*figures) if adjust else figures))
    draws = interval.stream_draws(joint, rates, range(count), 1000, 0, adjust)
    return interval.service_interval(joint, draws, 1e-6, 0.9)


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize("sigma", [None, 1.0, 1.5])
def test_the_ninety_percent_interval_holds_the_truth_about_nine_times_in_ten(sigma, typed):
    assert 0.85 <= interval_coverage(DIAGRAMS["a call path of 8"], 30, sigma, 300, typed) <= 0.95


def test_it_holds_for_many_units_of_one_type():
    assert (
        0.85 <= interval_coverage(DIAGRAMS["25 pairs in series"], 0.5, None, 150, True, samples=200) <= 0.95
    )


def test_it_holds_at_least_as_often_where_evidence_is_thin():
    assert interval_coverage(DIAGRAMS["a pair"], 0.05, 1.0, 300) >= 0.85


def test_a_datasheet_that_just_meets_the_target_is_as_likely_to_miss_it():
    assert series_of(1).probability_below_target == pytest.approx(0.5, abs=0.06)


def test_the_interval_holds_the_prediction_and_is_drawn_in_batches(monkeypatch):
    monkeypatch.setattr(interval, "CELLS_PER_BATCH", 30_000)
    found = series_of(100)
    assert found.low <= 1e-4 < found.high


def test_figures_that_the_caller_sets_have_no_uncertainty():
    found = series_of(1, adjust=lambda mtbf, mttr: (np.full_like(mtbf, 99), np.ones_like(mttr)))
    assert (found.low, found.high, found.probability_below_target) == pytest.approx((0.01, 0.01, 1))


@pytest.mark.parametrize("count", [1, 2, 7, 2000])
def test_the_central_range_lies_between_the_usual_quantiles(count):
    values = np.random.default_rng(count).lognormal(-20, 5, count) * (np.arange(count) % 3 != 1)
    assert interval.central_range(values, 0.9) == pytest.approx(np.quantile(values, [0.05, 0.95]), 1e-9, 0)
