import math
from random import Random

import pytest

from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures import cutsets
from estimator.rbd.structure import AtLeast, Structure
from estimator.survivability import Impact, Position
from tests.support import diagrams as slow


def test_an_impact_is_shared_among_districts_then_levels_then_elements():
    places = {
        "a": Position("n", "top"),
        "b": Position("n", "low"),
        "c": Position("n", "low"),
        "d": Position("s", "top"),
    }
    assert Impact(places, 0.8).hit_probability == {"a": 0.2, "b": 0.1, "c": 0.1, "d": 0.4}


@pytest.mark.parametrize("seed", range(80))
def test_random_services_and_classes_match_enumeration(seed):
    rng = Random(seed)
    one, other = (slow.random_structure(rng, kinds=(*slow.KINDS, "standby")) for _ in range(2))
    names = [f"e{i}" for i in range(7)]
    places = {name: Position(rng.choice("nsw"), rng.choice("12")) for name in names[1:]}
    impact = Impact(places, rng.random())
    hit = {"e0": 0} | impact.hit_probability

    def chance(survives):
        return pytest.approx(sum(slow.chance(state, hit) for state in slow.states(names) if survives(state)))

    routes = slow.minimal(up for up in slow.states(names) if not slow.is_down(one, set(names) - up))
    districts = {places[name].district for name in one.elements() if name in places}
    members = {d: {name for name, place in places.items() if place.district == d} for d in districts}
    got = impact.on_service(compile_diagram(one))
    assert got.survival == chance(lambda state: not slow.is_down(one, state))
    outcomes = [({name}, p) for name, p in hit.items()] + [(set(), 1 - sum(hit.values()))]
    assert got.survival_of_one_impact == pytest.approx(
        sum(p for lost, p in outcomes if not slow.is_down(one, lost))
    )
    assert got.route_product == pytest.approx(
        1 - math.prod(1 - math.prod(1 - hit[name] for name in route) for route in routes)
    )
    assert set(got.lost_with_district) == {d for d in districts if slow.is_down(one, members[d])}

    both = impact.on_class([one, other])
    assert both.all == chance(lambda state: not (slow.is_down(one, state) or slow.is_down(other, state)))
    assert both.any == chance(lambda state: not (slow.is_down(one, state) and slow.is_down(other, state)))


def test_the_route_product_is_unknown_where_the_routes_cannot_be_listed(monkeypatch):
    monkeypatch.setattr(cutsets, "MAX_STEPS", 100)
    names = tuple(f"e{i}" for i in range(40))
    impact = Impact({name: Position("only", name) for name in names}, 1)
    got = impact.on_service(compile_diagram(Structure((AtLeast(38, names),), 0)))
    assert got.route_product is None
    assert got.survival == pytest.approx(0.922, abs=1e-3)
