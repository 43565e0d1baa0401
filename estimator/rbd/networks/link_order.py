"""The order in which a network's links are decided. Several are tried, and the narrowest is used."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from estimator.rbd.networks.graph import Graph, Link, Pair, neighbours_of, pair_of
from estimator.rbd.networks.order_search import PER_NODE, PER_SHARED_PART, searched_ranks

LinkOrders: TypeAlias = dict[frozenset[str], dict[Pair, int]]
"""The order chosen for each set of nodes. Networks over the same nodes usually share their links too, and
their diagrams stay small together only if they agree on the order."""

_Neighbours: TypeAlias = dict[str, dict[str, None]]

_CANDIDATES = 40
_AFFORDABLE = 1e8
_WORTH_A_SEARCH, _BEYOND_A_SEARCH = 2e4, 1e16
_PER_TERMINAL = 2.5


def ordered_links(graph: Graph, chosen: LinkOrders, *, search: bool = True) -> list[Link]:
    """The links that the source can reach, in a narrow order. Empty if the sink is out of reach."""
    neighbours = neighbours_of(link[:2] for link in graph.links)
    reached = _breadth_first(neighbours, graph.source)
    if graph.sink not in reached:
        return []
    deep = _links_by(_depth_first(neighbours, graph.source), graph.links)
    shared = frozenset(part for part, count in graph.uses().items() if count > 1)

    def effort(links: Sequence[Link]) -> float:
        return _effort(links, graph, shared)

    if earlier := chosen.get(nodes := frozenset(reached)):
        enters = {node: rank for pair, rank in reversed(earlier.items()) for node in pair}
        same = sorted(
            deep, key=lambda link: earlier.get(pair_of(link), max(enters[link[0]], enters[link[1]]))
        )
        if effort(same) < _AFFORDABLE:
            return same
    orders = reached, _breadth_first(neighbours, graph.sink)
    greedy = _greedy(neighbours, graph.source), _greedy(neighbours, graph.sink)
    best = min(deep, *(_links_by(order, deep) for order in (*orders, *greedy)), key=effort)
    if search and _WORTH_A_SEARCH < effort(best) < _BEYOND_A_SEARCH:
        ranks = searched_ranks(deep, shared)
        found = [deep[at] for at in np.argsort(ranks, kind="stable")]
        best = min(best, found, found[::-1], key=effort)
    chosen[nodes] = {pair: rank for rank, pair in enumerate(dict.fromkeys(map(pair_of, best)))}
    return best


def _depth_first(neighbours: _Neighbours, start: str) -> list[str]:
    """Narrow for trees, and for rings that hang from rings."""
    placed: dict[str, None] = {}
    stack = [start]
    while stack:
        if (node := stack.pop()) not in placed:
            placed[node] = None
            stack.extend(sorted(neighbours[node], key=lambda other: -len(neighbours[other])))
    return list(placed)


def _breadth_first(neighbours: _Neighbours, start: str) -> list[str]:
    order, seen = [start], {start}
    for node in order:
        fresh = [other for other in neighbours[node] if other not in seen]
        seen.update(fresh)
        order.extend(fresh)
    return order


def _greedy(neighbours: _Neighbours, start: str) -> list[str]:
    """Take next the node that widens the frontier least, among those that have waited longest and least."""
    outside = {node: len(others) for node, others in neighbours.items()}
    placed: dict[str, None] = {}
    waiting = {start: None}

    def growth(node: str) -> tuple[int, int]:
        inside = len(neighbours[node]) - outside[node]
        closed = sum(outside[other] == 1 and other in placed for other in neighbours[node])
        return (outside[node] > 0) - closed, -inside

    while waiting:
        node = min(
            chain(islice(waiting, _CANDIDATES), islice(reversed(waiting), _CANDIDATES // 4)), key=growth
        )
        del waiting[node]
        placed[node] = None
        for other in neighbours[node]:
            outside[other] -= 1
            if other not in placed:
                waiting[other] = None
    return list(placed)


def _links_by(order: Sequence[str], links: Sequence[Link]) -> list[Link]:
    place = {node: position for position, node in enumerate(order)}
    reached = (link for link in links if link[0] in place)
    return sorted(reached, key=lambda link: sorted((place[link[0]], place[link[1]]), reverse=True))


def _effort(links: Sequence[Link], graph: Graph, shared: frozenset[int]) -> float:
    """A rough count of states, which multiply with all that is on the frontier."""
    first: dict[str | int, int] = {}
    last: dict[str | int, int] = {}
    for at, (a, b, parts) in enumerate(links):
        places: list[str | int] = [a, b, *(parts & shared)]
        for place in places:
            first.setdefault(place, at)
            last[place] = at
    factors = np.log([PER_NODE if isinstance(place, str) else PER_SHARED_PART for place in first])
    came, went = (np.bincount(list(ends.values()), factors, len(links)) for ends in (first, last))
    for terminal in (graph.source, graph.sink):
        came[last[terminal]] += np.log(_PER_TERMINAL)
    return float(np.exp(np.minimum(np.cumsum(came - went), 600)).sum())
