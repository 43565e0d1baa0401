"""Bounds, held to the exact answers of networks that have them."""

from dataclasses import replace
from functools import partial
from random import Random

import numpy as np
import pytest

from estimator.outlook.planned import PlannedWork, long_run, long_run_unavailability
from estimator.rbd import bounds
from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, indices
from estimator.rbd.bounds import Bracket, solve
from estimator.rbd.compiler import synthesis
from estimator.rbd.compiler.join_modules import join_modules
from estimator.rbd.compiler.logic import Gate, Kind, Logic
from estimator.rbd.diagram import Diagram, DiagramTooLarge, compile_diagram
from estimator.rbd.figures import shocks
from estimator.rbd.figures.importance import ImportanceEvaluator
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.networks import frontier as network
from estimator.rbd.networks import sides
from estimator.rbd.structure import AtLeast, Network, Parallel, Series, Standby, Structure
from tests.support import diagrams as slow
from tests.support.networks import grid, mesh


def plain(pairs, source, sink):
    return Network(str(source), str(sink), tuple((str(a), str(b), f"{a}-{b}") for a, b in pairs))


def tangled(rng):
    """A mesh with ducts and routers, inside blocks that share its elements."""
    pairs, blocks = mesh(14, rng.random()), []
    for a, b in pairs:
        blocks.append(Series((f"{a}-{b}", *(f"duct{rng.randrange(6)}" for _ in range(rng.random() < 0.4)))))
    links = tuple((str(a), str(b), at) for at, (a, b) in enumerate(pairs))
    routers = tuple((str(node), f"router{node}") for node in rng.sample(range(14), 5))
    blocks += [Network(*map(str, rng.sample(range(14), 2)), links, routers) for _ in range(2)]
    for _ in range(rng.randint(0, 3)):
        others = [len(pairs), rng.randrange(len(pairs)), "satellite", "duct0", routers[0][1]]
        members = tuple(rng.sample([len(blocks) - 1, *rng.sample(others, 2)], 3))
        kinds = Series, Parallel, partial(AtLeast, 2), lambda members: Standby(members, 0.01, 0.9, 0.5)
        blocks.append(rng.choice(kinds)(members))
    return slow.pruned(blocks, len(blocks) - 1)


def bracket_of(structure):
    return Bracket(structure, Logic(structure, range(len(structure.blocks))))


def figures(count, down):
    return np.full(count, 1 / down - 1), np.ones(count)


@pytest.fixture
def starved(monkeypatch):
    """Too few states for the bounds to meet, so that a wrong one shows."""
    for module in (bounds, sides):
        monkeypatch.setattr(module, "FIRST_STATES", 2)
    monkeypatch.setattr(bounds, "MORE_STATES", 2)
    monkeypatch.setattr(bounds, "EFFORT", 2.5e6)


def test_bounds_hold_in_every_state_and_for_figures_that_they_were_not_made_for(starved):
    open_gaps = 0
    for seed in range(40):
        structure = tangled(rng := Random(seed))
        exact, bracket = compile_diagram(structure), bracket_of(structure)
        for _ in range(2):
            mtbf, mttr = map(np.array, slow.random_figures(rng, len(exact.elements)))
            lower, upper = bracket.bounds(mtbf, mttr)
            assert lower <= exact.unavailability(mtbf, mttr) <= upper, seed
            open_gaps += upper > 1.001 * lower
        down = np.random.default_rng(seed).random((len(exact.elements), 300)) < 0.3
        least, most = (side.circuit.down_probabilities(side.padded(down * 1.0)) for side in bracket._pair[:2])
        assert (least[bracket._pair.lower.circuit.root] <= exact.is_down(down)).all(), seed
        assert (most[bracket.upper.circuit.root] >= exact.is_down(down)).all(), seed
    assert open_gaps > 20


