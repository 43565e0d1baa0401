"""Redundant elements that are down together more often than independence allows.

If two elements are independent, each fails during the other's outages in proportion to the time that those
take, so their joint outages are a Poisson count with a known mean. All pairs of a service are counted at once
by matrix products over the replayed states: O(elements^2 x changes).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from estimator.arrays import Floats, Ints
from estimator.history.maintenance import Maintenance
from estimator.history.measure import ratio
from estimator.history.replay import members_of, state_blocks
from estimator.history.timeline import DOWN, UP, History
from estimator.rbd.diagram import Diagram
from estimator.units import HOUR

MOST_ELEMENTS = 300
"""Of a larger service, those with the most outages are tested."""
FEWEST_JOINT_OUTAGES = 2
SIGNIFICANCE = 0.05
"""For a service as a whole: it is divided among the service's pairs."""


@dataclass(frozen=True)
class Pair:
    elements: tuple[int, int]
    joint_outages: int
    expected_joint_outages: float
    joint_hours: float
    expected_joint_hours: float
    p_value: float


@dataclass(frozen=True)
class Dependence:
    pairs: list[Pair]
    pairs_tested: int


def find_dependence(
    diagram: Diagram,
    history: History,
    indices: Ints,
    mtbf_hours: Floats,
    mttr_hours: Floats,
    planned: Maintenance,
    start: float,
    end: float,
) -> Dependence:
    """`indices` and the figures are in the diagram's order. A pair's elements are the history's."""
    members = members_of(history, indices, np.zeros(len(indices), bool), planned, start, end)
    outages = np.bincount(members.element[members.state == DOWN], minlength=members.count)
    outages[diagram.critical(np.zeros(members.count, bool))] = 0
    suspects = np.argsort(-outages, kind="stable")[:MOST_ELEMENTS]
    suspects = np.sort(suspects[outages[suspects] >= FEWEST_JOINT_OUTAGES])
    tested = len(suspects) * (len(suspects) - 1) // 2
    if not tested:
        return Dependence([], 0)

    down = mttr_hours / (mtbf_hours + mttr_hours)
    joint, expected, hours, expected_hours = _count_pairs(members.select(suspects), end)
    p_values = gammainc(np.maximum(joint, 1), expected)
    unlikely = np.triu((joint >= FEWEST_JOINT_OUTAGES) & (p_values < SIGNIFICANCE / tested), 1)
    found = [
        (a, b) for a, b in np.argwhere(unlikely).tolist() if _are_redundant(diagram, down, suspects[[a, b]])
    ]
    pairs = [
        Pair(
            (int(indices[suspects[a]]), int(indices[suspects[b]])),
            int(joint[a, b]),
            *(float(table[a, b]) for table in (expected, hours, expected_hours, p_values)),
        )
        for a, b in found
    ]
    return Dependence(sorted(pairs, key=lambda pair: -pair.joint_hours), tested)


def _count_pairs(members: History, end: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For each pair, while both were up or down: joint outages and hours, seen and expected."""
    edges = np.unique(np.append(members.time, end))
    known_hours, down_hours, joint_hours, failures, joint = np.zeros((5, members.count, members.count))
    before = np.zeros((members.count, 1), np.int8)
    for first, block in state_blocks(members, edges[:-1]):
        hours = np.diff(edges[first : first + block.shape[1] + 1]) / HOUR
        down, known = (block == DOWN) * 1.0, ((block == DOWN) | (block == UP)) * 1.0
        failed = down * (np.hstack([before, block[:, :-1]]) == UP)
        before = block[:, -1:]
        known_hours += (known * hours) @ known.T
        down_hours += (down * hours) @ known.T
        joint_hours += (down * hours) @ down.T
        failures += failed @ known.T
        # Two that fail at one instant would otherwise be counted once for each.
        joint += failed @ (down - failed / 2).T
    during = failures * ratio(down_hours.T, known_hours, 0.0)
    return joint + joint.T, during + during.T, joint_hours, ratio(down_hours * down_hours.T, known_hours, 0.0)


def _are_redundant(diagram: Diagram, down: Floats, pair: Ints) -> bool:
    """Whether losing both costs more than losing each, added up (a positive joint importance)."""
    cases = np.repeat(down[:, None], 4, axis=1)
    cases[pair] = [[0, 1, 0, 1], [0, 0, 1, 1]]
    neither, one, other, both = diagram.circuit.down_probabilities(diagram.padded(cases))[
        diagram.circuit.root
    ]
    return bool(both - one - other + neither > 1e-12 * both)
