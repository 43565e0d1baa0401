import numpy as np
import pytest

from estimator.history.timeline import History
from estimator.model.fleet import Fleet
from estimator.units import HOUR
from tests.support.simulation import fitted, history_of, outages

YEAR, MTBF, MTTR = 8760, 50_000.0, 2.0


def model_of(rows, hours, count=1, typed=False, mtbf=MTBF, mttr=MTTR, replaced=None):
    """Each row is an element, a start and a length, in hours."""
    element, start, length = np.reshape(rows, (-1, 3)).T
    fleet = Fleet(np.full(count, mtbf), np.full(count, mttr), np.full(count, typed - 1), replaced=replaced)
    return fitted(fleet, history_of(count, [element, start, start + length], hours), hours)


def rates_of(*arguments, **keys):
    return model_of(*arguments, **keys).rates


def test_with_no_history_the_configured_figures_are_used_exactly():
    fleet = Fleet(np.array([123.4, 5e6, 0.5]), np.array([0.7, 3.3, 9.0]), np.array([0, 0, -1]))
    model = fitted(fleet, History.empty(3), 100)
    assert model.rates.mtbf_hours.tolist() == fleet.mtbf_hours.tolist()
    assert model.rates.mttr_hours.tolist() == fleet.mttr_hours.tolist()
    assert (model.rates.evidence_share.max(), model.burst_factor, model.causes) == (0, 1, {})


def test_time_without_failure_raises_the_mtbf_slowly_and_leaves_the_mttr():
    found = [rates_of([], hours) for hours in (1, 720, YEAR, 5 * YEAR)]
    assert (np.diff([MTBF, *(each.mtbf_hours[0] for each in found), 1.25 * MTBF]) > 0).all()
    assert [each.mttr_hours[0] for each in found] == pytest.approx([MTTR] * 4)


@pytest.mark.parametrize("mtbf", [20_000, 400_000, 3_000_000])
@pytest.mark.parametrize("seconds", [15, 300])
@pytest.mark.parametrize("typed", [False, True])
def test_one_short_outage_hardly_changes_the_unavailability_whatever_the_datasheet(mtbf, seconds, typed):
    rates = rates_of([(0, 300, seconds / 3600)], 720, 5, typed, mtbf)
    assert rates.unavailability == pytest.approx(MTTR / mtbf, rel=0.15)


@pytest.mark.parametrize("long_hours", [1, 8, 72])
def test_a_few_blips_count_as_failures_but_do_not_multiply_one_long_outage(long_hours):
    long, blips = [(0, 2000, long_hours)], [(0, start, 0.005) for start in range(400, YEAR, 870)]
    before, after = rates_of(long, YEAR), rates_of(long + blips, YEAR)
    assert after.unavailability == pytest.approx(before.unavailability, rel=0.1)
    assert after.mtbf_hours[0] < before.mtbf_hours[0] / 4


@pytest.mark.parametrize("mtbf", [5000, 1e5, 1e7])
def test_twenty_failures_overturn_any_datasheet(mtbf):
    rates = rates_of([(0, start, 1) for start in range(50, 2000, 100)], 2000, mtbf=mtbf)
    assert 1 / 1.6 < rates.unavailability[0] / 0.01 <= 1.1
    assert rates.mttr_hours[0] == pytest.approx(1, rel=0.1)


def test_a_bad_first_hour_decides_nothing():
    assert rates_of([(0, 0.2, 0.01), (0, 0.7, 0.01)], 1).unavailability[0] < 1.2 * MTTR / MTBF


def test_a_new_unit_takes_the_figures_that_its_type_has_shown():
    rows = outages(np.random.default_rng(0), [1000] * 30, [0.5] * 30, YEAR)
    old = history_of(30, rows, YEAR)
    history = History.of_sorted(31, old.element, old.time, old.state, old.ref)
    typed, apart = (
        fitted(Fleet(np.full(31, MTBF), np.full(31, MTTR), np.full(31, peers)), history, YEAR).rates
        for peers in (0, -1)
    )
    assert (typed.mtbf_hours[30], typed.mttr_hours[30]) == pytest.approx((1000, 0.5), rel=0.25)
    assert apart.mtbf_hours[30] == MTBF


