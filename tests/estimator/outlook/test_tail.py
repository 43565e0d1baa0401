import numpy as np
import pytest
from scipy import stats

from estimator.outlook.counting import Counting
from estimator.outlook.tail import chances_over
from estimator.rbd.figures.shocks import Streams

MONTH = 730.0


def one_source(number, mean_hours):
    frequency = np.array([[number / MONTH]])
    return Streams(frequency * mean_hours, frequency)


@pytest.mark.parametrize(("number", "mean_hours"), [(1e-9, 4), (0.01, 2), (1, 0.5), (5, 0.01), (200, 0.004)])
def test_one_source_gives_a_poisson_mixture_of_gamma_tails(number, mean_hours):
    streams, budgets = one_source(number, mean_hours), [0.0, 0.0073, 0.73, 3.65]
    begun = number - np.log1p(-streams.unavailability.item())
    counts = np.arange(1, 500)
    tails = [stats.gamma.sf(budget, counts, scale=number * mean_hours / begun) for budget in budgets]
    expected = np.array(tails) @ stats.poisson.pmf(counts, begun)
    assert chances_over(streams, MONTH, budgets)[:, 0] == pytest.approx(expected, abs=1e-5 * min(number, 1))


def test_outages_that_are_too_short_cost_nothing():
    counting = Counting(np.array([[0, MONTH]]), shortest_hours=0.5)
    [[chance]] = chances_over(one_source(0.1, 0.25), MONTH, [0.1], counting)
    assert chance == pytest.approx(-np.expm1(-0.1 * np.exp(-2)), rel=0.01)


def test_each_column_is_a_design_of_its_own_and_may_never_fail():
    designs = [one_source(0, 1), one_source(0.3, 2)]
    both = Streams(*map(np.hstack, zip(*designs, strict=True)))
    assert chances_over(both, MONTH, [1])[0] == pytest.approx(
        [0, chances_over(designs[1], MONTH, [1]).item()]
    )
