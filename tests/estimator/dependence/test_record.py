"""A service's prediction, interval and verdict against its own record, alone and in a large fleet."""

import numpy as np
import pytest

from estimator.dependence.beta import BetaFactors
from estimator.dependence.fleet import Grouping
from estimator.dependence.learnt import Fleet
from estimator.dependence.record import ServiceRecord
from estimator.history.timeline import HOUR
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Series, Structure
from tests.support.fleets import PAIR, SERVICES
from tests.support.simulation import history_of, joint_of, learnt_from, outages, outages_in, predicted

ONE, TWO_OF_THREE = SERVICES["one element"][0], SERVICES["2 of 3 in one site"][0]
CHAIN = compile_diagram(Structure((Series(tuple("abcde")),), 0))
any_diagram = pytest.mark.parametrize("diagram", [ONE, PAIR, TWO_OF_THREE], ids=["one", "pair", "2 of 3"])
any_fleet = pytest.mark.parametrize(("size", "like"), [(3, -1), (200, 0)])


def learnt(rows, hours, mtbf, size=3, like=-1):
    """Each row is an element, a start and an end."""
    kinds = {"fleet": Grouping(("all",), np.zeros(size, int))}
    fleet = Fleet(np.full(size, float(mtbf)), np.full(size, 4.0), np.full(size, like), kinds)
    return learnt_from(fleet, history_of(size, np.transpose(rows), hours), hours)


def together(starts, hours):
    return [(element, start, start + hours) for start in starts for element in (0, 1)]


def judged(diagram, *record):
    return predicted(learnt(*record), diagram, range(len(diagram.elements)), 1000)


@any_diagram
@any_fleet
@pytest.mark.parametrize("lasted", [0.1, 1, 10])
def test_two_outages_in_two_months_overturn_a_superb_datasheet(diagram, size, like, lasted):
    joint, interval = judged(diagram, together([300, 1000], lasted), 1440, 1e6, size, like)
    delivered = 2 * lasted / 1440
    assert delivered / 3 < joint.unavailability < delivered < interval.high
    assert interval.probability_below_target > 0.8


@any_fleet
@pytest.mark.parametrize(("hours", "mtbf", "mttr"), [(720, 24, 0.2), (8760, 44, 0.5), (8760, 400, 1)])
def test_one_long_joint_outage_of_a_flaky_pair_is_a_cause(size, like, hours, mtbf, mttr):
    flaky = outages(np.random.default_rng(0), [mtbf] * size, [mttr] * size, hours).T
    joint, interval = judged(PAIR, [*flaky, *together([300], 72)], hours, 50_000, size, like)
    assert joint.costs.sum() > joint.unavailability / 5
    assert interval.high > 0.8 * 72 / hours


@any_diagram
@any_fleet
@pytest.mark.parametrize("hours", [72, 720])
def test_a_service_that_was_never_up_is_not_given_a_single_nine(diagram, size, like, hours):
    joint, interval = judged(diagram, together([0], hours + 1), hours, 50_000, size, like)
    assert joint.unavailability > 0.1
    assert interval.high > 0.9


@any_diagram
def test_a_bad_first_minute_does_not_decide_the_prediction(diagram):
    assert judged(diagram, together([0], 1), 1 / 60, 50_000)[0].unavailability < 1e-3


def test_single_points_that_each_failed_once_are_judged_together():
    rows = [(element, 100 * element + 50, 100 * element + 52) for element in range(5)]
    assert judged(CHAIN, rows, 720, 1e6, 5)[0].unavailability == pytest.approx(10 / 720, rel=0.25)


@pytest.mark.parametrize("lasted", [0.005, 3])
def test_one_outage_within_the_mttr_is_what_any_datasheet_allows_for(lasted):
    assert not judged(ONE, [(0, 300, 300 + lasted)], 720, 1e7)[0].shocks


def test_blips_never_make_a_bad_record_look_better():
    def with_blips(count):
        blips = [(0, start, start + 0.005) for start in np.linspace(100, 710, count)]
        return joint_of(learnt([(0, 5, 77), *blips], 720, 400_000), ONE, [0]).unavailability

    steps = np.diff(np.log([with_blips(count) for count in range(22)]))
    assert np.all((steps > -0.05) & (steps < np.log(2)))


def test_another_mtbf_replaces_a_single_points_record_and_another_mttr_scales_it():
    found = learnt(together([300, 1000], 1), 1440, 1e6)
    mtbf, mttr = found.rates.mtbf_hours[:1], found.rates.mttr_hours[:1]
    joint = found.dependent(BetaFactors(ONE), np.arange(1), mtbf, mttr).joint
    assert joint(np.array([999.0]), np.ones(1)).unavailability == pytest.approx(0.001)
    assert joint(mtbf, mttr / 2).unavailability == pytest.approx(joint(mtbf, mttr).unavailability / 2, 0.01)


def test_few_pairs_of_an_independent_fleet_are_blamed_for_their_luck():
    rows = outages(np.random.default_rng(0), [1000] * 400, [4] * 400, 8760, sigma=1.0).T
    found = learnt(rows, 8760, 1000, 400, 0)
    joints = [joint_of(found, PAIR, [first, first + 1]) for first in range(399)]
    assert np.mean([each.unavailability > 1.5 * each.unavailability_if_independent for each in joints]) < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_the_stretches_are_those_of_an_hour_by_hour_replay(seed):
    random = np.random.default_rng(seed)
    start = random.integers(0, 190, 10 * seed + 1)
    rows = np.array([random.integers(0, 4, len(start)), start, start + random.integers(1, 9, len(start))])
    down = np.zeros((4, 200), bool)
    for element, first, last in rows.T:
        down[element, first:last] = True
    record = ServiceRecord(outages_in(history_of(4, rows, 200), 200), np.arange(4))
    lengths = ((record.end - record.start) / HOUR).round().astype(int)
    assert np.array_equal(record.down.repeat(lengths, axis=1), down[:, down.sum(axis=0) > 1])
