import numpy as np
import pytest

from estimator.model.beta_factors import BetaFactors
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.structure import AtLeast, Parallel, Series, Structure

PAIR = Parallel(("a", "b"), common_cause=0.05)


def unavailability(blocks, down, learnt=(), watched_hours=0.0):
    diagram = compile_diagram(Structure(tuple(blocks), len(blocks) - 1))
    mttr = np.full(len(diagram.elements), 2.0)
    mtbf = mttr * (1 / np.array(down) - 1)
    shocks = BetaFactors(diagram).shocks(mtbf, mttr, learnt, np.full(len(mttr), watched_hours))
    return ServiceWithCauses(diagram, mtbf, mttr, shocks).unavailability


def test_the_factor_applies_to_the_geometric_mean_of_the_members():
    assert unavailability([PAIR], [1e-4, 4e-4]) == pytest.approx(1e-5 + 0.9e-4 * 3.9e-4, rel=1e-4)


def test_it_stops_all_members_of_a_vote_at_once():
    vote = AtLeast(2, ("a", "b", "c"), common_cause=0.1)
    assert unavailability([vote], [1e-4] * 3) == pytest.approx(1e-5 + 3 * 0.9e-4**2, rel=1e-4)


def test_members_may_be_blocks():
    blocks = [Series(("a", "b")), Series(("c", "d")), Parallel((0, 1), common_cause=0.05)]
    assert unavailability(blocks, [1e-4] * 4) == pytest.approx(1e-5 + 1.9e-4**2, rel=1e-3)


def test_an_outer_factor_applies_to_members_with_their_own():
    blocks = [PAIR, Parallel(("c", "d"), common_cause=0.05), Parallel((0, 1), common_cause=0.1)]
    assert unavailability(blocks, [1e-4] * 4) == pytest.approx(5e-7, rel=0.01)


def test_a_learnt_cause_counts_towards_the_factor():
    learnt = Shock("site", "north", 3e-6, 2.0, np.ones(2), np.full(2, 0.03))
    assert unavailability([PAIR], [1e-4] * 2, [learnt]) == pytest.approx(2e-6, rel=0.01)


@pytest.mark.parametrize(
    ("block", "left"),
    [
        (Parallel(("a", "b", "c"), common_cause=0.05), 5e-6),
        (AtLeast(1, ("a", "b", "c"), common_cause=0.05), 5e-6),
        (AtLeast(2, ("a", "b", "c"), common_cause=0.05), 2e-6),
        (AtLeast(4, ("c", "a", "b"), (4, 2, 2), common_cause=0.05), 5e-6),
        (AtLeast(4, ("c", "a", "b"), (2, 4, 2), common_cause=0.05), 2e-6),
    ],
)
def test_a_learnt_cause_counts_only_as_far_as_it_stops_the_block(block, left):
    diagram = compile_diagram(Structure((block,), 0))
    reach = np.isin(diagram.elements, ["a", "b"]).astype(float)
    learnt = Shock("site", "north", 3e-6, 2.0, reach, 0.03 * reach)
    [shock] = BetaFactors(diagram).shocks(np.full(3, 19998.0), np.full(3, 2.0), [learnt], np.zeros(3))
    assert shock.share == pytest.approx(left)


def test_the_factor_fades_as_time_passes_in_which_it_should_have_shown():
    assert unavailability([PAIR], [1e-4] * 2, watched_hours=4e5) == pytest.approx(2.5e-6, rel=0.01)
