import math
from random import Random

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import lognorm

from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.history.timeline import History
from estimator.model import life_tables
from estimator.model.fit import Observed, fit
from estimator.model.fleet import Fleet
from estimator.model.life_tables import fit_life_tables
from estimator.model.parameters import Parameters
from estimator.outlook.ages import present_ages
from estimator.outlook.forecast import Forecast
from estimator.outlook.period import period_risk
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.structure import Parallel, Structure
from estimator.units import HOUR
from tests.support import diagrams as slow
from tests.support.periods import schedule_of
from tests.support.simulation import history_of, outages

ONE, PAIR = Structure((), "a"), Structure((Parallel(("a", "b")),), 0)
NOW = 20_000


@pytest.mark.parametrize("seed", range(20))
def test_with_no_history_it_is_the_mean_of_the_transient_unavailability(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=4)
    diagram = compile_diagram(structure)
    mtbf, mttr = map(np.array, slow.random_figures(rng, len(diagram.elements)))
    now = [rng.choice([0, 0, 1, math.nan]) for _ in mtbf]
    windows = [(rng.choice(diagram.elements), a := rng.uniform(-3, 20), a + 6) for _ in range(seed % 3)]

    def down_at(hours):
        q = {}
        for name, up, repair, state in zip(diagram.elements, mtbf, mttr, now, strict=True):
            settled = repair / (up + repair)
            start = settled if math.isnan(state) else state
            q[name] = settled + (start - settled) * math.exp(-hours * (1 / up + 1 / repair))
        out = {name for name, a, b in windows if a <= hours < b}
        return (
            0
            if out and slow.is_down(structure, out)
            else slow.unavailability(structure, q | dict.fromkeys(out, 1))
        )

    points = [0.1, 1, *(edge for _, *edges in windows for edge in edges if 0 < edge < 24)]
    expected = quad(down_at, 0, 24, points=points, epsabs=0, epsrel=1e-10)[0] / 24
    ages = ages_of(History.empty(len(mtbf)), Maintenance.none(), 0, mtbf, mttr)
    schedule = schedule_of(structure, windows, 24) if windows else None
    got = Forecast(ServiceWithCauses(diagram, mtbf, mttr), now, 24, ages, schedule).unavailability
    assert got == pytest.approx(expected, rel=1e-8, abs=0)


def ages_of(history, planned, end, mtbf, mttr):
    """For a fleet of one type, whose figures are taken as known."""
    observed, fleet = Observed(history, planned, 0, end), Fleet(mtbf, mttr, np.zeros(len(mtbf), int))
    rates = fit(observed, fleet, Parameters()).rates._replace(mtbf_hours=mtbf, mttr_hours=mttr)
    return present_ages(observed, fit_life_tables(history, planned, 0, end, rates, fleet, Parameters()))


def hours_down(table, count, mtbf, mttr, down, planned=None):
    """The forecast for element 0 of a fleet of one type, with and without its history."""
    history, figures = history_of(count, table, NOW), (np.full(count, mtbf), np.full(count, mttr))
    ages = ages_of(history, planned or Maintenance.none(), NOW * HOUR, *figures)
    joint = ServiceWithCauses(compile_diagram(ONE), [mtbf], [mttr])
    return [24 * Forecast(joint, [down], 24, known).unavailability for known in (ages.select([0]), None)]


def fleet_and(outage, sigma):
    table = outages(np.random.default_rng(0), [1000] * 100, [4] * 100, NOW, sigma)
    return np.column_stack([table[:, table[0] > 0], outage])


@pytest.mark.parametrize("age", [0.2, 3, 12, 50])
def test_an_outage_lasts_as_the_fleets_outages_of_its_age_did(age):
    got, _ = hours_down(fleet_and([0, NOW - age, np.inf], sigma=1.5), 100, 1000, 4, down=1)
    lasting = lognorm(1.5, scale=4 * math.exp(-(1.5**2) / 2)).sf
    assert got == pytest.approx(quad(lasting, age, age + 24)[0] / lasting(age), rel=0.2)


@pytest.mark.parametrize(("outage", "down"), [([0, NOW - 3, np.inf], 1), ([0, NOW - 3, NOW - 1], 0)])
def test_a_fleet_without_memory_keeps_the_plain_forecast(outage, down):
    got, plain = hours_down(fleet_and(outage, sigma=None), 100, 1000, 4, down)
    assert got == pytest.approx(plain, rel=0.25)


def test_an_outage_that_has_outlasted_all_others_goes_on():
    blips = [(0, start, start + 0.01) for start in range(100, 5000, 24)]
    got, plain = hours_down(np.transpose([*blips, (0, NOW - 72, np.inf)]), 1, 100, 0.4, down=1)
    assert (got > 12, plain < 1) == (True, True)


