import numpy as np
import pytest

from estimator.checks.trend import find_trends
from estimator.history.maintenance import Maintenance
from estimator.units import HOUR
from tests.support.simulation import history_of

HOURS = 10_000


def trends(*failure_hours):
    element = np.repeat(range(len(failure_hours)), [len(times) for times in failure_hours])
    start = np.concatenate(failure_hours)
    history = history_of(len(failure_hours), [element, start, start + 1e-6], HOURS)
    return find_trends(history, Maintenance.none(), 0, HOURS * HOUR)


def test_rising_and_falling_rates_are_found_among_steady_ones():
    random = np.random.default_rng(1)
    late = HOURS * random.random(60) ** (1 / 3)
    found, tested = trends(late, HOURS - late, *HOURS * random.random((50, 30)), [9990.0, 9995.0])
    rising, falling = sorted(found, key=lambda trend: trend.element)
    assert (rising.element, falling.element, tested) == (0, 1, 52)
    assert rising.laplace == pytest.approx((late.mean() / HOURS - 0.5) * np.sqrt(12 * 60))
    assert falling.laplace == pytest.approx(-rising.laplace)
    assert rising.later_mtbf_hours < rising.earlier_mtbf_hours / 3


def test_bursts_of_flapping_at_a_steady_rate_are_no_trend():
    random = np.random.default_rng(2)
    bursts = HOURS * 0.99 * random.random((100, 15, 1)) + np.arange(8) * 0.01
    assert trends(*bursts.reshape(100, -1)) == ([], 100)
