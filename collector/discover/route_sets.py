"""Joins signalling points' routing tables into a diagram and a service for each destination. No I/O.

A route set is up while its node is, and one of its routes. A route needs its linkset and the rest of the way:
the next node's own route set if that node was discovered too, or else the route's state as this node has it.

A linkset's own element is in no diagram if its links are, since that would count their failures twice. On
osmo-stp an AS stands for a linkset, and a point code that a peer registered is modelled by its own element.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from collector.discover.findings import Destination, Findings, Linkset, SignallingPoint, unused_name

Block: TypeAlias = "str | dict[str, list[Block]]"
DestinationKey: TypeAlias = tuple[str, ...]


@dataclass
class RouteSets:
    blocks: dict[str, Block] = field(default_factory=dict)
    services: dict[str, dict[str, Block]] = field(default_factory=dict)
    pairs: list[tuple[str, str]] = field(default_factory=list)
    """The agents that were taken for mated pairs."""


def route_sets(found: Sequence[Findings]) -> RouteSets:
    points = [point for each in found for point in each.points]
    network = _Network(points)
    for each in found:
        unrouted = [
            destination.name
            for point in each.points
            for key, destination in point.destinations.items()
            if not network.route_set(point, key)
        ]
        each.left_out("the route sets of destinations with no route that can be watched", unrouted)
    for point in points:
        mate = network.mates.get(point)
        if not mate:
            network.add_services([point])
        elif point.agent < mate.agent:
            network.add_services([point, mate])
            network.result.pairs.append((point.agent, mate.agent))
    return network.result


def _joined(form: str, members: Sequence["Block | None"]) -> "Block | None":
    present: list[Block] = []
    for member in members:
        if member and member not in present:  # One linkset may be listed at two costs.
            present.append(member)
    return {form: present} if len(present) > 1 else next(iter(present), None)


class _Network:
    def __init__(self, points: Sequence[SignallingPoint]) -> None:
        self.result = RouteSets()
        self._far_ends = _far_ends(points)
        self._made: dict[tuple[SignallingPoint, DestinationKey, bool], str | None] = {}
        likely = {
            point: {
                other
                for linkset in point.linksets
                if (other := self._far_ends.get(linkset)) and self._are_mates(point, other)
            }
            for point in points
        }
        self.mates = {
            point: other
            for point, others in likely.items()
            for other in others
            if len(others) == 1 and likely[other] == {point}
        }

    def _are_mates(self, one: SignallingPoint, other: SignallingPoint) -> bool:
        """Whether two adjacent nodes route one destination through each other, or share all neighbours."""
        if self._routed_through(one, other) & self._routed_through(other, one):
            return True
        mine, theirs = (
            {linkset.adjacent for linkset in point.linksets if self._far_ends.get(linkset) is not peer}
            for point, peer in ((one, other), (other, one))
        )
        return bool(mine) and mine == theirs

    def _routed_through(self, point: SignallingPoint, other: SignallingPoint) -> set[DestinationKey]:
        return {
            key
            for key, destination in point.destinations.items()
            if any(self._far_ends.get(route.linkset) is other for route in destination.routes)
        }

    def route_set(self, point: SignallingPoint, key: DestinationKey, from_mate: bool = False) -> str | None:
        """The name of a node's block for a destination. What came from its mate does not go back there."""
        if (point, key, from_mate) not in self._made:
            self._made[point, key, from_mate] = None  # A route that leads round in a circle is no route.
            destination = point.destinations[key]
            if routes := self._routes(point, key, destination, from_mate):
                name = _name([point], destination) + "/without-mate" * from_mate
                name = self._made[point, key, from_mate] = unused_name(name, self.result.blocks)
                self.result.blocks[name] = {"series": [point.agent, routes]}
        return self._made[point, key, from_mate]

    def _routes(
        self, point: SignallingPoint, key: DestinationKey, destination: Destination, from_mate: bool
    ) -> "Block | None":
        if destination.stands_alone:
            return destination.element
        routes = []
        for route in destination.routes:
            far_end, rest = self._far_ends.get(route.linkset), route.element
            to_mate = far_end is not None and far_end is self.mates.get(point)
            if not route.linkset.block or (to_mate and from_mate):
                continue
            if route.linkset.adjacent == key[0]:
                rest = far_end.agent if far_end else None
            elif far_end and key in far_end.destinations:
                rest = self.route_set(far_end, key, to_mate)
                if not rest:
                    continue
            routes.append(_joined("series", [route.linkset.block, rest]))
        return _joined("parallel", routes)

    def add_services(self, group: Sequence[SignallingPoint]) -> None:
        """Adds a service for each destination of a node, or of a pair. Traffic may enter at either mate."""
        for key in dict.fromkeys(key for point in group for key in point.destinations):
            points = [point for point in group if key in point.destinations and self.route_set(point, key)]
            if model := _joined("parallel", [self.route_set(point, key) for point in points]):
                destination = points[0].destinations[key]
                service = {"model": model}
                if len(points) == 1 and destination.element and not destination.stands_alone:
                    service["checked_by"] = destination.element
                self.result.services[unused_name(_name(points, destination), self.result.services)] = service


def _name(points: Sequence[SignallingPoint], destination: Destination) -> str:
    return f"{'+'.join(point.agent for point in points)}/to/{destination.name}"


def _far_ends(points: Sequence[SignallingPoint]) -> dict[Linkset, SignallingPoint]:
    """The discovered node at the far end of each linkset: the only one that lists it the other way round."""
    owners: dict[tuple[str, str], set[SignallingPoint]] = {}
    for point in points:
        for linkset in point.linksets:
            if linkset.own and linkset.adjacent:
                owners.setdefault((linkset.own, linkset.adjacent), set()).add(point)
    far_ends = {}
    for point in points:
        for linkset in point.linksets:
            others = owners.get((linkset.adjacent, linkset.own), set())
            others = {other for other in others if other.agent != point.agent}
            if len(others) > 1:  # Point codes are unique only within a network.
                others = {other for other in others if other.instance == point.instance}
            if len(others) == 1:
                [far_ends[linkset]] = others
    return far_ends
