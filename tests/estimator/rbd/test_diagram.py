from random import Random

import numpy as np
import pytest
from scipy.stats import binom

from estimator.rbd import circuit
from estimator.rbd.compiler import synthesis
from estimator.rbd.compiler.ordering import variable_orders
from estimator.rbd.compose import independent_parts, joined
from estimator.rbd.diagram import Diagram, DiagramTooLarge, compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.layout import Layout
from estimator.rbd.networks import frontier as network
from estimator.rbd.structure import AtLeast, Network, Parallel, Series, Structure
from tests.support import diagrams as slow


def names(prefix, count):
    return tuple(f"{prefix}{i}" for i in range(count))


def unavailability(structure, each):
    diagram = compile_diagram(structure)
    count = len(diagram.elements)
    return diagram.unavailability(np.full(count, 1 - each), np.full(count, each))


def assert_matches_enumeration(structure, rng, solved=None):
    diagram = compile_diagram(solved or structure)
    mtbf, mttr = slow.random_figures(rng, len(diagram.elements))
    q = {name: down / (up + down) for name, up, down in zip(diagram.elements, mtbf, mttr, strict=True)}
    expected = slow.unavailability(structure, q)
    assert diagram.unavailability(mtbf, mttr) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("colliding", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_random_networks_with_failing_nodes_match_enumeration(seed, colliding, monkeypatch):
    if colliding:
        monkeypatch.setattr(network, "_multipliers", lambda width: np.ones(width, np.int64))
    rng = Random(seed)
    links = tuple((*rng.sample("stuvwx", 2), name) for name in names("link", 9))
    nodes = tuple((node, f"node-{node}") for node in rng.sample("stuvwx", rng.randint(0, 2)))
    assert_matches_enumeration(Structure((Network("s", "t", links, nodes),), 0), rng)


@pytest.mark.parametrize("seed", range(60))
def test_the_fallback_variable_order_gives_the_same_answer(seed, monkeypatch):
    monkeypatch.setattr(synthesis, "variable_orders", lambda *module: list(variable_orders(*module))[1:])
    rng = Random(seed)
    assert_matches_enumeration(slow.random_structure(rng), rng)


@pytest.mark.parametrize("kind", [Series, Parallel])
@pytest.mark.parametrize("seed", range(40))
def test_independent_parts_share_nothing_and_join_to_the_same_diagram(seed, kind):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements=9, kinds=("series", "parallel", *slow.KINDS))
    parts = independent_parts(structure, kind)
    assert sorted(name for part in parts for name in part.elements()) == sorted(structure.elements())
    assert_matches_enumeration(structure, rng, solved=joined(parts, kind))


def test_columns_evaluated_in_chunks_equal_those_evaluated_alone(monkeypatch):
    monkeypatch.setattr(circuit, "WORKING_CELLS", 100)
    diagram = compile_diagram(slow.random_structure(Random(5), kinds=("standby", "series")))
    mtbf, mttr = np.random.default_rng(1).uniform(1, 100, (2, len(diagram.elements), 23))
    alone = [diagram.unavailability(*column) for column in zip(mtbf.T, mttr.T, strict=True)]
    assert diagram.unavailability(mtbf, mttr) == pytest.approx(alone)


def test_diagrams_of_one_shape_share_a_circuit_and_give_what_they_would_alone():
    rng, by_shape, circuits = Random(0), {}, []
    for _ in range(400):
        structure = slow.random_structure(rng, 3, (*slow.KINDS, "standby"))
        shared, alone = Diagram(structure, by_shape=by_shape), Diagram(structure)
        figures = slow.random_figures(rng, len(alone.elements))
        assert shared.names == alone.names
        assert np.array_equal(
            ServiceWithCauses(shared, *figures).birnbaum, ServiceWithCauses(alone, *figures).birnbaum
        )
        assert shared.unavailability(*figures) == alone.unavailability(*figures)
        circuits.append(shared.circuit)
    assert len(set(circuits)) < 350


@pytest.mark.parametrize("members", [1, 2, 5, 30])
def test_a_vote_is_down_when_too_few_members_work(members):
    down = np.random.default_rng(members).random((members, 200)) < np.linspace(0, 1, 200)
    for count in range(1, members + 1):
        layout = Layout(Structure((AtLeast(count, names("e", members)),), 0))
        assert np.array_equal(layout.is_down(down), (~down).sum(axis=0) < count)
        assert layout.is_down(down[:, 100]) == ((~down[:, 100]).sum() < count)


