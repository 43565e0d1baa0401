from itertools import product

import numpy as np
import pytest

from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures import shocks as module
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.structure import AtLeast, Parallel, Series, Structure

TWO_SITES = Structure((Parallel(("a", "b")), Parallel(("c", "d")), Parallel((0, 1))), 2)
CALL_PATH = Structure((Parallel(("a", "b")), AtLeast(2, ("c", "d", "a")), Series((0, 1))), 2)


def shock(share, reach, down, hours=2.0):
    reach = np.array(reach, float)
    return Shock("site", "north", share, hours, reach, share * reach / down)


def enumerated(diagram, own, shocks):
    total = 0.0
    for active in product([False, True], repeat=len(shocks)):
        weight, up = 1.0, 1 - own
        for on, each in zip(active, shocks, strict=True):
            weight *= each.share if on else 1 - each.share
            up = up * (1 - on * each.reach)
        for states in product([False, True], repeat=len(own)):
            total += weight * np.where(states, 1 - up, up).prod() * diagram.is_down(states)
    return total


@pytest.mark.parametrize("structure", [TWO_SITES, CALL_PATH])
@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_those_of_enumerating_every_shock_and_state(structure, seed):
    random, diagram = np.random.default_rng(seed), compile_diagram(structure)
    mtbf, mttr = random.uniform(5, 20, 4), random.uniform(1, 2, 4)
    down = mttr / (mtbf + mttr)
    shocks = [shock(0.01, random.uniform(0, 1, 4), down) for _ in range(3)]
    joint = ServiceWithCauses(diagram, mtbf, mttr, shocks)
    expected = enumerated(diagram, joint.own_down, shocks)
    assert joint.unavailability == pytest.approx(expected)
    assert joint.availability == pytest.approx(1 - expected)
    assert joint.streams.unavailability.sum() == pytest.approx(expected)
    assert joint.given(joint.own_down[:, None]) == pytest.approx([expected])
    spared = np.arange(4) > 0
    without_a = [shock(each.share, each.reach * spared, down) for each in shocks]
    left = enumerated(diagram, joint.own_down * spared, without_a)
    assert joint.criticality[0] == pytest.approx(1 - left / expected)


@pytest.mark.parametrize("most", [1, 256])
def test_each_element_keeps_its_unavailability_however_few_scenarios_are_affordable(monkeypatch, most):
    monkeypatch.setattr(module, "MOST_SCENARIOS", most)
    shocks = [shock(0.02, reach, 0.1) for reach in ([1, 1, 0, 0], [0, 0.5, 0.5, 1], [0.3] * 4)]
    joint = ServiceWithCauses(compile_diagram(TWO_SITES), [9] * 4, [1] * 4, shocks)
    down = 1 - (1 - joint.own_down[:, None]) * (1 - joint.hit)
    assert down @ joint.weights == pytest.approx([0.1] * 4)


def test_a_service_on_two_sites_fails_when_both_are_struck_at_once():
    shocks = [shock(1e-4, [1, 1, 0, 0], 2e-4), shock(1e-4, [0, 0, 1, 1], 2e-4)]
    joint = ServiceWithCauses(compile_diagram(TWO_SITES), [4999] * 4, [1] * 4, shocks)
    assert joint.unavailability == pytest.approx(1e-8, rel=0.01)
    assert joint.costs == pytest.approx([5e-9] * 2, rel=0.01)


def test_a_shock_to_elements_in_series_costs_nothing():
    diagram = compile_diagram(Structure((Series(("a", "b")),), 0))
    joint = ServiceWithCauses(diagram, [999] * 2, [1] * 2, [shock(5e-4, [1, 1], 1e-3)])
    assert joint.costs.tolist() == [0]
    assert joint.unavailability < joint.unavailability_if_independent


def test_a_shock_stops_a_pair_as_often_as_it_comes():
    diagram = compile_diagram(Structure((Parallel(("a", "b")),), 0))
    joint = ServiceWithCauses(diagram, [99_999] * 2, [1] * 2, [shock(4e-6, [1, 1], 1e-5, hours=8)])
    assert joint.frequency == pytest.approx(4e-6 / 8, rel=1e-3)
