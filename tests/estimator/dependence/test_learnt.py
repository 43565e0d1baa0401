from dataclasses import replace

import numpy as np
import pytest

from estimator.dependence.fleet import Grouping
from estimator.dependence.learnt import Fleet
from estimator.history.timeline import HOUR, History
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Parallel, Series, Standby, Structure
from tests.support.fleets import COUNT, FLEET, PAIR, SITE, fleet_scores, simulate
from tests.support.simulation import history_of, joint_of, learnt_from, predicted

YEARS_2 = 2 * 8760


def with_outages(fleet, elements, starts, hours):
    added = [[np.full(len(starts), element), starts, np.add(starts, hours)] for element in elements]
    return replace(fleet, table=np.hstack([fleet.table, *added]))


def test_learning_leaves_an_independent_fleet_as_it_is():
    for held, to_truth, to_independent in fleet_scores(40, 24, samples=200).values():
        assert held >= 0.8
        assert 1 / 1.5 < to_truth < 1.5
        assert to_independent < 1.2


@pytest.mark.parametrize("conditions", [{"shocks_a_year": 1}, {"wander": 0.1}])
def test_with_shocks_or_drift_the_predictions_are_near_the_truth_and_the_intervals_hold_it(conditions):
    scores = np.array(list(fleet_scores(40, 60, samples=200, **conditions).values()))
    assert 0.85 <= scores[:, 0].mean() <= 0.95
    assert np.all((scores[:, 1] > 1 / 1.6) & (scores[:, 1] < 1.6))


def test_site_shocks_are_blamed_on_the_site_and_not_on_racks_or_the_fleet():
    found = [[cause.name for cause in simulate(seed, 24, 2).learnt().causes] for seed in range(10)]
    assert found.count(["site"]) >= 9


def test_two_kinds_of_cause_are_told_apart():
    fleet = with_outages(simulate(1, 24, 2), range(3, COUNT, 8), np.arange(700, YEARS_2, 2000), 2)
    learnt = fleet.learnt()
    assert {cause.name for cause in learnt.causes} == {"site", "rack"}
    struck, spared = (joint_of(learnt, PAIR, pair).unavailability for pair in ([3, 11], [4, 12]))
    assert struck == pytest.approx(18 / YEARS_2, rel=0.5)
    assert spared < struck / 10


def test_a_new_pair_inherits_what_sites_have_shown_unless_it_spans_two():
    simulated = simulate(2, 24, 2)
    sites = Grouping(tuple(map(str, range(14))), np.append(SITE, [12, 12, 13]))
    fleet = Fleet(*(np.full(COUNT + 3, value) for value in (4000.0, 3.0, 0)), {"site": sites})
    old = history_of(COUNT, simulated.table, YEARS_2)
    history = History.of_sorted(COUNT + 3, old.element, old.time, old.state, old.ref)
    learnt = learnt_from(fleet, history, YEARS_2)
    together, apart = (joint_of(learnt, PAIR, [COUNT, other]) for other in (COUNT + 1, COUNT + 2))
    assert 0.5 < together.unavailability / (simulated.shocked.mean() * simulated.reach**2) < 2
    assert apart.unavailability == apart.unavailability_if_independent


def test_one_bad_site_does_not_condemn_the_others():
    learnt = with_outages(simulate(3, 24), range(8), np.arange(500, YEARS_2, 1000), 2).learnt()
    bad, good = (joint_of(learnt, PAIR, pair).unavailability for pair in ([0, 1], [8, 9]))
    assert bad == pytest.approx(2e-3, rel=0.4)
    assert good < bad / 30


def test_a_pair_that_shares_no_label_is_judged_by_its_own_record():
    learnt = with_outages(simulate(4, 24), [0, 9], np.arange(300, YEARS_2, 730), 1).learnt()
    joint, interval = predicted(learnt, PAIR, [0, 9])
    assert joint.unavailability == pytest.approx(1 / 730, rel=0.4)
    assert joint.shocks[int(joint.costs.argmax())].name == "a, b"
    assert interval.probability_below_target > 0.99


