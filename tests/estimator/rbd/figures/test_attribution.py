from itertools import permutations
from random import Random

import numpy as np
import pytest

from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.attribution import attributed
from estimator.rbd.structure import AtLeast, Structure
from tests.support import diagrams as slow


def unavailability(diagram, down):
    return diagram.unavailability(1 - down, down)


@pytest.mark.parametrize("seed", range(10))
def test_each_part_is_the_mean_over_every_order_of_changing_the_elements(seed):
    structure = slow.random_structure(Random(seed), elements=4, kinds=("series", "parallel", "at_least"))
    diagram = compile_diagram(structure)
    before, after = 10 ** np.random.default_rng(seed).uniform(-4, -0.3, (2, len(diagram.names)))
    orders, want = list(permutations(range(len(before)))), np.zeros(len(before))
    for order in orders:
        down = before.copy()
        for row in order:
            want[row] -= unavailability(diagram, down)
            down[row] = after[row]
            want[row] += unavailability(diagram, down)
    assert attributed(diagram, before, after) == pytest.approx(want / len(orders), rel=1e-6, abs=1e-15)


def test_the_parts_of_a_large_pool_add_up():
    diagram = compile_diagram(Structure((AtLeast(190, tuple(map(str, range(200)))),), 0))
    before, after = np.full(200, 1e-4), np.linspace(1e-5, 0.2, 200)
    whole = unavailability(diagram, after) - unavailability(diagram, before)
    assert attributed(diagram, before, after).sum() == pytest.approx(whole, rel=1e-9)
