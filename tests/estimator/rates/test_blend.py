import numpy as np
import pandas as pd
import pytest

from estimator.rates.blend import blend

MTBF, MTTR = 40_000.0, 4.0
UNSEEN = (0, 0.0, 0.0)


def blended(*units, typed=True):
    """Each unit is (outages, up hours, down hours)."""
    outages, up, down = np.transpose(units)
    columns = {"failures": outages, "repairs": outages, "up_hours": up, "down_hours": down}
    measured = pd.DataFrame(columns | {"down_squares": 2 * down**2 / (outages + 1)})
    return blend(measured, [MTBF] * len(units), [MTTR] * len(units), [0 if typed else -1] * len(units))


def unavailability(rates):
    return rates.mttr_hours / (rates.mtbf_hours + rates.mttr_hours)


@pytest.fixture(params=[[], [UNSEEN] * 3, [(0, 720, 0)] * 20, [(3, 9000, 2)] * 20])
def siblings(request):
    return request.param


def test_with_no_history_the_configured_figures_are_used_exactly():
    rates = blended(UNSEEN, UNSEEN)
    assert (rates.mtbf_hours.tolist(), rates.mttr_hours.tolist()) == ([MTBF] * 2, [MTTR] * 2)
    assert not rates.pooled.any()


def test_failure_free_time_never_lowers_the_mtbf(siblings):
    mtbf = [blended((0, hours, 0), *siblings).mtbf_hours[0] for hours in (0, *np.geomspace(1e-3, 1e8, 40))]
    assert (np.diff(mtbf) > 0).all()


def test_a_twentieth_of_the_mtbf_without_failure_raises_it_by_under_a_quarter():
    assert MTBF < blended((0, MTBF / 20, 0)).mtbf_hours[0] < 1.25 * MTBF


def test_one_short_outage_in_a_month_hardly_changes_the_unavailability(siblings):
    before, after = blended((0, 720, 0), *siblings), blended((1, 720, 30 / 3600), *siblings)
    assert unavailability(after) == pytest.approx(unavailability(before), rel=0.25)


def test_after_twenty_failures_the_figures_are_near_the_measured_ones_whatever_the_datasheet(siblings):
    for off in np.geomspace(1e-3, 1e3, 49):
        rates = blended((20, 20 * MTBF * off, 20 * MTTR * off), *siblings)
        assert 1 / 1.6 < rates.mtbf_hours[0] / (MTBF * off) < 1.6
        assert 1 / 1.6 < rates.mttr_hours[0] / (MTTR * off) < 1.6


def test_the_share_that_rests_on_evidence_grows_from_none_to_nearly_all():
    shares = blended(UNSEEN, (0, 720, 0), (1, 720, 1), (50, 720, 1), typed=False).evidence_share
    assert shares[0] == 0 < shares[1] < 0.05 < shares[2] < 0.95 < shares[3] < 1


def test_a_new_unit_takes_the_figures_that_its_type_has_shown():
    rates = blended(UNSEEN, *[(2, 2000, 1)] * 30)
    assert (rates.mtbf_hours[0], rates.mttr_hours[0]) == pytest.approx((1000, 0.5), rel=0.2)
    assert rates.pooled[0]
    assert blended(UNSEEN, *[(2, 2000, 1)] * 30, typed=False).mtbf_hours[0] == MTBF


@pytest.mark.parametrize("healthy", [1, 4, 50])
def test_one_bad_unit_stands_out_and_does_not_condemn_its_type(healthy):
    rates = blended((20, 2000, 0.2), *[(0, 2000, 0)] * healthy)
    assert rates.mtbf_hours[0] < 160
    assert rates.mtbf_hours[1] > MTBF / 4
    assert rates.mttr_hours[1] > MTTR / 4


def test_a_bad_unit_does_not_condemn_siblings_that_have_no_history():
    rates = blended((20, 700, 0.2), UNSEEN, UNSEEN)
    assert rates.mtbf_hours[0] < 56
    assert unavailability(rates)[1] < 2 * MTTR / MTBF


@pytest.mark.parametrize("mtbf", [20_000, 400_000, 3_000_000])
@pytest.mark.parametrize("mttr", [2, 4, 24])
@pytest.mark.parametrize("seconds", [15, 300])
def test_one_short_outage_hardly_changes_it_whatever_the_datasheet(mtbf, mttr, seconds):
    down = seconds / 3600
    columns = {"failures": 1, "repairs": 1, "up_hours": 720, "down_hours": down, "down_squares": down**2}
    rates = blend(pd.DataFrame([columns]), [mtbf], [mttr], [-1])
    assert unavailability(rates)[0] == pytest.approx(mttr / mtbf, rel=0.25)


def test_a_unit_that_was_left_switched_off_does_not_set_the_mttr_of_its_type():
    rates = blended((1, 2000, 5000), *[(2, 80_000, 8)] * 20)
    assert rates.mttr_hours[1] < 1.5 * MTTR


def test_draws_are_seeded_and_a_type_shares_its_uncertainty():
    def correlation(rates):
        return np.corrcoef(np.log(rates.draw([0, 1], 2000, 1)[0]))[0, 1]

    rates = blended(UNSEEN, UNSEEN)
    assert np.array_equal(rates.draw([1, 0], 50, 7), rates.draw([1, 0], 50, 7))
    assert correlation(rates) > 0.4
    assert abs(correlation(blended(UNSEEN, UNSEEN, typed=False))) < 0.1


def test_the_draws_of_a_bad_unit_follow_its_own_record():
    mtbf, _ = blended((20, 2000, 0.2), *[(0, 2000, 0)] * 50).draw([0, 1], 500, 1)
    assert 70 < np.median(mtbf[0]) < 150
    assert np.median(mtbf[1]) > MTBF / 2