def test_a_large_vote_is_the_binomial_sum():
    pool = Structure((AtLeast(180, names("e", 200)),), 0)
    assert unavailability(pool, 0.01) == pytest.approx(binom.sf(20, 200, 0.01), rel=1e-10, abs=0)


def test_a_series_of_fifty_thousand_elements_is_solved():
    chain = Structure((Series(names("e", 50_000)),), 0)
    assert unavailability(chain, 1e-6) == pytest.approx(1 - (1 - 1e-6) ** 50_000)


def test_nesting_far_beyond_the_recursion_limit_is_solved():
    blocks, expected = [Series(("first",))], 0.25
    for at, name in enumerate(names("e", 5000)):
        blocks.append((Parallel if at % 2 else Series)((at, name)))
        expected = expected * 0.25 if at % 2 else 1 - (1 - expected) * 0.75
    assert unavailability(Structure(tuple(blocks), 5000), 0.25) == pytest.approx(expected)


def mesh(pairs, source, sink):
    return Network(str(source), str(sink), tuple((str(a), str(b), f"{a}-{b}") for a, b in pairs))


def test_wide_but_simple_networks_are_solved():
    dual_homed = mesh([(hub, site) for site in range(2, 300) for hub in (0, 1)], 0, 1)
    assert unavailability(Structure((dual_homed,), 0), 0.9) == pytest.approx(0.99**298)
    tree = mesh([(node, (node - 1) // 3) for node in range(1, 364)], 0, 363)
    assert unavailability(Structure((tree,), 0), 0.1) == pytest.approx(1 - 0.9**5)


def test_routes_over_one_backbone_are_solved_together():
    grid = [(a, b) for a in range(36) for b in (a + 1, a + 6) if b < 36 and (b > a + 1 or b % 6)]
    routes = mesh(grid, 0, 35), mesh(grid, 30, 5)
    one = unavailability(Structure(routes[:1], 0), 0.1)
    either, both = (unavailability(Structure((*routes, kind((0, 1))), 2), 0.1) for kind in (Series, Parallel))
    assert either + both == pytest.approx(2 * one)


def two_sided(count):
    """Up while all of side a is, or else with the spare and one of each pair."""
    a, b = names("a", count), names("b", count)
    pairs = [Parallel(pair) for pair in zip(a, b, strict=True)]
    blocks = (*pairs, Series((*range(count), "spare")), Series(a), Parallel((count + 1, count)))
    return Structure(blocks, count + 2)


def test_the_most_entangled_diagram_allowed_is_solved():
    all_a, pairs = (1 - 1e-4) ** 4999, (1 - 1e-8) ** 4999
    expected = 1 - all_a - (pairs - all_a) * (1 - 1e-4)
    assert unavailability(two_sided(4999), 1e-4) == pytest.approx(expected)


def test_a_more_entangled_diagram_is_refused_with_the_limit():
    with pytest.raises(DiagramTooLarge, match="limit is 10,000"):
        compile_diagram(two_sided(5001))


def test_a_vote_too_large_is_refused_with_the_limit():
    with pytest.raises(DiagramTooLarge, match="3,000,000 decision nodes"):
        compile_diagram(Structure((AtLeast(5000, names("e", 10_000)),), 0))


def test_a_full_mesh_is_refused_with_the_limit():
    links = tuple((f"n{a}", f"n{b}", f"{a}-{b}") for a in range(30) for b in range(a))
    with pytest.raises(DiagramTooLarge, match="3,000,000 decision nodes"):
        compile_diagram(Structure((Network("n0", "n29", links),), 0))


def test_sharing_that_no_variable_order_tames_is_refused(monkeypatch):
    monkeypatch.setattr(synthesis, "_CAPACITIES", (1 << 12,))
    rng = Random(1)
    blocks = [Parallel(tuple(rng.sample(names("e", 200), 3))) for _ in range(400)]
    with pytest.raises(DiagramTooLarge, match="decision nodes"):
        Diagram(Structure((*blocks, Series(tuple(range(400)))), 400), most_nodes=1 << 15)


def test_figures_for_the_wrong_number_of_elements_are_refused():
    with pytest.raises(ValueError, match="each of 2 elements"):
        compile_diagram(Structure((Series(("a", "b")),), 0)).unavailability([1], [1])
