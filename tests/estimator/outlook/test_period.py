import math
from random import Random

import numpy as np
import pytest
from scipy.stats import gamma, poisson

from estimator.outlook.counting import Counting
from estimator.outlook.forecast import Forecast
from estimator.outlook.period import period_risk
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock, Streams
from estimator.rbd.structure import AtLeast, Network, Parallel, Series, Structure
from tests.support import diagrams as slow
from tests.support.periods import downtimes, outages, schedule_of

MONTH, FIVE_NINES = 720, 720e-5
ONE, PAIR = Structure((), "a"), Structure((Parallel(("a", "b")),), 0)
BOTH = Structure((Series(("a", "b")),), 0)
WEEKLY = [("a", day * 24, day * 24 + 12) for day in range(1, 30, 7)]


def joint_of(structure, figures, shocks=()):
    return ServiceWithCauses(
        compile_diagram(structure), *np.array([figures[n] for n in structure.elements()], float).T, shocks
    )


def assert_matches(simulated, joint, forecast=None):
    """At three budgets: next to nothing, and two among the periods that had an outage."""
    for budget in (1e-4, *np.quantile(simulated[simulated > 0], [0.4, 0.8])):
        missed = np.mean(simulated > budget)
        risk = period_risk(joint, MONTH, budget, 0.9, forecast=forecast)
        noise = 3 * math.sqrt(missed / len(simulated))
        assert risk.probability_of_miss == pytest.approx(missed, abs=noise + 0.08 * missed)
    low, high = risk.downtime_interval_hours
    assert np.mean(simulated < low) < 0.08
    assert np.mean(simulated > high) < 0.08
    assert np.mean(simulated >= high) > 0.025


