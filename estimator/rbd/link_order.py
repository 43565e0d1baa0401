"""The order in which a network's links are decided. Several are tried, and the narrowest is used."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from typing import TypeAlias

from estimator.rbd.structure import Network, Ref

Link: TypeAlias = tuple[str, str, Ref]
NodeOrders: TypeAlias = dict[frozenset[str], list[str]]
"""The order chosen for each set of nodes. Networks over the same nodes usually share their links too, and
their diagrams stay small together only if they agree on the order."""

_Neighbours: TypeAlias = dict[str, dict[str, None]]

_ORDERING_EFFORT = 3000
_CANDIDATES = 40
_AFFORDABLE = 1e8


def ordered_links(network: Network, chosen: NodeOrders) -> list[Link]:
    """The links that the source can reach, in a narrow order. Empty if the sink is out of reach."""
    links = [link for link in network.links if link[0] != link[1]]
    neighbours: _Neighbours = {network.source: {}}
    for a, b, _ in links:
        neighbours.setdefault(a, {})[b] = None
        neighbours.setdefault(b, {})[a] = None
    reached = _breadth_first(neighbours, network.source)
    if network.sink not in reached:
        return []
    earlier = chosen.get(nodes := frozenset(reached))
    if earlier and _effort(same := _links_by(earlier, links), network) < _AFFORDABLE:
        return same
    spread = reached[:: -max(1, len(reached) * len(links) // _ORDERING_EFFORT)]
    starts = dict.fromkeys([network.source, network.sink, *spread])
    orders = [reached, _breadth_first(neighbours, network.sink), _depth_first(neighbours, network.source)]
    orders += (_greedy(neighbours, start) for start in starts)
    chosen[nodes] = min(orders, key=lambda order: _effort(_links_by(order, links), network))
    return _links_by(chosen[nodes], links)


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


def _effort(links: Sequence[Link], network: Network) -> float:
    """A rough count of states: threefold for each frontier node, and more once a terminal is marked."""
    undecided = Counter(node for link in links for node in link[:2])
    seen: set[str] = set()
    closed, effort = 0, 0.0
    for link in links:
        for node in link[:2]:
            seen.add(node)
            undecided[node] -= 1
            closed += not undecided[node]
        marked = (network.source in seen) + (network.sink in seen)
        effort += 3.0 ** min(len(seen) - closed + marked, 500)
    return effort