@pytest.mark.parametrize("seed", range(15))
def test_bounds_hold_with_common_causes_and_planned_work(seed, starved, monkeypatch):
    monkeypatch.setattr(shocks, "SCENARIO_CELLS", 0)
    structure, random = tangled(Random(seed)), np.random.default_rng(seed)
    exact, count = compile_diagram(structure), len(structure.elements())
    mtbf, mttr = figures(count, 0.02)
    reaches = random.random((3, count)) * (random.random((3, count)) < 0.4)
    causes = [Shock("site", "", 0.003, 2.0, reach, 0.003 * reach / 0.02) for reach in reaches]
    work = PlannedWork(random.random((count, 3)) < 0.1, np.full(3, 0.02), np.full(3, 0.001))
    lower, upper = bracket_of(structure).bounds(
        mtbf, mttr, causes, partial(long_run_unavailability, work=work)
    )
    assert lower <= long_run(ServiceWithCauses(exact, mtbf, mttr, causes), work).unavailability <= upper


def test_the_importances_of_a_bound_are_right_although_a_failure_may_mend_it(monkeypatch):
    """A state that was not followed counts as down, or up, whether it has more failures or fewer."""
    # With the first input down this needs the second down too, and with the first up, only the third.
    table = Bdd(*map(indices, ([2, 1, 0], [DOWN, DOWN, FIRST + 1], [UP, UP, FIRST])), FIRST + 2)
    inputs = tuple(range(FIRST, FIRST + 3))
    circuit = join_modules({9: Gate(Kind.NETWORK, inputs, table)}, 9, inputs)
    down = np.array([0.1, 0.2, 0.3])
    evaluator = ImportanceEvaluator(circuit)
    monkeypatch.setattr(np, "empty", partial(np.full, fill_value=np.nan))  # Shows a read of what was not set.
    found = evaluator.at(down, 1 - down)
    assert found.birnbaum == pytest.approx([0.2 * (1 - 0.3), 0.1, 0.9])


@pytest.mark.parametrize("down", [1e-4, 0.02, 0.3])
def test_bounds_close_on_the_exact_answer(down):
    structure = Structure((plain(grid(7), 8, 40),), 0)
    lower, upper = bracket_of(structure).bounds(*figures(84, down))
    assert lower <= compile_diagram(structure).unavailability(*figures(84, down)) <= upper <= 1.01 * lower


@pytest.mark.parametrize("seed", range(10))
def test_corridors_alone_give_true_bounds(seed, monkeypatch):
    monkeypatch.setattr(sides, "_HOPELESS", 0)
    sites = mesh(40, seed)
    structure = Structure((plain(sites, 0, 1), Series((0, "{}-{}".format(*sites[0])))), 1)
    bracket, given = bracket_of(structure), figures(len(sites), 0.05)
    networks = bracket._sides(sides.Effort(1e7))
    for each in networks.values():
        each.improve(network.Beam(200, np.ones(1), lambda member: np.full(1, 0.05)), 1.01)
    lower, upper = (side.unavailability(*given) for side in bracket._paired(networks, None)[:2])
    assert lower * (1 - 1e-12) <= compile_diagram(structure).unavailability(*given) <= upper * (1 + 1e-12)


def test_a_grid_too_large_to_solve_is_bounded_closely_again_when_its_figures_change():
    bracket = solve(Structure((plain(grid(16), 0, 255),), 0))
    for down in (0.001, 0.05):
        lower, upper = bracket.bounds(*figures(480, down))
        # Each corner is cut off by its own two links, and seldom in any other way.
        assert 2 * down**2 * (1 - down**2) < upper < 1.1 * lower < 2.6 * down**2


def test_networks_that_are_too_large_only_with_what_they_share_are_bounded(monkeypatch):
    structure = Structure((plain(grid(6), 0, 35), Series(("14-15", "spare")), Parallel((0, 1))), 2)
    expected = compile_diagram(structure).unavailability(*figures(61, 0.001))
    monkeypatch.setattr(bounds, "Diagram", partial(Diagram, most_nodes=100))
    monkeypatch.setattr(synthesis, "_CAPACITIES", ())
    lower, upper = solve(structure).bounds(*figures(61, 0.001))
    assert lower <= expected <= upper < 1.1 * lower


def test_a_beta_factor_over_an_unsolved_network_is_refused_with_what_to_do():
    pair = replace(Parallel((0, "satellite")), common_cause=0.1)
    with pytest.raises(DiagramTooLarge, match="as an element in series"):
        bracket_of(Structure((plain(grid(3), 0, 8), pair), 1))
