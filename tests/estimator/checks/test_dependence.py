import numpy as np

from estimator.checks.dependence import find_dependence
from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Parallel, Series, Structure
from estimator.units import HOUR
from tests.support.simulation import history_of, outages

HOURS = 50_000
TWO_PAIRS = Structure((Parallel(("a", "b")), Parallel(("c", "d")), Series((0, 1))), 2)
POWER_CUTS = np.arange(1000.0, HOURS, 5000)


def examined(structure, share_power, seed=0, planned=None, mtbf=2000.0):
    diagram = compile_diagram(structure)
    count = len(diagram.elements)
    figures = np.full(count, mtbf), np.full(count, 4.0)
    cuts = [[np.full(10, element), POWER_CUTS, POWER_CUTS + 2] for element in share_power]
    history = history_of(
        count, np.hstack([outages(np.random.default_rng(seed), *figures, HOURS), *cuts]), HOURS
    )
    return find_dependence(
        diagram, history, np.arange(count), *figures, planned or Maintenance.none(), 0, HOURS * HOUR
    )


def test_mates_on_one_power_feed_are_found():
    found = examined(TWO_PAIRS, [0, 1])
    (pair,) = found.pairs
    assert (pair.elements, pair.joint_outages) == ((0, 1), 10)
    assert pair.expected_joint_outages < 0.5


def test_a_cause_common_to_three_mates_shows_in_every_pair():
    found = examined(Structure((Parallel(("a", "b", "c")),), 0), [0, 1, 2])
    assert len(found.pairs) == 3


def test_elements_that_do_not_back_each_other_up_are_not_reported():
    assert examined(TWO_PAIRS, [0, 2]).pairs == []


def test_shared_maintenance_is_not_dependence():
    starts = np.tile(POWER_CUTS, 2) * HOUR
    assert (
        examined(
            TWO_PAIRS,
            [0, 1],
            planned=Maintenance(Spans(np.repeat([0, 1], 10), starts, starts + 2 * HOUR), None),
        ).pairs
        == []
    )


def test_independent_mates_that_often_overlap_by_chance_are_rarely_reported():
    assert sum(bool(examined(TWO_PAIRS, [], seed, mtbf=100.0).pairs) for seed in range(40)) <= 3
