"""Narrow stand-ins for a wide network, made from the corridor that its best paths run through.

Without the nodes outside the corridor a network can only be worse. With them perfect, only better.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush

from estimator.rbd.networks.graph import Graph, neighbours_of

_GROWTH = 1.3
_MOST_PATHS = 200
_PER_USE = 1.7
"""By how much a link's length grows with each path over it, so that later paths go round it."""
_PER_HOP_AWAY = 0.02
"""Of equal paths, the one nearest the first is taken, so that the links between them are kept too."""


def corridors(graph: Graph) -> Iterator[set[str]]:
    """Ever more of the nodes. The terminals must be joined."""
    neighbours = neighbours_of(link[:2] for link in graph.links)
    uses: Counter[frozenset[str]] = Counter()
    away: defaultdict[str, int] = defaultdict(int)

    def shortest_path() -> list[str]:
        before: dict[str, str] = {}
        heap = [(0.0, graph.source, graph.source)]
        while graph.sink not in before:
            length, node, previous = heappop(heap)
            if node not in before:
                before[node] = previous
                for other in neighbours[node].keys() - before.keys():
                    step = _PER_USE ** uses[frozenset((node, other))] + _PER_HOP_AWAY * away[other]
                    heappush(heap, (length + step, other, node))
        path = [graph.sink]
        while path[-1] != graph.source:
            uses[frozenset((path[-1], before[path[-1]]))] += 1
            path.append(before[path[-1]])
        return path

    nearest_first = shortest_path()
    inside, size = set(nearest_first), len(nearest_first)
    away.update(dict.fromkeys(inside, 0))
    for node in nearest_first:
        for other in neighbours[node]:
            if other not in away:
                away[other] = away[node] + 1
                nearest_first.append(other)
    for _ in range(_MOST_PATHS):
        inside.update(shortest_path())
        if len(inside) == len(nearest_first):
            return
        if len(inside) >= _GROWTH * size:
            size = len(inside)
            yield set(inside)


def cut_down(graph: Graph, inside: set[str]) -> Graph:
    return graph._replace(
        links=[link for link in graph.links if link[0] in inside and link[1] in inside],
        nodes={node: parts for node, parts in graph.nodes.items() if node in inside},
    )


def perfect_outside(graph: Graph, inside: set[str]) -> Graph:
    """Each connected stretch of the outside becomes one node that never fails."""
    neighbours = neighbours_of(link[:2] for link in graph.links)
    merged = {node: node for node in inside}
    for first in neighbours:
        pending = [first]
        while pending:
            if (node := pending.pop()) not in merged:
                merged[node] = first
                pending += neighbours[node]
    links = [(merged[a], merged[b], parts) for a, b, parts in graph.links if merged[a] != merged[b]]
    return cut_down(graph, inside)._replace(links=links)
