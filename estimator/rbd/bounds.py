"""Proven bounds on the unavailability of a diagram whose networks are too large to solve exactly.

Each such network is replaced by one that is down in fewer states, and again by one that is down in more. The
blocks around it never work better for a failure, so the two diagrams enclose the true one state by state.
So they bound it for any figures, with shared elements, common causes and planned work alike.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import Bools, Floats
from estimator.rbd.bdd import DOWN, FIRST, UP
from estimator.rbd.circuit import Circuit
from estimator.rbd.compiler.join_modules import join_modules
from estimator.rbd.compiler.logic import Gates, Kind, Logic, postorder, switchover_outage_hours
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.layout import Layout
from estimator.rbd.limits import MAX_NODES, DiagramTooLarge
from estimator.rbd.networks.frontier import Beam
from estimator.rbd.networks.sides import FIRST_STATES, Effort, Sides
from estimator.rbd.structure import Network, Parallel, Structure

CLOSE, CLOSE_ENOUGH = 1.01, 1.1
"""Ratios of the bounds. A search ends at the first, and new figures start another only beyond the second."""
EFFORT = 3.5e8
"""For one search, in `Sweep.cells`. It takes about three seconds."""
MORE_STATES = 4

_FEWEST_LINKS = 30
_MOST_ENTANGLED_NODES = 1 << 19
_MOST_SCENARIOS = 4
_ROUNDING = 1e-10
_UNKNOWN_CHANCE = 1e-3


class Bounds(NamedTuple):
    lower: float
    upper: float


class _Guide(NamedTuple):
    """The elements' chances of being down in a few scenarios (columns), and each scenario's own."""

    down: Floats
    weights: Floats

    def is_like(self, other: "_Guide") -> bool:
        return all(
            ours.shape == theirs.shape and np.abs(np.log((ours + 1e-12) / (theirs + 1e-12))).max() < 1
            for ours, theirs in zip(self, other, strict=True)
        )


class _Bound(Diagram):
    """Only its circuit is a bound. What it says of states is exact."""

    def __init__(self, structure: Structure, logic: Logic, networks: Gates) -> None:
        self.logic = logic.solved_by(networks)
        super().__init__(structure, self.logic, _MOST_ENTANGLED_NODES)
        # Both bounds must weigh the same scenarios of shocks, which depend on this.
        self.size = MAX_NODES

    def critical(self, down: ArrayLike) -> Bools:
        return Layout.critical(self, down)


class _Pair(NamedTuple):
    lower: _Bound
    upper: _Bound
    guide: _Guide | None
    members: list[tuple[float, list[tuple[Circuit, Bools]]]]
    """For each standby over an unsolved network: a switchover's hours, and all members but the last."""


