"""Votes weighted by capacity. The other property tests meet them in their random diagrams too."""

from itertools import product
from random import Random

import numpy as np
import pytest

from estimator.rbd.diagram import DiagramTooLarge, compile_diagram
from estimator.rbd.evaluate import is_up
from estimator.rbd.structure import AtLeast, Series, Structure
from tests.estimator.rbd.test_diagram import assert_matches_enumeration, names, unavailability
from tests.support import diagrams as slow

SIZES = (120, 240, 480, 960, 2016)


def test_random_pools_with_shared_elements_match_enumeration():
    rng = Random(0)
    for _ in range(100):
        structure = slow.random_structure(rng, kinds=("needs", "needs", "series", "parallel"))
        assert_matches_enumeration(structure, rng)
        diagram = compile_diagram(structure)
        states = list(slow.states(diagram.elements))
        expected = [slow.is_down(structure, down) for down in states]
        columns = [[name in down for down in states] for name in diagram.elements]
        assert diagram.is_down(columns).tolist() == expected
        assert [not is_up(structure, down) for down in states] == expected


def chance_of_less(need, capacities, down):
    """The chance that independent members have less than `need` between them, by convolution."""
    chances = np.ones(1)
    for capacity in capacities:
        chances = down * np.pad(chances, (0, capacity)) + (1 - down) * np.pad(chances, (capacity, 0))
    return chances[:need].sum()


@pytest.mark.parametrize("sizes", [SIZES, (31, 127, 483, 672, 2017)])
def test_sixty_members_of_five_sizes_make_a_small_diagram(sizes):
    capacities = sizes * 12
    need = sum(capacities) * 3 // 4
    structure = Structure((AtLeast(need, names("e", 60), capacities),), 0)
    assert compile_diagram(structure).size < 3000
    assert unavailability(structure, 0.05) == pytest.approx(chance_of_less(need, capacities, 0.05), rel=1e-9)


def test_sixty_members_on_three_power_feeds_are_solved_exactly():
    capacities, need = SIZES * 12, 25_000
    members = [Series((f"feed{at % 3}", f"e{at}")) for at in range(60)]
    expected = sum(
        np.where(fed, 0.95, 0.05).prod()
        * chance_of_less(need, [each for at, each in enumerate(capacities) if fed[at % 3]], 0.05)
        for fed in product((True, False), repeat=3)
    )
    structure = Structure((*members, AtLeast(need, tuple(range(60)), capacities)), 60)
    assert unavailability(structure, 0.05) == pytest.approx(expected, rel=1e-9)


def test_a_pool_with_too_many_distinct_sums_is_refused_with_the_limit():
    capacities = tuple(Random(0).sample(range(10**11, 10**12), 60))
    with pytest.raises(DiagramTooLarge, match="3,000,000 decision nodes"):
        compile_diagram(Structure((AtLeast(sum(capacities) // 2, names("e", 60), capacities),), 0))