@pytest.mark.parametrize("kinds", [FLEET.kinds, {"site": FLEET.kinds["site"]}])
def test_a_cause_that_the_diagram_names_does_not_count_twice(kinds):
    power, cuts = 95, np.arange(500, YEARS_2, 1000)
    learnt = with_outages(simulate(5, 24), [power, *range(8)], cuts, 10).learnt(replace(FLEET, kinds=kinds))
    diagram = compile_diagram(Structure((Parallel(("a", "b")), Series((0, "power"))), 1))
    joint = joint_of(learnt, diagram, [0, 1, power])
    assert joint.unavailability == pytest.approx(joint.unavailability_if_independent, rel=0.25)


def test_elements_that_were_added_late_do_not_look_dependent():
    simulated = simulate(6, 96)
    whole = history_of(COUNT, simulated.table, simulated.hours)
    late = whole.window(None, simulated.hours * 0.9 * HOUR, simulated.hours * HOUR)
    parts = [(history, (history.element < 48) == early) for history, early in ((whole, True), (late, False))]
    rows = (
        np.concatenate([getattr(h, name)[kept] for h, kept in parts]) for name in ("element", "time", "state")
    )
    assert learnt_from(FLEET, History.from_changes(COUNT, *rows), simulated.hours).causes == []


def test_with_no_history_the_interval_allows_for_a_cause_that_nobody_has_seen():
    fleet = Fleet(np.full(2, 50_000.0), np.full(2, 2.0), np.full(2, -1))
    joint, interval = predicted(learnt_from(fleet, History.empty(2), 0), PAIR, [0, 1], 2000)
    assert joint.unavailability == PAIR.unavailability(fleet.mtbf_hours, fleet.mttr_hours)
    assert 5e-7 < interval.high < 4e-5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_history_gives_figures_that_are_probabilities(seed):
    """Elements may change together, stay down for years, go out of sight, or never fail."""
    random, rows = np.random.default_rng(seed), 4 ** (seed % 5)
    hours = 10 ** random.uniform(-2, 5)
    times = random.choice(np.append(0, random.uniform(0, hours * HOUR, rows // 3 + 1)), rows)
    history = History.from_changes(
        6, random.integers(0, 6, rows), times, random.choice([0, 1, 1, 2, 2, 3], rows)
    )
    kinds = {
        name: Grouping(tuple("xyz"), random.integers(-1, most, 6))
        for name, most in (("site", 3), ("hall", 1))
    }
    fleet = Fleet(
        10 ** random.uniform(0, 7, 6), 10 ** random.uniform(-2, 2, 6), random.integers(-1, 2, 6), kinds
    )
    blocks = (
        Standby(("a", "b"), 0.01, 0.9, 1, common_cause=seed % 2),
        Parallel((0, "c", "d")),
        Series((1, "e")),
    )
    learnt, diagram = learnt_from(fleet, history, hours), compile_diagram(Structure(blocks, 2))
    joint, interval = predicted(learnt, diagram, range(5), 20)
    assert 0 <= interval.low <= joint.unavailability <= interval.high <= 1
    assert joint.unavailability + joint.availability == pytest.approx(1)
    assert 0 <= joint.costs.sum() <= joint.unavailability * (1 + 1e-9)
    assert 0 <= joint.frequency < np.inf


def test_one_joint_outage_leaves_the_elements_their_own_failures():
    fleet = Fleet(
        np.full(2, 50_000.0), np.full(2, 2.0), np.full(2, -1), {"fleet": Grouping(("all",), np.zeros(2, int))}
    )
    joint = joint_of(learnt_from(fleet, history_of(2, [[0, 1], [9, 9], [10, 10]], 450), 450), PAIR, [0, 1])
    assert joint.unavailability > 1e-5
    assert joint.own_mtbf == pytest.approx(fleet.mtbf_hours, rel=0.6)


@pytest.mark.parametrize("years", [0.1, 1, 3])
def test_a_cause_that_is_long_past_grows_rarer_and_its_outages_no_shorter(years):
    kinds = {"fleet": Grouping(("all",), np.zeros(20, int))}
    fleet = Fleet(np.full(20, 20_000.0), np.full(20, 4.0), np.zeros(20, int), kinds)
    rows = np.transpose([(element, start, start + 1) for start in (100, 200, 300, 400) for element in (0, 1)])
    joint = joint_of(learnt_from(fleet, history_of(20, rows, years * 8760), years * 8760), PAIR, [0, 1])
    assert joint.unavailability / joint.frequency == pytest.approx(1, rel=0.05)
