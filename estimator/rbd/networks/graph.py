"""A network as its compiler sees it, and rewriting that makes it smaller but fails alike."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

Parts: TypeAlias = frozenset[int]
"""Nodes of the failure logic, any one of which takes a link or a site down."""
Link: TypeAlias = tuple[str, str, Parts]
Pair: TypeAlias = tuple[str, str]

NOTHING: Parts = frozenset()


class Graph(NamedTuple):
    source: str
    sink: str
    links: list[Link]
    nodes: dict[str, Parts]

    def uses(self) -> Counter[int]:
        """How many links and nodes each part is in."""
        every = (*(link[2] for link in self.links), *self.nodes.values())
        return Counter(part for parts in every for part in parts)


def pair_of(link: Link) -> Pair:
    return min(link[0], link[1]), max(link[0], link[1])


def neighbours_of(pairs: Iterable[Pair]) -> defaultdict[str, dict[str, None]]:
    neighbours: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for a, b in pairs:
        neighbours[a][b] = neighbours[b][a] = None
    return neighbours


def gathered(graph: Graph) -> tuple[Parts, Graph]:
    """The parts without which the terminals cannot work, and the graph of the others.

    A part of all the links at a node, such as the duct into a building, becomes a part of that node. It is
    then no longer shared, and sharing is what makes a diagram grow.
    """
    links = [link for link in graph.links if link[0] != link[1]] if graph.source != graph.sink else []
    at_node = defaultdict(list)
    for at, (a, b, _) in enumerate(links):
        at_node[a].append(at)
        at_node[b].append(at)
    parts, nodes = [link[2] for link in links], {}
    vital = graph.nodes.get(graph.source, NOTHING) | graph.nodes.get(graph.sink, NOTHING)
    for node in sorted(at_node, key=lambda node: -len(at_node[node])):
        own = graph.nodes.get(node, NOTHING)
        if len(at_node[node]) > 1:
            own |= frozenset.intersection(*(parts[at] for at in at_node[node]))
        for at in at_node[node]:
            parts[at] -= own
        nodes[node] = own
    vital |= nodes.get(graph.source, NOTHING) | nodes.get(graph.sink, NOTHING)
    links = [(a, b, own - vital) for (a, b, _), own in zip(links, parts, strict=True)]
    return vital, graph._replace(links=links, nodes={node: own - vital for node, own in nodes.items()})


def reduced(graph: Graph, both: Callable[[Parts, Parts], Parts]) -> Graph:
    """Without dead ends, and with each chain of links, and each bundle of them, made one link.

    `both` gives the parts of a link that fails when two others both do.
    """
    uses = graph.uses()
    shared = {part for part, count in uses.items() if count > 1}
    between: defaultdict[str, dict[str, list[Parts]]] = defaultdict(dict)

    def add(a: str, b: str, parts: Parts) -> None:
        bundle = between[b][a] = between[a].setdefault(b, [])
        # A shared part must stay in sight of the sweep, which remembers its state.
        if bundle and shared.isdisjoint(parts | bundle[-1]):
            parts = both(bundle.pop(), parts)
        bundle.append(parts)

    for link in graph.links:
        add(*link)
    pending = list(between)
    while pending:
        node = pending.pop()
        if node in (graph.source, graph.sink) or node not in between:
            continue
        around = between[node]
        if len(around) > 1 and sum(map(len, around.values())) > 2:
            continue
        del between[node]
        for other in around:
            del between[other][node]
        if len(around) == 2:
            (a, [one]), (b, [two]) = around.items()
            add(a, b, one | two | graph.nodes.get(node, NOTHING))
        pending += around
    links = [(a, b, parts) for a in between for b, bundle in between[a].items() if a < b for parts in bundle]
    return graph._replace(links=links, nodes={n: parts for n, parts in graph.nodes.items() if n in between})