@pytest.mark.parametrize(("mtbf", "mttr"), [(400_000, 8), (1000, 30 / 3600), (1e12, 1), (10, 1e-4)])
def test_one_element_matches_the_sum_over_its_number_of_outages(mtbf, mttr):
    counts = np.arange(1, 300)
    exact = poisson.pmf(counts, MONTH / mtbf) @ gamma.sf(FIVE_NINES, counts, scale=mttr)
    risk = period_risk(joint_of(ONE, {"a": (mtbf, mttr)}), MONTH, FIVE_NINES, 0.9)
    assert risk.probability_of_miss == pytest.approx(exact, rel=0.03, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_random_diagrams_match_a_simulation_of_every_failure(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=4, kinds=("series", "parallel", "at_least"))
    figures = {name: (rng.uniform(300, 1500), 10 ** rng.uniform(0, 1.5)) for name in structure.elements()}
    assert_matches(downtimes(rng, structure, figures, MONTH, 3000), joint_of(structure, figures))


def test_rare_long_outages_are_not_averaged_with_frequent_short_ones():
    figures = {"a": (5000, 10), "b": (100, 0.002)}
    simulated = downtimes(Random(0), BOTH, figures, MONTH, 3000)
    risk = period_risk(joint_of(BOTH, figures), MONTH, 0.5, 0.9)
    assert risk.probability_of_miss == pytest.approx(np.mean(simulated > 0.5), rel=0.15)


def test_a_slow_repair_beside_a_quick_spare_gives_short_outages():
    structure = Structure((Parallel(("a", "b")), Series((0, "c"))), 1)
    figures = {"a": (200, 20), "b": (300, 0.1), "c": (8000, 20)}
    assert_matches(downtimes(Random(0), structure, figures, MONTH, 3000), joint_of(structure, figures))


@pytest.mark.parametrize(
    ("structure", "down_now", "windows"),
    [
        (PAIR, "", ()),
        (PAIR, "a", ()),
        (PAIR, "ab", ()),
        (PAIR, "", WEEKLY),
        (BOTH, "", [("a", 0, 400)]),
        (Structure((AtLeast(2, ("a", "b", "c")),), 0), "b", WEEKLY),
    ],
    ids=["all up", "no spare", "down", "weekly work", "a planned outage", "work on top of a failure"],
)
def test_present_states_and_planned_work_match_the_simulation(structure, down_now, windows):
    names = structure.elements()
    figures = dict.fromkeys(names, (400, 6))
    simulated = downtimes(Random(0), structure, figures, MONTH, 4000, down_now, windows)
    joint = joint_of(structure, figures)
    schedule = schedule_of(structure, windows, MONTH) if windows else None
    forecast = Forecast(joint, [name in down_now for name in names], MONTH, schedule=schedule)
    assert forecast.unavailability * MONTH == pytest.approx(simulated.mean(), abs=4 * simulated.std() / 63)
    assert_matches(simulated, joint, forecast)


@pytest.mark.parametrize("down_now", [None, ""], ids=["states unknown", "all up"])
def test_a_common_cause_matches_the_simulation(down_now):
    share, own = 2 / 2002, 5 / 2005
    down = 1 - (1 - share) * (1 - own)
    shock = Shock("site", "north", share, 2, np.ones(2), np.full(2, share / down))
    joint = joint_of(PAIR, dict.fromkeys("ab", (5 / down - 5, 5)), [shock])
    own_figures = dict.fromkeys("ab", (2000, 5))
    simulated = downtimes(Random(0), PAIR, own_figures, MONTH, 3000, down_now, shock=(2000, 2, "ab"))
    assert_matches(simulated, joint, None if down_now is None else Forecast(joint, [0, 0], MONTH))


def test_doubt_in_the_rates_averages_the_risk_over_the_draws():
    figures = np.array([(100, 0.01), (3000, 5), (1e5, 1)])
    each = [period_risk(joint_of(ONE, {"a": one}), MONTH, 0.1, 0.9).probability_of_miss for one in figures]
    frequency = 1 / figures.sum(axis=1)[None]
    draws = Streams(frequency * figures[:, 1], frequency)
    risk = period_risk(joint_of(ONE, {"a": (2000, 2)}), MONTH, 0.1, 0.9, draws)
    assert risk.probability_of_miss == pytest.approx(np.mean(each), rel=0.1)


def test_widely_spread_repairs_come_closer_to_log_normal_ones():
    random, sigma = np.random.default_rng(0), 1.5
    counts = random.poisson(MONTH / 500, 20_000)
    lengths = random.lognormal(-(sigma**2) / 2, sigma, counts.sum())
    simulated = np.bincount(np.repeat(np.arange(len(counts)), counts), lengths)
    joint = joint_of(ONE, {"a": (500, 1)})
    for budget in (2, 15):
        plain, spread = (
            period_risk(joint, MONTH, budget, 0.9, spread=c).probability_of_miss
            for c in (1, math.expm1(sigma**2))
        )
        missed = np.mean(simulated > budget)
        assert abs(spread - missed) < abs(plain - missed)


def test_the_risk_rises_as_the_budget_is_used_and_is_certain_once_it_is_overspent():
    joint = joint_of(ONE, {"a": (300, 0.5)})
    risks = [period_risk(joint, 200, left, 0.9).probability_of_miss for left in (300, 2, 1, 0.1, 0, -0.01)]
    assert risks == sorted(risks)
    assert (risks[0], risks[-2], risks[-1]) == (0, pytest.approx(1 - math.exp(-200 / 300), rel=0.01), 1)
    assert [period_risk(joint, 0, left, 0.9).probability_of_miss for left in (0, -1)] == [0, 1]


def test_a_service_that_cannot_fail_never_misses_and_one_that_cannot_work_always_does():
    ideal = joint_of(ONE, {"a": (math.inf, 1)})
    for forecast in (None, Forecast(ideal, [0], MONTH)):
        risk = period_risk(ideal, MONTH, 0, 0.9, forecast=forecast)
        assert (risk.probability_of_miss, risk.downtime_interval_hours) == (0, (0, 0))
    cut_off = joint_of(Structure((Network("s", "t", (("s", "u", "a"),)),), 0), {"a": (100, 1)})
    assert period_risk(cut_off, MONTH, 1, 0.9).probability_of_miss == 1


OFFICE = np.array([(day * 24 + 8, day * 24 + 18) for day in range(30) if day % 7 < 5], float)


@pytest.mark.parametrize(
    ("mttr", "shortest", "covered"),
    [(0.1, 0.2, np.array([[0, MONTH]])), (0.5, 0, OFFICE), (8, 0, OFFICE), (2, 1, OFFICE), (60, 0, OFFICE)],
)
def test_a_contract_that_ignores_some_downtime_matches_a_simulation(mttr, shortest, covered):
    rng = Random(0)

    def period():
        long = [(a, b) for a, b in outages(rng, 1500, mttr, MONTH) if b - a >= shortest]
        return sum(np.diff(covered.clip(a, b)).sum() for a, b in long)

    simulated = np.array([period() for _ in range(8000)])
    for budget in (1e-4, *np.quantile(simulated[simulated > 0], [0.2, 0.6])):
        joint, counting = joint_of(ONE, {"a": (1500, mttr)}), Counting(covered, shortest)
        risk = period_risk(joint, MONTH, budget, 0.9, counting=counting)
        assert risk.probability_of_miss == pytest.approx(np.mean(simulated > budget), rel=0.2)


def test_an_outage_under_way_counts_only_if_it_lasts_into_the_hours():
    joint = joint_of(ONE, {"a": (1e9, 4)})
    risk = period_risk(joint, MONTH, 1, 0.9, forecast=Forecast(joint, [1], MONTH), counting=Counting(OFFICE))
    assert risk.probability_of_miss == pytest.approx(math.exp(-9 / 4), rel=0.05)


@pytest.mark.parametrize("mtbf", [2000, 5000])
def test_a_slightly_better_unit_has_the_same_luck_and_so_never_looks_worse(mtbf):
    """Only the first four outages of a period share their luck, so these units seldom have more."""
    joints = (joint_of(ONE, {"a": (mtbf * 1.002**step, 2)}) for step in range(8))
    highs = [period_risk(joint, MONTH, 1.0, 0.9).downtime_interval_hours[1] for joint in joints]
    assert np.all(np.diff(highs) < 1e-3 * highs[0])
    assert highs[-1] == pytest.approx(highs[0], rel=0.03)