class Bracket:
    """Raises DiagramTooLarge if something other than its networks is too large."""

    def __init__(self, structure: Structure, logic: Logic) -> None:
        # How often a standby switches over cannot be read from bounds of its members, so it is bounded apart.
        over = {each.position for each in logic.unsolved.values()}
        blocks, self._standbys = list(structure.blocks), []
        for at, block in enumerate(structure.blocks):
            if not over.isdisjoint(block.members):
                if block.common_cause:
                    raise DiagramTooLarge(
                        "a `common_cause` is a share of its members' downtime, and one of those holds a "
                        "network that is too large to solve exactly. Name the cause as an element in series."
                    )
                over.add(at)
                if switchover_outage_hours(block):
                    self._standbys.append(block)
                    blocks[at] = Parallel(block.members, name=block.name)
        self._structure = Structure(tuple(blocks), structure.root)
        leave = {each.position for each in logic.unsolved.values()}
        self._logic = Logic(self._structure, leave) if self._standbys else logic
        self._pair = self._paired(self._sides(Effort(0)), None)

    @property
    def lower(self) -> Diagram:
        """The lower bound as it stands."""
        return self._pair.lower

    @property
    def upper(self) -> Diagram:
        """The upper bound as it stands, without the switchovers of standbys over unsolved networks."""
        return self._pair.upper

    def bounds(
        self,
        mtbf_hours: Floats,
        mttr_hours: Floats,
        shocks: Sequence[Shock] = (),
        figure: Callable[[ServiceWithCauses], float] = lambda joint: float(
            joint.given(joint.own_down[:, None])[0]
        ),
    ) -> Bounds:
        """Searches for closer diagrams first, if these figures call for it.

        `figure` must be a weighted mean of the diagram's chances of being down.
        """

        def of(pair: _Pair) -> Bounds:
            sides = pair.lower, pair.upper
            return Bounds(
                *(figure(ServiceWithCauses(side, mtbf_hours, mttr_hours, shocks)) for side in sides)
            )

        found, last = of(self._pair), self._pair.guide
        if not last or found.upper > CLOSE_ENOUGH * found.lower:
            guide = _guide(ServiceWithCauses(self.upper, mtbf_hours, mttr_hours, shocks))
            if not (last and guide.is_like(last)):
                self._pair, found = self._searched(guide, of, found)
        upper = found.upper + self._switching(mtbf_hours, mttr_hours)
        return Bounds(max(found.lower * (1 - _ROUNDING), 0.0), min(upper * (1 + _ROUNDING), 1.0))

    def _searched(self, guide: _Guide, of: Callable[[_Pair], Bounds], found: Bounds) -> tuple[_Pair, Bounds]:
        effort, pair = Effort(EFFORT), self._pair._replace(guide=guide)
        networks, chance = self._sides(effort), _chances(self._logic, guide)
        states = FIRST_STATES
        while found.upper > CLOSE * found.lower:
            before = effort.left
            for sides in networks.values():
                sides.improve(Beam(states, guide.weights, chance), CLOSE)
            if effort.left == before:
                break
            try:
                tried = self._paired(networks, guide)
            except DiagramTooLarge:
                break
            new = of(tried)
            if new.lower > found.lower:
                pair, found = pair._replace(lower=tried.lower), found._replace(lower=new.lower)
            if new.upper < found.upper:
                pair, found = tried._replace(lower=pair.lower), found._replace(upper=new.upper)
            if effort.left < EFFORT / 2 and found.upper < CLOSE_ENOUGH * found.lower:
                break
            states *= MORE_STATES
        return pair, found

    def _sides(self, effort: Effort) -> dict[int, Sides]:
        logic = self._logic
        return {node: Sides(logic, each.graph, each.links, effort) for node, each in logic.unsolved.items()}

    def _paired(self, networks: dict[int, Sides], guide: _Guide | None) -> _Pair:
        lower, upper = (
            _Bound(
                self._structure, self._logic, {node: each.best[side].gate for node, each in networks.items()}
            )
            for side in (UP, DOWN)
        )
        logic, inputs = upper.logic, range(FIRST, FIRST + upper.logic.inputs)

        def member(node: int) -> tuple[Circuit, Bools]:
            held: set[int] = set()
            pending = [node]
            while pending:
                for each in set(postorder(self._logic.gates, pending.pop())) - held:
                    held.add(each)
                    pending += logic.unsolved[each].graph.uses() if each in logic.unsolved else ()
            return join_modules(logic.gates, node, inputs, _MOST_ENTANGLED_NODES), np.isin(inputs, list(held))

        members = [
            (switchover_outage_hours(block), [member(logic.node[ref]) for ref in block.members[:-1]])
            for block in self._standbys
        ]
        return _Pair(lower, upper, guide, members)

    def _switching(self, mtbf_hours: Floats, mttr_hours: Floats) -> float:
        """At most this share of the time goes on the switchovers that the two diagrams leave out.

        A standby switches over no oftener than its members fail. An input fails a member no oftener than it
        fails at all, times the chance that the member's upper bound is down while that input is.
        """
        mtbf, mttr = self.upper.figures(mtbf_hours, mttr_hours)
        down, failing = mttr / (mtbf + mttr), 1 / (mtbf + mttr)
        share = frequency = 0.0
        for hours, members in self._pair.members:
            # Earlier standbys may be inside this one's members, and so count towards their failures.
            own = sum(
                float(circuit.frequency(down, failing * (1 - down)))
                + (circuit.down_probabilities(down)[circuit.root] + share) * failing[held].sum()
                + frequency
                for circuit, held in members
            )
            share, frequency = share + own * hours, frequency + own
        return float(share)


def solve(structure: Structure, by_shape: dict[Hashable, Diagram] | None = None) -> Diagram | Bracket:
    """The exact diagram, or else bounds. Raises DiagramTooLarge if there can be neither."""
    logic = Logic(structure)
    try:
        return Bracket(structure, logic) if logic.unsolved else Diagram(structure, logic, by_shape=by_shape)
    except DiagramTooLarge:
        # Networks that can each be solved may still be too large together, or with what they share.
        blocks = enumerate(structure.blocks)
        large = {
            at for at, block in blocks if isinstance(block, Network) and len(block.links) >= _FEWEST_LINKS
        }
        if not large <= {each.position for each in logic.unsolved.values()}:
            with suppress(DiagramTooLarge):
                return Bracket(structure, Logic(structure, large))
        raise


def _guide(joint: ServiceWithCauses) -> _Guide:
    """The calm, and the scenarios of shocks in which most fails."""
    own = joint.own_down[: len(joint.hit), None]
    harm = joint.weights * joint.hit.sum(axis=0)
    chosen = np.union1d([0], np.argsort(-harm)[: _MOST_SCENARIOS - 1])
    return _Guide(own + (1 - own) * joint.hit[:, chosen], joint.weights[chosen])


def _chances(logic: Logic, guide: _Guide) -> Callable[[int], Floats]:
    """Of any node of the logic being down, roughly: as if nothing were shared."""
    unknown = np.full(len(guide.weights), _UNKNOWN_CHANCE)
    known: dict[int, Floats] = {UP: unknown * 0} | dict(enumerate(guide.down, FIRST))

    def chance(member: int) -> Floats:
        for node in () if member in known else postorder(logic.gates, member):
            if node not in known and (gate := logic.gates.get(node)):
                down = np.array([known.get(child, unknown) for child in gate.children])
                if gate.kind is Kind.ANY:
                    known[node] = 1 - (1 - down).prod(axis=0)
                else:
                    fewest = int(np.searchsorted(np.cumsum(gate.weights), gate.need)) + 1
                    need = {Kind.ALL: len(down), Kind.VOTE: fewest, Kind.NETWORK: 2}[gate.kind]
                    known[node] = np.sort(down, axis=0)[-need:].prod(axis=0)
        return known.get(member, unknown)

    return chance
