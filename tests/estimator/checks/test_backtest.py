import numpy as np
import pytest

from estimator.checks.backtest import backtest
from estimator.history.maintenance import Maintenance
from estimator.model.fleet import Fleet
from estimator.units import HOUR
from tests.support.simulation import backtest_score, history_of


def rows_for(starts):
    history = history_of(1, [np.zeros(len(starts)), starts, np.add(starts, 2)], 300)
    fleet = Fleet(np.array([996.0]), np.array([4.0]), np.array([-1]))
    return backtest(fleet, history, Maintenance.none(), [], np.arange(4) * 100 * HOUR, 0, 0.9, 500)


@pytest.mark.parametrize("wander", [0, 0.2])
def test_intervals_allow_for_heavy_tailed_repairs_and_predictions_beat_both_baselines(wander):
    found = backtest_score(1.5, wander, 50)
    assert 0.85 <= found.coverage <= 0.95
    assert found.exponential_coverage < found.coverage - 0.02
    assert found.error_hours < min(found.datasheet_error_hours, found.last_period_error_hours)


def test_a_prediction_does_not_see_its_own_period():
    quiet, busy = rows_for([10, 150]), rows_for([10, 150, 210, 220, 230])
    assert quiet.drop(columns="actual_hours").equals(busy.drop(columns="actual_hours"))
    assert busy.actual_hours.tolist() == pytest.approx([2, 6])


def test_the_baselines_are_the_datasheet_and_the_period_before():
    rows = rows_for([10, 150, 160])
    assert rows.datasheet_hours.tolist() == pytest.approx([0.4, 0.4])
    assert rows.last_period_hours.tolist() == pytest.approx([2, 4])
