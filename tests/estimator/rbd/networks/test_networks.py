"""What makes networks fast, each held to the plain way."""

from random import Random

import numpy as np
import pytest

from estimator.outlook.forecast import Forecast
from estimator.rbd import layout
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.layout import Layout
from estimator.rbd.networks import link_order, order_search
from estimator.rbd.structure import Network, Series, Structure
from tests.support import diagrams as slow
from tests.support.networks import grid, mesh


def routed(pairs, source, sink, rng=None):
    """With `rng`, links and nodes share ducts."""

    def parts(name):
        return Series((name, *(f"duct{rng.randrange(8)}" for _ in range(bool(rng) and rng.random() < 0.3))))

    blocks = [parts(f"{a}-{b}") for a, b in pairs] + [parts("router")]
    links = tuple((str(a), str(b), at) for at, (a, b) in enumerate(pairs))
    return Structure((*blocks, Network(str(source), str(sink), links, (("2", len(pairs)),))), len(blocks))


@pytest.mark.parametrize("seed", range(60))
def test_links_and_nodes_that_share_parts_match_enumeration(seed):
    rng = Random(seed)
    blocks = [Series(tuple(rng.sample("abcdefghij", rng.randint(1, 3)))) for _ in range(12)]
    links = tuple((*rng.sample("stuvw", 2), at) for at in range(9))
    network = Network("s", "t", links, tuple(zip(rng.sample("stuvw", 3), range(9, 12), strict=True)))
    diagram = compile_diagram(structure := Structure((*blocks, network), 12))
    mtbf, mttr = slow.random_figures(rng, len(diagram.elements))
    down = {name: r / (f + r) for name, f, r in zip(diagram.elements, mtbf, mttr, strict=True)}
    assert diagram.unavailability(mtbf, mttr) == pytest.approx(
        slow.unavailability(structure, down), rel=1e-11
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_searched_order_gives_the_answer_of_a_plain_one(seed, monkeypatch):
    rng = Random(seed)
    structure = routed(mesh(25, seed), *rng.sample(range(25), 2), rng)
    figures = slow.random_figures(rng, len(structure.elements()))
    monkeypatch.setattr(link_order, "_WORTH_A_SEARCH", np.inf)
    expected = compile_diagram(structure).unavailability(*figures)
    monkeypatch.setattr(link_order, "_WORTH_A_SEARCH", 0)
    assert compile_diagram(structure).unavailability(*figures) == pytest.approx(expected, rel=1e-11)


def test_services_over_one_backbone_share_one_search_whatever_their_ends(monkeypatch):
    monkeypatch.setattr(link_order, "_WORTH_A_SEARCH", 0)
    order_search._searched.cache_clear()
    for ends in (0, 24), (4, 7), (12, 20), (1, 2):
        compile_diagram(routed(grid(5), *ends))
    assert order_search._searched.cache_info().misses == 1


@pytest.mark.parametrize("seed", range(60))
def test_a_layout_says_what_the_obvious_evaluation_does(seed, monkeypatch):
    monkeypatch.setattr(layout, "CASES_AT_ONCE", 3)
    structure = slow.random_structure(rng := Random(seed), kinds=(*slow.KINDS, "standby"))
    found, states = Layout(structure), list(slow.states(structure.elements()))
    columns = np.array([[name in state for state in states] for name in found.elements])
    assert found.is_down(columns).tolist() == [slow.is_down(structure, state) for state in states]
    at = rng.randrange(len(states))
    works = not slow.is_down(structure, states[at])
    critical = [works and slow.is_down(structure, states[at] | {name}) for name in found.elements]
    assert found.critical(columns[:, at]).tolist() == critical
    monkeypatch.setattr("estimator.rbd.diagram.CASES_AT_ONCE", 0)
    assert compile_diagram(structure).critical(columns[:, at]).tolist() == critical


@pytest.fixture(scope="module")
def large():
    return compile_diagram(routed(grid(7), 8, 40))


@pytest.mark.parametrize("mtbf", [100, 5000, 1e6])
def test_draws_through_a_pruned_circuit_are_those_through_the_whole(large, mtbf):
    random, shape = np.random.default_rng(1), (len(large.elements), 300)
    # The elements' errors have a part in common, as those of one type do.
    figures = (
        mtbf * random.lognormal(0, 1, shape) * random.lognormal(0, 0.7, 300),
        random.exponential(12, shape),
    )
    lost = 1 - large.sampled_unavailability(*figures) / large.unavailability(*figures)
    assert -1e-9 < lost.min() <= np.quantile(lost, 0.95) < 2e-3
    assert large.circuit.pruned(np.full((shape[0], 1), 1e-4)).size < large.size / 5


@pytest.mark.parametrize("down", [(), ("7-8",), ("7-8", "1-8", "8-9"), ("7-8", "1-8", "8-9", "8-15")])
def test_a_rough_forecast_is_close_to_the_exact_one(large, down):
    random = np.random.default_rng(len(down))
    joint = ServiceWithCauses(
        large, *10 ** random.uniform([[3], [-2]], [[5], [1.5]], (2, len(large.elements)))
    )
    rough, exact = (Forecast(joint, np.isin(large.elements, down), 720, rough=each) for each in (True, False))
    assert (rough._circuit.size < exact._circuit.size) == (len(down) < 4)
    assert [*rough.coming, *rough.ongoing] == pytest.approx([*exact.coming, *exact.ongoing], rel=2e-3, abs=0)
