import math
from itertools import product
from random import Random

import numpy as np
import pytest

from estimator.outlook.planned import long_run
from estimator.planning import first_failure, front, lifetime_search, measure, search, valuation
from estimator.planning.choices import Catalogue, Choice
from estimator.planning.plan import Planner
from estimator.planning.valuation import Valuation
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.structure import AtLeast, Network, Parallel, Series, Structure
from tests.support import diagrams as slow


@pytest.fixture(autouse=True)
def _every_gain_counts(monkeypatch):
    """These tests hold the searches to the exact optimum."""
    monkeypatch.setattr(measure, "NEGLIGIBLE_SHARE", 0)
    monkeypatch.setattr(valuation, "NEGLIGIBLE_UNAVAILABILITY", 0)


def random_choices(rng, longest_mtbf=1e4):
    mtbf, mttr, cost = rng.uniform(0.02, 1) * longest_mtbf, rng.uniform(1, 8), rng.randint(10, 500) / 10
    return [
        Choice(None, cost, mtbf, mttr),
        Choice("duplicated", 2 * cost, mtbf, mttr, copies=2),
        Choice("better", round(cost * rng.uniform(0.9, 2), 1), mtbf * rng.uniform(0.8, 20), mttr),
    ]


def random_case(seed, elements, kinds, longest_mtbf=1e4):
    rng = Random(seed)
    structure = slow.random_structure(rng, elements, kinds)
    shared = random_choices(rng, longest_mtbf)
    catalogue = {
        name: rng.choice([shared, shared[:1], random_choices(rng, longest_mtbf)])
        for name in structure.elements()
    }
    tied = [
        name for name, choices in catalogue.items() if len(choices) > 1 and seed % 2 and rng.random() < 0.7
    ]
    return rng, structure, catalogue, dict.fromkeys(tied, min(tied, default=None))


def every_plan(catalogue, ties):
    for plan in product(*catalogue.values()):
        if len({choice.option for name, choice in zip(catalogue, plan, strict=True) if name in ties}) < 2:
            yield plan


def planner_for(diagram, choices, ties=None):
    return Planner(Valuation(diagram, Catalogue(choices, ties or {})))


def cost(plan):
    return round(sum(choice.cost for choice in plan), 6)