@pytest.mark.parametrize("count", [2, 5, 50])
@pytest.mark.parametrize("rows", [[(0, start, 4) for start in range(50, 2000, 100)], [(0, 100, 1900)]])
def test_one_unit_that_flaps_or_was_left_switched_off_does_not_condemn_its_type(count, rows):
    down = rates_of(rows, 2000, count, typed=True).unavailability
    assert down[0] > 50 * MTTR / MTBF
    assert down[1] < 3 * MTTR / MTBF


@pytest.mark.parametrize("seed", range(20))
def test_the_unit_of_a_type_that_has_never_failed_is_its_best(seed):
    random = np.random.default_rng(seed)
    rows = [
        (random.integers(1, 4), random.uniform(0, YEAR - 99), random.lognormal()) for _ in range(seed + 1)
    ]
    down = rates_of(rows, YEAR, 4, typed=True).unavailability
    assert down[0] == down.min()


def test_one_outage_of_many_units_counts_once_for_their_type():
    together = rates_of([(unit, YEAR - 5, 2) for unit in range(8)], YEAR, 48, True, 400_000)
    apart = rates_of([(unit, YEAR - 5 - 50 * unit, 2) for unit in range(8)], YEAR, 48, True, 400_000)
    measured = 16 / 48 / YEAR
    assert together.unavailability[-1] < 2 * measured < apart.unavailability[-1] / 2


def test_a_bad_year_long_ago_is_forgotten_and_a_bad_month_just_now_is_not():
    assert rates_of([(0, start, 4) for start in range(100, YEAR, 168)], 9 * YEAR).unavailability[0] < 5e-4
    rates = rates_of([(0, 9 * YEAR - age, 4) for age in range(24, 1440, 48)], 9 * YEAR, 50, typed=True)
    assert rates.unavailability[0] > 0.01
    assert rates.mtbf_hours[1] > MTBF


def test_a_type_whose_rate_has_quadrupled_is_followed_though_each_unit_seldom_fails():
    random = np.random.default_rng(0)
    starts = np.append(random.uniform(0, 5 * YEAR, 500), random.uniform(4.5 * YEAR, 5 * YEAR, 150))
    rates = rates_of([(random.integers(200), start, 2) for start in starts], 5 * YEAR, 200, typed=True)
    assert (1 / rates.mtbf_hours).sum() * YEAR == pytest.approx(400, rel=0.25)


def test_a_unit_that_was_replaced_counts_neither_for_the_new_one_nor_for_its_type():
    rows = [*((0, start, 2) for start in range(200, 7000, 900)), (0, 7290, 30)]
    replaced = model_of(rows, YEAR, 2, True, replaced=np.array([7300 * HOUR, -np.inf])).rates
    assert replaced.unavailability == pytest.approx(MTTR / MTBF, rel=0.1)
    later = model_of(rows, YEAR, 2, True, replaced=np.array([(YEAR + 1) * HOUR, -np.inf])).rates
    assert later.unavailability.tolist() == rates_of(rows, YEAR, 2, True).unavailability.tolist()


@pytest.mark.parametrize("size", [1, 2, 4])
def test_the_burst_factor_is_the_bursts_over_the_outages(size):
    random = np.random.default_rng(size)
    bursts = [(unit, start) for unit in range(20) for start in random.uniform(0, YEAR, 60)]
    rows = [(unit, start + turn / 10, 0.01) for unit, start in bursts for turn in range(size)]
    assert model_of(rows, YEAR, 20).burst_factor == pytest.approx(1 / size, rel=0.12)
