import math
from random import Random

import pytest

from estimator.rbd.diagram import DiagramTooLarge, compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.structure import Series, Standby, Structure
from tests.support import diagrams as slow


def active(structure, standby, down):
    up = slow.working(structure, down)
    return next((at for at, member in enumerate(standby.members) if up[member]), None)


@pytest.mark.parametrize("seed", range(100))
def test_the_switchover_frequency_matches_a_count_over_every_transition(seed):
    rng = Random(seed)
    inner = slow.random_structure(rng, elements=5)
    refs = [*inner.elements(), *range(len(inner.blocks)), "x", "y"]
    standby = Standby(tuple(rng.choices(refs, k=rng.randint(2, 4))), 1e-3, 1, 1)
    structure = slow.pruned([*inner.blocks, standby], len(inner.blocks))
    standby = structure.blocks[-1]
    diagram = compile_diagram(structure)
    mtbf, mttr = slow.random_figures(rng, len(diagram.elements))
    q = {name: float(value) for name, value in slow.exact_probabilities(structure, mtbf, mttr).items()}

    expected = sum(
        slow.chance(state, q) / hours
        for state in slow.states(diagram.elements)
        for name, hours in zip(diagram.elements, mtbf, strict=True)
        if active(structure, standby, state | {name}) not in (None, active(structure, standby, state))
    )
    up, down = (column[-1] for column in diagram.figures(mtbf, mttr))
    assert 1 / (up + down) == pytest.approx(expected, rel=1e-8, abs=1e-16)


def test_a_standby_matches_a_simulation_of_its_switchovers():
    mtbf, mttr = [100, 60, 80], [5, 4, 2]
    standby = Standby(
        ("a", "b", "c"), switchover_hours=0.02, switchover_success=0.9, manual_switchover_hours=0.3
    )
    rng = Random(1)
    up, change = [True] * 3, [rng.expovariate(1 / hours) for hours in mtbf]
    now = down_hours = switching_until = 0
    for _ in range(400_000):
        member = change.index(then := min(change))
        down_hours += max(0, min(then, switching_until) - now) if any(up) else then - now
        was_active = up[member] and not any(up[:member])
        now, up[member] = then, not up[member]
        change[member] = now + rng.expovariate(1 / (mtbf if up[member] else mttr)[member])
        if was_active and any(up):
            switching_until = max(switching_until, now + (0.02 if rng.random() < 0.9 else 0.3))
    diagram = compile_diagram(Structure((standby,), 0))
    assert diagram.unavailability(mtbf, mttr) == pytest.approx(down_hours / now, rel=0.04)


def test_switchovers_are_ranked_beside_the_elements_but_are_no_single_point_of_failure():
    diagram = compile_diagram(Structure((Standby(("a", "b"), 5 / 3600, 0.99, 0.5),), 0))
    got = ServiceWithCauses(diagram, [5000, 5000], [2, 2])
    assert diagram.names == ("a", "b", "a/b (switchover)")
    assert got.unavailability == pytest.approx(1.43385e-6, rel=1e-5)
    assert got.criticality[2] == pytest.approx(0.8885, abs=1e-4)
    assert diagram.single_points_of_failure == ()


def test_switchover_names_never_collide():
    blocks = Standby(("a", "b"), 1, 1, 1, name="x"), Standby(("c", "d"), 1, 1, 1, name="x")
    diagram = compile_diagram(Structure((*blocks, Series((0, 1, "x (switchover)"))), 2))
    assert diagram.names[-2:] == ("x (switchover 2)", "x (switchover 3)")


def test_an_inner_switchover_is_a_failure_of_the_outer_standbys_member():
    blocks = Standby(("a", "b"), 0.01, 1, 1), Standby((0, "c"), 0.01, 1, 1)
    mtbf, _ = compile_diagram(Structure(blocks, 1)).figures([1000, math.inf, math.inf], [1, 1, 1])
    assert mtbf[-2:] == pytest.approx([1000.99, 1000.99])


def test_standbys_nested_without_end_are_refused():
    blocks = [Standby((at - 1 if at else "first", f"e{at}"), 0.01, 1, 1) for at in range(2000)]
    with pytest.raises(DiagramTooLarge, match="standby"):
        compile_diagram(Structure(tuple(blocks), 1999))
