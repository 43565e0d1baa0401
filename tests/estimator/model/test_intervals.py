import numpy as np
import pytest

from estimator.history.timeline import History
from estimator.model import intervals
from estimator.model.fleet import Fleet
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.structure import Series, Structure
from tests.support.fleets import PAIR, fleet_scores
from tests.support.simulation import DIAGRAMS, fitted, interval_coverage, predicted


def unwatched(count, mtbf=1e6, mttr=1.0, peers=-1):
    return fitted(
        Fleet(np.full(count, mtbf), np.full(count, mttr), np.full(count, peers)), History.empty(count), 0
    )


def series_of(count, adjust=lambda mtbf, mttr: (mtbf, mttr)):
    model, diagram = unwatched(count), compile_diagram(Structure((Series(tuple(map(str, range(count)))),), 0))
    service = ServiceWithCauses(diagram, *adjust(model.rates.mtbf_hours, model.rates.mttr_hours))
    draws = intervals.stream_draws(service, model, np.arange(count), 1000, 0, adjust)
    return intervals.service_interval(service, draws, 1e-6, 0.9)


@pytest.mark.parametrize(("name", "lifetimes"), [("a call path of 8", 30), ("25 pairs in series", 0.5)])
@pytest.mark.parametrize("sigma", [None, 1.0])
def test_the_ninety_percent_interval_holds_the_truth_about_nine_times_in_ten(name, lifetimes, sigma):
    assert 0.85 <= interval_coverage(DIAGRAMS[name], lifetimes, sigma, 200, typed=True, samples=200) <= 0.95


def test_it_holds_where_evidence_is_thin():
    assert 0.85 <= interval_coverage(DIAGRAMS["a pair"], 0.05, 1.0, 300) <= 0.95


@pytest.mark.parametrize("conditions", [{}, {"shocks_a_year": 1}, {"wander": 0.1}])
def test_it_holds_in_a_fleet_with_shocks_or_drift_and_the_prediction_is_near_the_truth(conditions):
    scores = np.array(list(fleet_scores(150, 24, samples=200, **conditions).values()))
    assert 0.85 <= scores[:, 0].mean() <= 0.96
    assert np.all((scores[:, 1] > 1 / 2.5) & (scores[:, 1] < 2.5))


def test_a_datasheet_that_just_meets_the_target_is_about_as_likely_to_miss_it():
    assert series_of(1).probability_below_target == pytest.approx(0.5, abs=0.1)


def test_with_no_history_the_interval_allows_for_a_cause_that_nobody_has_seen():
    service, interval = predicted(unwatched(2, 50_000.0, 2.0), PAIR, [0, 1], 2000)
    assert service.unavailability == PAIR.unavailability(service.mtbf, service.mttr)
    assert 5e-7 < interval.high < 1e-4


def test_the_interval_holds_the_prediction_and_is_drawn_in_batches(monkeypatch):
    monkeypatch.setattr(intervals, "CELLS_PER_BATCH", 30_000)
    found = series_of(100)
    assert found.low <= 1e-4 < found.high


def test_figures_that_the_caller_sets_have_no_uncertainty():
    found = series_of(1, adjust=lambda mtbf, mttr: (np.full_like(mtbf, 99), np.ones_like(mttr)))
    assert (found.low, found.high, found.probability_below_target) == pytest.approx((0.01, 0.01, 1))


def test_draws_are_seeded_and_a_type_shares_its_uncertainty():
    def drawn(peers):
        return intervals.draw_figures(unwatched(2, peers=peers), np.arange(2), 2000, (1, 0))[0]

    assert np.array_equal(drawn(0), drawn(0))
    assert np.corrcoef(np.log(drawn(0)))[0, 1] > 0.4
    assert abs(np.corrcoef(np.log(drawn(-1)))[0, 1]) < 0.1


@pytest.mark.parametrize("count", [1, 2, 7, 2000])
def test_the_central_range_lies_between_the_usual_quantiles(count):
    values = np.random.default_rng(count).lognormal(-20, 5, count) * (np.arange(count) % 3 != 1)
    assert intervals.central_range(values, 0.9) == pytest.approx(np.quantile(values, [0.05, 0.95]), 1e-9, 0)
