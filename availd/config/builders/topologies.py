"""Networks of links and nodes, and the parts of one that a `network` or a `route` needs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from availd.config.yaml.tree import Map, Place, Seq
from availd.errors import suggestion


class Member(NamedTuple):
    """A block as it is written."""

    data: Any
    place: Place | None


class Link(NamedTuple):
    one: str
    other: str
    block: Member

    def names(self) -> list[str]:
        """Returns the names by which a route may refer to this link: its block's, or any in its series."""
        data = self.block.data
        parts = data.get("series") if isinstance(data, Map) else [data]
        return [part for part in parts if isinstance(part, str)] if isinstance(parts, list) else []


class Topology:
    """A network of links and nodes. Its methods raise ValueError for a path that it does not have."""

    def __init__(self, data: Map) -> None:
        """Builds the network from `data`, whose `links` and `nodes` have been validated."""
        self.links: list[Link] = []
        self._at: dict[str, list[Link]] = {}
        links, nodes = data.get("links", Seq()), data.get("nodes", Map())
        for (one, other, block), place in zip(links, links.places, strict=True):
            link = Link(one, other, Member(block, place))
            self.links.append(link)
            for node in {one, other}:
                self._at.setdefault(node, []).append(link)
        self.nodes = {node: Member(block, nodes.places[node]) for node, block in nodes.items()}

    def check_node(self, node: str) -> None:
        if node not in self._at:
            raise ValueError(f"no link of the network touches {node!r}.{suggestion(node, self._at)}")

    def joined_to(self, source: str, sink: str) -> set[str]:
        """The nodes that `source` reaches with all links up, of which `sink` must be one."""
        self.check_node(source)
        self.check_node(sink)
        if source == sink:
            raise ValueError("the network's `from` and `to` are the same node.")
        reached, frontier = {source}, [source]
        while frontier:
            new = {end for link in self._at[frontier.pop()] for end in link[:2]} - reached
            reached |= new
            frontier += new
        if sink not in reached:
            raise ValueError(
                f"no path joins {source!r} and {sink!r}, even with all links up. Check the node names."
            )
        return reached

    def route(self, via: Sequence[str]) -> tuple[list[str], list[Link]]:
        """The nodes and links of a path. Between two nodes, `via` may name which of their links it takes."""
        self.check_node(via[0])
        self.check_node(via[-1])
        stops = [position for position, name in enumerate(via) if name in self._at]
        return [via[stop] for stop in stops], [
            self._link(via[first], via[second], via[first + 1 : second]) for first, second in pairwise(stops)
        ]

    def _link(self, one: str, other: str, names: Sequence[str]) -> Link:
        links = [link for link in self._at[one] if {link.one, link.other} == {one, other}]
        for name in names:
            if not (links := [link for link in links if name in link.names()]):
                hint = suggestion(name, self._at)
                raise ValueError(f"{name!r} is neither a node nor a link from {one!r} to {other!r}.{hint}")
        if not links:
            raise ValueError(f"no link joins {one!r} and {other!r}. Name every node on the way.")
        # A table may list one link from each of its ends.
        if any(link.block.data != links[0].block.data for link in links):
            example = next(iter(links[0].names()), "LINK")
            raise ValueError(
                f"{len(links)} links join {one!r} and {other!r}. Name one: [{one}, {example}, {other}]."
            )
        return links[0]
