import random

from estimator.rbd.evaluate import is_up
from tests.support.diagrams import KINDS, is_down, random_structure, states


def test_direct_evaluation_agrees_with_the_obvious_one_in_every_state():
    rng = random.Random(1)
    for _ in range(150):
        structure = random_structure(rng, 6, (*KINDS, "standby"))
        for down in states(structure.elements()):
            assert is_up(structure, down) != is_down(structure, down)
