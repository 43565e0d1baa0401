import math
from functools import cache
from random import Random

import pytest

from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.mission import without_repair
from estimator.rbd.structure import AtLeast, Parallel, Structure
from tests.support import diagrams as slow


@pytest.mark.parametrize("seed", range(60))
def test_random_diagrams_match_the_chain_of_successive_failures(seed):
    rng = Random(seed)
    structure = slow.random_structure(rng, kinds=(*slow.KINDS, "standby"))
    diagram = compile_diagram(structure)
    mtbf = {name: 10 ** rng.uniform(0, 8) for name in diagram.elements}

    @cache
    def hours_left(down):
        if slow.is_down(structure, down):
            return 0
        rates = {name: 1 / hours for name, hours in mtbf.items() if name not in down}
        return (1 + sum(rate * hours_left(down | {name}) for name, rate in rates.items())) / sum(
            rates.values()
        )

    got = without_repair(diagram, list(mtbf.values()), 720)
    failed = {name: -math.expm1(-720 / hours) for name, hours in mtbf.items()}
    assert got.failure_probability == pytest.approx(slow.unavailability(structure, failed), rel=1e-10, abs=0)
    assert got.mttf_hours == pytest.approx(hours_left(frozenset()), rel=1e-8)


def test_a_large_vote_which_fails_at_an_almost_certain_time_is_integrated_precisely():
    pool = compile_diagram(Structure((AtLeast(150, tuple(f"e{i}" for i in range(300))),), 0))
    expected = sum(1000 / working for working in range(150, 301))
    assert without_repair(pool, [1000] * 300, 1).mttf_hours == pytest.approx(expected, rel=1e-7)


def test_a_service_that_cannot_fail_has_no_mttf():
    got = without_repair(compile_diagram(Structure((Parallel(("a", "b")),), 0)), [math.inf, 10], 720)
    assert (got.failure_probability, got.mttf_hours) == (0, None)
