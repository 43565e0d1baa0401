"""Switchovers as extra elements, with the frequency and mean duration of the outages that they cause.

A standby switches over each time its active member fails, except when that leaves no member up:

    f = sum over i of (how often member i fails while those before it are down) - (how often all become down)

Members that are distinct elements have a closed form. Others get a circuit for each term, which is exact
for shared elements too.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats
from estimator.rbd.bdd import FIRST, Indices, indices
from estimator.rbd.circuit import Circuit
from estimator.rbd.compiler.join_modules import join_modules
from estimator.rbd.compiler.logic import Logic, postorder, switchover_outage_hours
from estimator.rbd.limits import MAX_NODES, MAX_STANDBY_PARTS, DiagramTooLarge, too_many_nodes
from estimator.rbd.structure import Structure

_LEAST_UP_SHARE = 1e-9
"""Switchovers that would overlap keep the block down nearly always, yet leave it a positive MTBF."""


class _Term(NamedTuple):
    """The circuit's inputs are `rows`, of which only the `failing` may fail, and then `triggers`.

    An element that the failing member shares with an earlier one must be read as it was for the earlier
    member and as it becomes for the failing one. Its trigger is never down, but fails at the element's rate.
    """

    sign: int
    circuit: Circuit
    rows: Indices
    failing: Floats
    triggers: Indices

    def frequency(self, mtbf: Floats, mttr: Floats) -> Floats:
        cycle, rate = mtbf[self.rows] + mttr[self.rows], 1 / mtbf[self.triggers]
        down = np.concatenate([mttr[self.rows] / cycle, np.zeros_like(rate)])
        return self.sign * self.circuit.frequency(down, np.concatenate([self.failing / cycle, rate]))


class Switchovers:
    def __init__(self, structure: Structure, logic: Logic) -> None:
        blocks = [structure.blocks[at] for at in logic.standbys]
        self.names = _names(structure, logic)
        self.size = 0
        self._parts = 0
        self._hours = np.array([switchover_outage_hours(block) for block in blocks])[:, None]
        self._general: list[tuple[int, list[_Term]]] = []
        plain = defaultdict(list)
        for at, block in enumerate(blocks):
            members = list(dict.fromkeys(logic.node[member] for member in block.members))
            if all(FIRST <= member < FIRST + len(logic.elements) for member in members):
                plain[len(members)].append([at, *(member - FIRST for member in members)])
            else:
                terms = [self._term(logic, 1, members[:i], member) for i, member in enumerate(members)]
                self._general.append((at, [*terms, self._term(logic, -1, [], logic.all(members))]))
        self._plain = [indices(rows).T for rows in plain.values()]

    def appended(self, mtbf_hours: Floats, mttr_hours: Floats) -> tuple[Floats, Floats]:
        """The elements' figures, as (elements, columns), with a row added for each switchover."""
        first = len(mtbf_hours)
        hours = np.broadcast_to(self._hours, (len(self._hours), mtbf_hours.shape[1]))
        mtbf, mttr = np.concatenate([mtbf_hours, hours]), np.concatenate([mttr_hours, hours])

        def record(at: int | Indices, frequency: Floats) -> None:
            with np.errstate(divide="ignore", over="ignore"):
                cycle = 1 / np.where(frequency > 0, frequency, 0.0)
            mtbf[first + at] = np.maximum(cycle - hours[at], hours[at] * _LEAST_UP_SHARE)

        for table in self._plain:
            cycle = mtbf[table[1:]] + mttr[table[1:]]
            down = mttr[table[1:]] / cycle
            later_up = 1 - np.cumprod(down[:0:-1], axis=0)[::-1]
            earlier_down = np.cumprod(np.concatenate([np.ones_like(down[:1]), down[:-2]]), axis=0)
            record(table[0], (earlier_down * later_up / cycle[:-1]).sum(axis=0))
        for at, terms in self._general:
            record(at, np.sum([term.frequency(mtbf, mttr) for term in terms], axis=0))
        return mtbf, mttr

    def _term(self, logic: Logic, sign: int, earlier: Sequence[int], member: int) -> _Term:
        before = logic.all(earlier)
        theirs, ours = (list(postorder(logic.gates, root)) for root in (before, member))
        self._parts += len(theirs) + len(ours) + len(earlier)
        if self._parts > MAX_STANDBY_PARTS:
            raise DiagramTooLarge(
                f"the standby blocks repeat more than the limit of {MAX_STANDBY_PARTS:,} parts between them. "
                "Nest fewer standbys inside each other, or give them fewer members."
            )
        held, own = ({n for n in nodes if n >= FIRST and n not in logic.gates} for nodes in (theirs, ours))
        trigger = {node: logic.new_input() for node in sorted(held & own)}
        after = {node: logic.any([node, fails]) for node, fails in trigger.items()}
        for node in ours:
            if (gate := logic.gates.get(node)) and any(child in after for child in gate.children):
                after[node] = logic.add(gate._replace(children=tuple(after.get(c, c) for c in gate.children)))
        inputs = sorted(held | own)
        root = logic.all([before, after.get(member, member)])
        circuit = join_modules(logic.gates, root, [*inputs, *trigger.values()])
        self.size += circuit.size
        if self.size > MAX_NODES:
            raise too_many_nodes()
        failing = np.array([float(node not in held) for node in inputs])[:, None]
        return _Term(sign, circuit, indices(inputs) - FIRST, failing, indices(list(trigger)) - FIRST)


def _names(structure: Structure, logic: Logic) -> tuple[str, ...]:
    taken = set(logic.elements)
    names = []
    for at in logic.standbys:
        block = structure.blocks[at]
        members = (m if isinstance(m, str) else structure.blocks[m].name for m in block.members)
        subject = block.name or "/".join(filter(None, members)) or "standby"
        name, repeat = f"{subject} (switchover)", 1
        while name in taken:
            repeat += 1
            name = f"{subject} (switchover {repeat})"
        taken.add(name)
        names.append(name)
    return tuple(names)
