import math
from random import Random

import numpy as np
import pytest

from estimator.outlook.planned import long_run
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.structure import Parallel, Series, Structure
from tests.support import diagrams as slow


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(150))
def test_random_diagrams_match_exact_arithmetic_however_rare_their_failures(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=6)
    diagram = compile_diagram(structure)
    names = diagram.elements
    mtbf = [float(10 ** rng.choice([0, 3, 9, 18])) for _ in names]
    mttr = [float(rng.choice([1, 4, 10**6])) for _ in names]
    q = slow.exact_probabilities(structure, mtbf, mttr)
    stopped = [state for state in slow.states(names) if slow.is_down(structure, state)]

    def down(**fixed):
        return sum(slow.chance(state, q | fixed) for state in stopped)

    birnbaum = [float(down(**{name: 1}) - down(**{name: 0})) for name in names]
    got = long_run(ServiceWithCauses(diagram, mtbf, mttr))
    assert got.unavailability == close(float(down()))
    assert got.availability == close(float(1 - down()))
    assert got.birnbaum == close(birnbaum)
    frequency = sum(b / (up + repair) for b, up, repair in zip(birnbaum, mtbf, mttr, strict=True))
    assert got.mttr_hours == (close(float(down()) / frequency) if frequency else None)


@pytest.mark.parametrize("seed", range(150))
def test_states_and_critical_elements_match_the_structure_function(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=8, kinds=(*slow.KINDS, "standby"))
    diagram = compile_diagram(structure)
    states = list(slow.states(diagram.elements))
    columns = np.array([[name in state for state in states] for name in diagram.elements])
    assert diagram.is_down(columns).tolist() == [slow.is_down(structure, state) for state in states]
    for at in rng.choices(range(len(states)), k=5):
        stopped = slow.is_down(structure, states[at])
        expected = [not stopped and slow.is_down(structure, states[at] | {n}) for n in diagram.elements]
        assert diagram.critical(columns[:, at]).tolist() == expected
        assert diagram.is_down(columns[:, at]) is stopped


def test_a_service_that_cannot_fail_has_no_mtbf():
    diagram = compile_diagram(Structure((Parallel(("ideal", "real")),), 0))
    got = long_run(ServiceWithCauses(diagram, [math.inf, 100], [4, 4]))
    assert (got.unavailability, got.availability, got.mtbf_hours, got.mttr_hours) == (0, 1, None, None)
    assert got.criticality.tolist() == [0, 0]


def test_a_shared_supply_is_the_only_single_point_of_failure():
    blocks = Series(("power", "a")), Series(("power", "b")), Parallel((0, 1))
    assert compile_diagram(Structure(blocks, 2)).single_points_of_failure == ("power",)


def test_a_service_may_be_one_element():
    got = long_run(ServiceWithCauses(compile_diagram(Structure((), "a")), [99], [1]))
    assert (got.unavailability, got.mtbf_hours, got.mttr_hours) == close((0.01, 99, 1))
