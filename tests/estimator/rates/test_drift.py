import numpy as np
import pytest

from estimator.dependence.learnt import Fleet
from estimator.history.measure import measure
from estimator.history.timeline import HOUR, Spans
from estimator.rates.blend import blend
from tests.support.fleets import COUNT, FLEET, simulate
from tests.support.simulation import history_of, learnt_from

YEAR = 8760


def rates_of(outages, hours, count=1, like=-1, mtbf=50_000.0):
    """Each outage is an element, a start and a length, in hours."""
    element, start, length = np.reshape(outages, (-1, 3)).T
    fleet = Fleet(np.full(count, mtbf), np.full(count, 2.0), np.full(count, like))
    return learnt_from(fleet, history_of(count, [element, start, start + length], hours), hours).rates


def unavailability(rates):
    return rates.mttr_hours / (rates.mtbf_hours + rates.mttr_hours)


def test_a_bad_year_long_ago_is_forgotten():
    rates = rates_of([(0, start, 4) for start in range(100, YEAR, 168)], 9 * YEAR)
    assert unavailability(rates)[0] < 2e-4


def test_one_unit_that_has_just_turned_bad_is_noticed_and_does_not_condemn_its_type():
    rates = rates_of([(0, 9 * YEAR - age, 4) for age in range(24, 1440, 48)], 9 * YEAR, 50, like=0)
    assert unavailability(rates)[0] > 0.01
    assert rates.mtbf_hours[1] > 50_000


@pytest.mark.parametrize("variety", [1, 2])
def test_a_steady_fleet_keeps_its_years(variety):
    ratios = []
    for seed in range(5):
        fleet = simulate(seed, 96, variety=variety)
        measured = measure(
            history_of(COUNT, fleet.table, fleet.hours), Spans.none(), 0, fleet.hours * HOUR, 0.9
        )
        unweighted = blend(measured, FLEET.mtbf_hours, FLEET.mttr_hours, FLEET.like)
        ratios.append(fleet.learnt().rates.mtbf_hours / unweighted.mtbf_hours)
    assert np.median(np.abs(np.log(ratios))) < 0.03


def test_a_type_whose_rate_has_quadrupled_is_followed_though_each_unit_seldom_fails():
    random = np.random.default_rng(0)
    starts = np.append(random.uniform(0, 5 * YEAR, 500), random.uniform(4.5 * YEAR, 5 * YEAR, 150))
    rates = rates_of([(random.integers(200), start, 2) for start in starts], 5 * YEAR, 200, like=0)
    assert (1 / rates.mtbf_hours).sum() * YEAR == pytest.approx(400, rel=0.25)


@pytest.mark.parametrize("long_hours", [1, 8, 72])
@pytest.mark.parametrize("mtbf", [20_000, 400_000])
def test_a_few_blips_count_as_failures_but_do_not_multiply_one_long_outage(long_hours, mtbf):
    long, blips = [(0, 2000, long_hours)], [(0, start, 0.005) for start in range(400, YEAR, 870)]
    before, after = rates_of(long, YEAR, mtbf=mtbf), rates_of(long + blips, YEAR, mtbf=mtbf)
    assert unavailability(after) == pytest.approx(unavailability(before), rel=0.2)
    assert after.mtbf_hours[0] < before.mtbf_hours[0] / 4


@pytest.mark.parametrize("minutes", [6, 12, 18, 30])
@pytest.mark.parametrize("count", [3, 10])
def test_blips_do_not_multiply_an_outage_of_a_few_minutes_either(minutes, count):
    long, blips = [(0, 5, minutes / 60)], [(0, start, 0.005) for start in np.linspace(100, 690, count)]
    before, after = (unavailability(rates_of(outages, 720)) for outages in (long, long + blips))
    assert after == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize(("long_hours", "mtbf"), [(1, 20_000), (8, 50_000), (72, 400_000)])
def test_further_blips_raise_the_unavailability_in_equal_steps_to_the_measured_one(long_hours, mtbf):
    def with_blips(count):
        blips = [(0, start, 0.005) for start in np.linspace(100, 710, count)]
        return unavailability(rates_of([(0, 5, long_hours), *blips], 720, mtbf=mtbf))[0]

    figures = np.array([with_blips(count) for count in range(30)])
    steps, whole_rise = figures[1:] / figures[:-1], figures[19] / figures[10]
    assert figures[10] == pytest.approx(figures[0], rel=0.1)
    assert np.all((steps > 0.95) & (steps < 1.1 * whole_rise ** (1 / 9)))
    assert figures[19:] == pytest.approx(long_hours / 720, rel=0.3)


def test_after_twenty_failures_even_blips_are_believed():
    rates = rates_of([(0, start, 8 if start == 4200 else 0.005) for start in range(200, 8200, 400)], 8200)
    assert 1 / 1.6 < rates.mtbf_hours[0] / 410 < 1.6
    assert 1 / 1.6 < rates.mttr_hours[0] / 0.405 < 1.6