def first_failure_hours(structure, plan):
    """The mean time to absorption of the whole chain, with no splitting into groups."""
    names = structure.elements()

    def works(state):
        rows = zip(names, plan, state, strict=True)
        return not slow.is_down(structure, {name for name, choice, down in rows if down == choice.copies})

    states = list(filter(works, product(*(range(choice.copies + 1) for choice in plan))))
    row_of = {state: row for row, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for state, row in row_of.items():
        for at, (choice, down) in enumerate(zip(plan, state, strict=True)):
            for step, rate in (
                (1, (choice.copies - down) / choice.mtbf_hours),
                (-1, down / choice.mttr_hours),
            ):
                matrix[row, row] += rate
                if (after := (*state[:at], down + step, *state[at + 1 :])) in row_of:
                    matrix[row, row_of[after]] -= rate
    return np.linalg.solve(matrix, np.ones(len(states)))[0] if states else 0.0


@pytest.mark.parametrize("listed", [1000, 1], ids=["by listing", "by branch and bound"])
@pytest.mark.parametrize("seed", range(60))
def test_targets_and_budgets_match_trying_every_plan(seed, listed, monkeypatch):
    monkeypatch.setattr(search, "_FEW_PLANS", listed)
    monkeypatch.setattr(search, "_WIDEST_BEAM", 2)
    rng, structure, catalogue, ties = random_case(seed, 9, ("series", "parallel", "standby", *slow.KINDS))
    diagram = compile_diagram(structure)
    plans = list(every_plan(catalogue, ties))
    costs = np.array([cost(plan) for plan in plans])
    downs = diagram.unavailability(*np.array([[c.as_one_element() for c in plan] for plan in plans]).T)
    planner = planner_for(diagram, catalogue, ties)

    target, budget = rng.choice(downs) * 1.000001, rng.choice(costs)
    cheapest, best = planner.for_target(target), planner.for_budget(budget)
    assert (cheapest.reached, cheapest.proven, best.reached, best.proven) == (True,) * 4
    assert cheapest.best.plan.cost == costs[downs <= target].min()
    assert cheapest.best.plan.unavailability <= target
    assert best.best.plan.unavailability == pytest.approx(downs[costs <= budget].min(), rel=1e-9, abs=0)
    assert best.best.plan.cost <= budget
    for plan in planner.frontier(5)[0]:
        assert plan.unavailability == pytest.approx(downs[costs <= plan.cost].min(), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(60))
def test_the_time_to_first_failure_matches_solving_every_plans_whole_chain(seed):
    rng, structure, catalogue, ties = random_case(seed, 4, ("series", "series", *slow.KINDS), longest_mtbf=50)
    plans = [(cost(plan), first_failure_hours(structure, plan)) for plan in every_plan(catalogue, ties)]
    goal = max(rng.choice(plans)[1] * 0.9999, 1e-3)
    planner = planner_for(compile_diagram(structure), catalogue, ties)
    assert planner.present().mean_time_to_first_failure_hours == pytest.approx(plans[0][1], rel=1e-6)
    answer = planner.for_first_failure(goal)
    assert answer.proven
    expected = min((price for price, hours in plans if hours >= goal), default=None)
    assert (answer.best.plan.cost if answer.reached else None) == expected

    for budget, _ in rng.choices(plans, k=3):
        answer = planner.longest_lived(budget)
        assert (answer.reached, answer.proven) == (True, True)
        longest = max(hours for price, hours in plans if price <= budget)
        assert answer.best.mean_time_to_first_failure_hours == pytest.approx(longest, rel=2e-6)


def test_the_longest_lived_plan_is_not_always_the_most_available():
    choices = [Choice(None, 1, 100, 10), Choice("spares", 2, 100, 0.1), Choice("sturdy", 2, 500, 10)]
    planner, _ = series_of(1, lambda: choices)
    assert planner.for_budget(2).best.plan.choices == {"e0": "spares"}
    assert planner.longest_lived(2).best.plan.choices == {"e0": "sturdy"}


def test_copies_are_as_available_and_fail_as_often_as_that_many_elements_in_parallel():
    three = long_run(
        ServiceWithCauses(compile_diagram(Structure((Parallel(tuple("abc")),), 0)), [90] * 3, [3] * 3)
    )
    assert Choice("x", 0, 90, 3, copies=3).as_one_element() == pytest.approx(
        (three.mtbf_hours, three.mttr_hours)
    )


def test_a_first_failure_far_rarer_than_rounding_is_still_precise():
    planner = planner_for(compile_diagram(Structure((), "a")), {"a": [Choice(None, 1, 1e8, 1, copies=4)]})
    assert planner.present().mean_time_to_first_failure_hours == pytest.approx(1e32 / 4, rel=1e-6)


def series_of(count, choices):
    names = tuple(f"e{i}" for i in range(count))
    catalogue = {name: choices() for name in names}
    return planner_for(compile_diagram(Structure((Series(names),), 0)), catalogue), catalogue


def test_the_optimum_for_sixty_elements_in_series_is_proven_and_matches_a_knapsack_table():
    rng = Random(1)
    planner, catalogue = series_of(60, lambda: random_choices(rng, 1e6))
    availability = np.ones(1)
    for choices in catalogue.values():
        extended = np.zeros(len(availability) + 1000)
        for choice in choices:
            window = extended[round(choice.cost * 10) :][: len(availability)]
            down = (choice.mttr_hours / (choice.mtbf_hours + choice.mttr_hours)) ** choice.copies
            np.maximum(window, availability * (1 - down), out=window)
        availability = extended

    answer = planner.for_target(5e-5)
    assert answer.proven
    assert answer.best.plan.cost == np.flatnonzero(availability >= 1 - 5e-5)[0] / 10
    lasting = planner.for_first_failure(100_000)
    assert (lasting.reached, lasting.proven, lasting.best.approximate) == (True, True, False)


def test_only_as_many_identical_sites_are_upgraded_as_the_goal_needs():
    planner, _ = series_of(300, lambda: [Choice(None, 1, 1e6, 1), Choice("twin", 2, 1e6, 1, copies=2)])
    answers = planner.for_target(100.5e-6), planner.for_first_failure(1e6 / 100.5), planner.longest_lived(500)
    for answer in answers:
        assert (len(answer.best.plan.choices), answer.proven) == (200, True)


def test_two_long_chains_on_one_supply_are_proven_like_those_behind_it():
    rng = Random(4)
    west, east = (tuple(f"{side}{i}" for i in range(25)) for side in "we")
    catalogue = {name: random_choices(rng, 1e5) for name in (*west, *east, "power")}
    inside = Structure((Series((*west, "power")), Series((*east, "power")), Parallel((0, 1))), 2)
    in_front = Structure((Series(west), Series(east), Parallel((0, 1)), Series(("power", 2))), 3)
    got, expected = (planner_for(compile_diagram(s), catalogue).for_target(1e-7) for s in (inside, in_front))
    assert (got.reached, got.proven) == (True, True)
    assert got.best.plan.choices == expected.best.plan.choices


def test_a_pool_of_equals_is_proven_without_trying_every_order():
    names = tuple(f"e{i}" for i in range(30))
    diagram = compile_diagram(Structure((AtLeast(28, names),), 0))
    answer = planner_for(diagram, dict.fromkeys(names, random_choices(Random(2)))).for_target(1e-9)
    assert (answer.reached, answer.proven) == (True, True)


@pytest.mark.parametrize("large", range(4))
def test_members_of_different_capacities_are_not_taken_for_equals(large):
    names = tuple("abcd")
    diagram = compile_diagram(
        Structure((AtLeast(6, names, tuple(4 if at == large else 1 for at in range(4))),), 0)
    )
    choices = [Choice(None, 1, 100, 1), Choice("better", 2, 10_000, 1)]
    best = planner_for(diagram, dict.fromkeys(names, choices)).for_target(1e-3).best.plan
    assert best.cost == 5


def test_a_goal_out_of_reach_gets_the_plan_that_comes_nearest():
    planner, _ = series_of(2, lambda: [Choice(None, 1, 100, 1), Choice("better", 2, 1000, 1)])
    for answer in (planner.for_target(1e-9), planner.for_first_failure(1e9)):
        assert (answer.reached, answer.proven, answer.best.plan.cost) == (False, True, 4)
    for short in (planner.for_budget(1), planner.longest_lived(1)):
        assert (short.reached, short.best.plan.cost) == (False, 2)


def test_a_search_that_cannot_finish_gives_a_plan_that_is_not_proven(monkeypatch):
    monkeypatch.setattr(search, "_MAX_CELLS", 50)
    rng = Random(3)
    links = tuple((f"n{a}", f"n{b}", f"{a}-{b}") for a in range(6) for b in range(a))
    diagram = compile_diagram(Structure((Network("n0", "n5", links),), 0))
    planner = planner_for(diagram, {name: random_choices(rng, 100) for name in diagram.elements})
    target = planner.present().plan.unavailability / 1e4
    answer = planner.for_target(target)
    assert (answer.reached, answer.proven) == (True, False)
    assert answer.best.plan.unavailability <= target


@pytest.mark.parametrize("seed", range(4))
def test_a_front_too_long_to_keep_is_searched_again_around_the_goal(seed, monkeypatch):
    def answers():
        rng = Random(seed)
        planner, _ = series_of(40, lambda: random_choices(rng, 1e6))
        now = planner.present()
        return planner.frontier(2)[1], (
            planner.for_target(now.plan.unavailability / 7),
            planner.for_budget(now.plan.cost * 1.2),
            planner.for_first_failure(now.mean_time_to_first_failure_hours * 5),
            planner.longest_lived(now.plan.cost * 1.2),
        )

    whole, expected = answers()
    monkeypatch.setattr(front, "_MAX_POINTS", 40 * 350)
    assert whole
    assert answers() == (False, expected)


def test_a_front_that_no_bound_shortens_gives_a_plan_that_is_not_proven(monkeypatch):
    monkeypatch.setattr(front, "_MAX_POINTS", 1)
    rng = Random(1)

    def priced_by_their_gain():
        rate = rng.uniform(1e-6, 1e-5)
        return [Choice(None, 0, 1 / rate, 1), Choice("ideal", round(rate * 1e7, 3), math.inf, 1)]

    answer = series_of(40, priced_by_their_gain)[0].for_target(1e-4)
    assert (answer.reached, answer.proven) == (True, False)


def test_a_chain_too_large_is_replaced_by_the_mtbf_and_labelled(monkeypatch):
    monkeypatch.setattr(first_failure, "MAX_STATES", 3)
    monkeypatch.setattr(lifetime_search, "group_lifetime", first_failure.group_lifetime.__wrapped__)
    diagram = compile_diagram(Structure((Parallel(tuple("abc")),), 0))
    choices = [Choice(None, 1, 99, 1), Choice("better", 2, 999, 1)]
    planner = planner_for(diagram, dict.fromkeys("abc", choices))
    for answer in (planner.for_first_failure(1e6), planner.longest_lived(4)):
        assert (answer.best.approximate, answer.best.plan.cost) == (True, 4)
        assert answer.best.mean_time_to_first_failure_hours == pytest.approx((1e7 - 1) / 3)


def test_a_service_that_cannot_fail_reaches_any_time_to_first_failure():
    catalogue = {"a": [Choice(None, 1, math.inf, 1)], "b": [Choice(None, 1, 10, 1)]}
    answer = planner_for(compile_diagram(Structure((Parallel(("a", "b")),), 0)), catalogue).for_first_failure(
        1e9
    )
    assert (answer.reached, answer.best.mean_time_to_first_failure_hours) == (True, None)
