"""Configured beta factors: a share of a redundant block's member downtime that stops all members at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.rbd.compose import part
from estimator.rbd.diagram import Diagram, compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.structure import AtLeast, Block, Parallel, Ref, Structure


@dataclass(frozen=True, eq=False)
class _Member:
    diagram: Diagram
    rows: Ints
    """Its elements' places in the service's diagram."""

    def joint(self, mtbf: Floats, mttr: Floats, shocks: Sequence[Shock]) -> ServiceWithCauses:
        """The member as a service of its own, with the shocks that lie wholly inside it."""
        inner = [
            Shock(
                each.kind,
                each.name,
                each.share,
                each.mean_hours,
                each.reach[self.rows],
                each.taken[self.rows],
            )
            for each in shocks
            if np.count_nonzero(each.reach[self.rows]) == np.count_nonzero(each.reach)
        ]
        return ServiceWithCauses(self.diagram, mtbf[self.rows], mttr[self.rows], inner)


class BetaFactors:
    """The members of each block that has a `common_cause` are compiled once, inner blocks first."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        structure, self._count = diagram.structure, len(diagram.elements)
        rows = {name: row for row, name in enumerate(diagram.elements)}

        def member(ref: Ref) -> _Member:
            own = compile_diagram(part(structure, ref))
            return _Member(own, np.array([rows[name] for name in own.elements]))

        def name(block: Block) -> str:
            names = (ref if isinstance(ref, str) else structure.blocks[ref].name for ref in block.members)
            return block.name or ", ".join(filter(None, names)) or "block"

        self._blocks = [
            (name(block), block.common_cause, list(map(member, dict.fromkeys(block.members))), _vote(block))
            for block in structure.blocks
            if block.common_cause and len(set(block.members)) > 1
        ]

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def shocks(
        self, mtbf: Floats, mttr: Floats, learnt: Sequence[Shock], watched_hours: Floats
    ) -> list[Shock]:
        """A shock for each block, which history takes over from.

        share = (q - s) / (1 + the number of such failures due while watched), where q is beta x the
        geometric mean of the members' unavailabilities, and s is the share of time in which the `learnt`
        shocks stop the block. One that takes down only members that the block can spare adds nothing to s.
        """
        shocks: list[Shock] = []
        for name, beta, members, vote in self._blocks:
            joints = [member.joint(mtbf, mttr, shocks) for member in members]
            down = np.array([joint.unavailability for joint in joints])
            if not down.all():
                continue
            mean_hours = _geometric_mean(down / [joint.frequency for joint in joints])
            share = min(beta * _geometric_mean(down), down.min())
            watched = min(watched_hours[member.rows].max() for member in members)
            fading = 1 + share * watched / mean_hours
            if learnt:
                reach = np.array([[each.reach[member.rows].max() for each in learnt] for member in members])
                stopped = vote.circuit.down_probabilities(reach[list(map(int, vote.elements))])
                share -= stopped[vote.circuit.root] @ [each.share for each in learnt]
            if share <= 0:
                continue
            share /= fading
            # An element that all members need, such as their power, has failures of its own.
            uses = np.bincount(np.concatenate([member.rows for member in members]), minlength=self._count)
            taken = np.zeros(self._count)
            for member, unavailability in zip(members, down, strict=True):
                private = member.rows[uses[member.rows] == 1]
                stops = member.diagram.is_down(np.isin(member.rows, private))
                taken[private if stops else member.rows] = share / unavailability
            shocks.append(Shock("common_cause", name, float(share), mean_hours, np.sign(taken), taken))
        return shocks


def _vote(block: Block) -> Diagram:
    """The block alone, with each distinct member as one element that is named by its position."""
    names = {ref: str(at) for at, ref in enumerate(dict.fromkeys(block.members))}
    members = tuple(names[ref] for ref in block.members)
    alone = (
        AtLeast(block.count, members, block.capacities) if isinstance(block, AtLeast) else Parallel(members)
    )
    return compile_diagram(Structure((alone,), 0))


def _geometric_mean(values: Floats) -> float:
    return float(np.exp(np.log(values).mean()))
