"""Minimal cut sets and minimal routes, the most probable first, without listing the rest.

This is a best-first search over the circuit's paths, with the exact best completion of each node as its
guide. A path that takes an input as down also follows the branch in which that input is up, its shadow.
If the two meet, the input was not needed, and the path is dropped.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import islice
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import Floats
from estimator.rbd.bdd import DOWN, FIRST, UP
from estimator.rbd.circuit import Circuit
from estimator.rbd.diagram import Diagram

MAX_STEPS = 1_000_000

# Linked lists, so that paths share what they have in common.
_Pending: TypeAlias = "tuple[int, tuple[int, ...], _Pending] | None"
_Chosen: TypeAlias = "tuple[int, _Chosen] | None"


class SearchTooLong(Exception):
    """The sets found so far are right, but the next would take more than MAX_STEPS."""


@dataclass(frozen=True)
class RankedCutSet:
    """`share` is of the service's unavailability. Cut sets overlap, so the shares can add up to over 1."""

    elements: tuple[str, ...]
    unavailability: float
    share: float


def ranked_cut_sets(
    diagram: Diagram, mtbf_hours: ArrayLike, mttr_hours: ArrayLike, limit: int
) -> list[RankedCutSet]:
    """The `limit` most probable minimal cut sets, or as many of them as MAX_STEPS finds."""
    mtbf, mttr = diagram.figures(mtbf_hours, mttr_hours)
    down = mttr / (mtbf + mttr)
    total = float(diagram.circuit.down_probabilities(down)[diagram.circuit.root])
    found = []
    with suppress(SearchTooLong):
        for members in islice(minimal_sets(diagram.circuit, down), limit if total else 0):
            found.append((float(down[members].prod()), members))
    found.sort(key=lambda cut: (-cut[0], cut[1]))
    return [RankedCutSet(tuple(diagram.names[at] for at in members), q, q / total) for q, members in found]


def minimal_sets(circuit: Circuit, probability: Floats, goal: int = DOWN) -> Iterator[list[int]]:
    """The minimal sets of inputs that make the root DOWN by being down, or UP by being up.

    Sets with an input of probability 0 are left out.
    """
    other = UP if goal == DOWN else DOWN
    branches = (circuit.high, circuit.low) if goal == DOWN else (circuit.low, circuit.high)
    best = _least_costs(circuit, probability, goal).item
    test, level, taken, skipped = circuit.test.item, circuit.level.item, branches[0].item, branches[1].item

    def advanced(shadow: int, to_level: int) -> int:
        while shadow >= FIRST and level(shadow) < to_level:
            shadow = skipped(shadow)
        return shadow

    steps = 0
    heap: list[tuple[float, int, _Pending, _Chosen]] = [
        (best(circuit.root), 0, (circuit.root, (), None), None)
    ]
    while heap and heap[0][0] < math.inf:
        cost, _, pending, chosen = heappop(heap)
        while pending:
            node, shadows, rest = pending
            steps += 1 + len(shadows) // 4
            if steps > MAX_STEPS:
                raise SearchTooLong
            if node >= circuit.inputs.stop:
                here = level(node)
                shadows = tuple({advanced(shadow, here) for shadow in shadows} - {other})
            if node in shadows:
                break
            if node < circuit.inputs.stop:
                pending, chosen = rest, chosen if node == goal else (node - FIRST, chosen)
                continue
            yes, no = taken(node), skipped(node)
            with_it = (no, *(taken(s) if level(s) == here else s for s in shadows))
            without = tuple(skipped(s) if level(s) == here else s for s in shadows)
            pending, alternative = (test(node), (), (yes, with_it, rest)), (no, without, rest)
            extra = best(no) - (best(test(node)) + best(yes))
            if extra < 0:
                pending, alternative = alternative, pending
            if abs(extra) < math.inf:
                heappush(heap, (cost + abs(extra), -steps, alternative, chosen))
        else:
            yield _listed(chosen)


def _least_costs(circuit: Circuit, probability: Floats, goal: int) -> Floats:
    """For each row, -log of the probability of the likeliest set that brings it to the goal."""
    with np.errstate(divide="ignore"):
        cost = circuit.rows(-np.log(probability), up=math.inf, down=math.inf)
    cost[goal] = 0
    for nodes, test, high, low in circuit.layers:
        taken, skipped = (high, low) if goal == DOWN else (low, high)
        cost[nodes] = np.minimum(cost[test] + cost[taken], cost[skipped])
    return cost


def _listed(chosen: _Chosen) -> list[int]:
    members = []
    while chosen:
        member, chosen = chosen
        members.append(member)
    return sorted(members)
