from itertools import pairwise
from random import Random

import numpy as np
import pytest

from estimator.outlook.planned import PlannedWork, long_run
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.structure import Parallel, Structure
from tests.support import diagrams as slow
from tests.support.periods import schedule_of

PAIR, WEEK = Structure((Parallel(("a", "b")),), 0), 168


def figures(structure, windows, mtbf=(50_000, 50_000), mttr=(2, 2), shocks=()):
    joint = ServiceWithCauses(compile_diagram(structure), mtbf, mttr, shocks)
    return joint, long_run(joint, PlannedWork.of([schedule_of(structure, windows, WEEK)]))


@pytest.mark.parametrize("seed", range(40))
def test_random_work_matches_enumerating_every_stretch_of_the_week(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=5)
    names = structure.elements()
    mtbf, mttr = slow.random_figures(rng, len(names))
    windows = [(rng.choice(names), a := rng.randrange(0, 60, 10), a + rng.choice([10, 25])) for _ in range(4)]
    q = {name: down / (up + down) for name, up, down in zip(names, mtbf, mttr, strict=True)}

    def unavailability(q):
        down = counted = 0
        for start, end in pairwise(sorted({0, WEEK, *(edge for _, *edges in windows for edge in edges)})):
            out = {name for name, a, b in windows if a <= start < b}
            if not (out and slow.is_down(structure, out)):
                down += (end - start) * slow.unavailability(structure, q | dict.fromkeys(out, 1))
                counted += end - start
        return down / counted

    _, got = figures(structure, windows, mtbf, mttr)
    assert got.unavailability == got.unavailability_if_independent == pytest.approx(unavailability(q))
    assert got.availability == pytest.approx(1 - got.unavailability)
    for row, name in enumerate(names):
        lost, ideal = (unavailability(q | {name: state}) for state in (1, 0))
        assert got.birnbaum[row] == pytest.approx(lost - ideal, abs=1e-12)
        assert got.criticality[row] * got.unavailability == pytest.approx(
            got.unavailability - ideal, abs=1e-12
        )


def test_work_on_both_of_a_pair_at_once_is_a_planned_outage_and_costs_nothing():
    joint, got = figures(PAIR, [("a", 1, 2), ("b", 1, 2)])
    assert got.unavailability == joint.unavailability


def test_an_outage_starts_when_the_spare_fails_during_work_or_work_begins_with_the_spare_down():
    joint, got = figures(PAIR, [("a", 1, 2)])
    assert got.frequency - joint.frequency == pytest.approx((1 + 2) / 50_000 / WEEK, rel=0.01)


def test_a_shock_stops_the_spare_during_work_too():
    shock = Shock("site", "north", 2e-5, 1, np.ones(2), np.full(2, 0.5))
    joint, got = figures(PAIR, [("a", 0, WEEK / 2)], shocks=[shock])
    assert got.unavailability == pytest.approx((joint.unavailability + 2 / 50_002) / 2, rel=1e-3)
    assert got.unavailability_if_independent == pytest.approx(1 / 50_002, rel=1e-3)