def test_a_few_blips_elsewhere_do_not_shorten_a_new_outage():
    table = [(1, 100, 100.001), (2, 200, 200.001), (0, NOW - 0.001, np.inf)]
    got, plain = hours_down(np.transpose(table), 3, 20_000, 4, down=1)
    assert got == pytest.approx(plain, rel=0.2)


def test_where_every_repair_takes_as_long_an_old_outage_is_nearly_over():
    table = [(0, start, start + 5.5) for start in range(100, NOW - 100, 100)]
    young, old = (
        hours_down(np.transpose([*table, (0, NOW - age, np.inf)]), 1, 1e5, 5.5, 1)[0] for age in (0.01, 2)
    )
    assert old < young


def test_a_unit_that_fails_all_the_time_is_forecast_down_however_short_its_outages():
    table = [(0, start, start + 1.8) for start in np.arange(NOW - 999, NOW, 2)]
    got, _ = hours_down(np.transpose(table), 1, 0.2, 1.8, down=1)
    assert got == pytest.approx(0.9 * 24, rel=0.07)


def relapsing_fleet():
    """One repair in five is followed, within 6 h, by one more outage of 2 h."""
    random = np.random.default_rng(0)
    element, start = np.mgrid[1:100, 500 : NOW - 500 : 2000].reshape(2, -1)
    again = random.random(len(start)) < 0.25
    element, start = (
        np.append(element, element[again]),
        np.append(start, (start + random.uniform(2, 8, len(start)))[again]),
    )
    return np.array([element, start, start + 2])


def test_the_risk_is_raised_just_after_a_repair_and_is_back_to_normal_after_a_day():
    fresh, settled = (
        hours_down(np.column_stack([relapsing_fleet(), [0, NOW - age - 2, NOW - age]]), 100, 1600, 2, down=0)
        for age in (0.01, 25)
    )
    assert fresh[0] == pytest.approx(0.2 * 2, rel=0.3)
    assert settled[0] == settled[1]


def test_the_end_of_planned_work_is_no_repair():
    planned = Maintenance(Spans(np.array([0]), np.array([NOW - 3]) * HOUR, np.array([NOW]) * HOUR), None)
    got, plain = hours_down(
        np.column_stack([relapsing_fleet(), [0, NOW - 2, NOW - 1]]), 100, 1600, 2, 0, planned
    )
    assert got == plain


def test_an_element_that_is_only_supposed_down_has_no_age():
    got, plain = hours_down(fleet_and([0, NOW - 3, NOW - 1], sigma=1.5), 100, 1000, 4, down=1)
    assert got == plain


def test_reading_only_the_latest_rows_gives_much_the_same(monkeypatch):
    table = fleet_and([0, NOW - 12, np.inf], sigma=1.5)
    whole, _ = hours_down(table, 100, 1000, 4, down=1)
    monkeypatch.setattr(life_tables, "ROWS_READ", 1)
    assert hours_down(table, 100, 1000, 4, down=1)[0] == pytest.approx(whole, rel=0.25)


def test_a_common_cause_builds_up_from_a_pair_that_is_seen_up():
    shock = Shock("site", "north", 1e-3, 12, np.ones(2), np.full(2, 0.5))
    joint = ServiceWithCauses(compile_diagram(PAIR), [1000] * 2, [2] * 2, [shock])
    assert Forecast(joint, [math.nan] * 2, 24).unavailability == joint.unavailability
    expected = quad(lambda hours: 1e-3 * -math.expm1(-hours / 12), 0, 24)[0] / 24
    assert Forecast(joint, [0, 0], 24).unavailability == pytest.approx(expected, rel=0.01)


def test_losing_a_spare_does_not_rule_out_a_common_cause_that_nobody_could_see():
    shock = Shock("site", "north", 1e-3, 12, np.ones(2), np.full(2, 0.01))
    joint = ServiceWithCauses(compile_diagram(PAIR), [1e6] * 2, [2] * 2, [shock])
    unseen, bare = (Forecast(joint, [first, math.nan], 24) for first in (math.nan, 1))
    assert bare.unavailability > unseen.unavailability
    before, after = (period_risk(joint, 24, 1, 0.9, forecast=each) for each in (unseen, bare))
    assert after.probability_of_miss == pytest.approx(before.probability_of_miss, rel=0.01)


def test_a_grid_in_many_chunks_gives_the_same_as_in_one(monkeypatch):
    def figures():
        joint = ServiceWithCauses(compile_diagram(PAIR), [100, 300], [2, 5])
        ahead = Forecast(joint, [1, 1], 24, schedule=schedule_of(PAIR, [("a", 3, 9)], 24))
        return ahead.unavailability, *ahead.ongoing, *ahead.coming

    whole = figures()
    monkeypatch.setattr("estimator.rbd.circuit.WORKING_CELLS", 100)
    assert figures() == pytest.approx(whole, rel=1e-12)
