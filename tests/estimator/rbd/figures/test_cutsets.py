import math
from random import Random

import pytest

from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures import cutsets
from estimator.rbd.figures.cutsets import ranked_cut_sets
from estimator.rbd.structure import AtLeast, Series, Structure
from tests.support import diagrams as slow


@pytest.mark.parametrize("seed", range(200))
def test_the_cut_sets_are_the_minimal_ones_in_order_of_probability(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=8)
    diagram = compile_diagram(structure)
    mtbf, mttr = slow.random_figures(rng, len(diagram.elements))
    q = slow.exact_probabilities(structure, mtbf, mttr)
    expected = slow.minimal(s for s in slow.states(diagram.elements) if slow.is_down(structure, s))
    chances = sorted((float(math.prod(q[name] for name in cut)) for cut in expected), reverse=True)

    got = ranked_cut_sets(diagram, mtbf, mttr, 1000)
    assert {frozenset(cut.elements) for cut in got} == expected
    assert [cut.unavailability for cut in got] == pytest.approx(chances, rel=1e-9, abs=0)
    assert got[0].share == pytest.approx(chances[0] / diagram.unavailability(mtbf, mttr))


def test_the_first_of_astronomically_many_cut_sets_are_found(monkeypatch):
    pool = compile_diagram(Structure((AtLeast(50, tuple(f"e{i}" for i in range(100))),), 0))
    figures = [99] * 100, [1] * 100
    assert [len(cut.elements) for cut in ranked_cut_sets(pool, *figures, 10)] == [51] * 10
    monkeypatch.setattr(cutsets, "MAX_STEPS", 2000)
    assert 0 < len(ranked_cut_sets(pool, *figures, 10**9)) < 2000


def test_an_element_that_never_fails_is_in_no_cut_set():
    diagram = compile_diagram(Structure((Series(("ideal", "real")),), 0))
    assert [cut.elements for cut in ranked_cut_sets(diagram, [math.inf, 9], [1, 1], 5)] == [("real",)]
