"""A costly search for a narrow order of links, which all the services over one backbone share.

It sees only the backbone's core: what is left when nodes with under three neighbours are taken out. That is
the same whichever the terminals are, and whatever the links are called or made of.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from heapq import nsmallest
from itertools import islice

from estimator.rbd.networks.graph import Link, Pair, neighbours_of, pair_of

PER_NODE, PER_SHARED_PART = 3.0, 1.6
"""By about how much each multiplies the states while it is on the frontier."""

_STEPS = 200_000
_WIDEST_BEAM = 150
_CANDIDATES = 80
_LOOK_AHEAD = 3
"""For how many more links an order is expected to stay as wide as it is."""


def searched_ranks(links: Sequence[Link], shared: frozenset[int]) -> list[int]:
    """For each link, its turn. Those that are one link of the core have the same."""
    core = {node: set(others) for node, others in neighbours_of(map(pair_of, links)).items()}
    left_out: dict[str, list[str]] = {}
    pending = sorted(core)
    while pending:
        if (node := pending.pop()) in core and 0 < len(core[node]) < 3:
            left_out[node] = around = sorted(core.pop(node))
            for other in around:
                core[other] = core[other].union(around) - {node, other}
            pending += around
    pairs = sorted((a, b) for a in core for b in core[a] if a < b)
    if not pairs:
        return [0] * len(links)
    number = {pair: at for at, pair in enumerate(pairs)}
    home = {node: at for pair, at in number.items() for node in pair}
    turn = {node: at for at, node in enumerate(left_out)}

    def in_core(pair: Pair) -> int:
        return number[pair] if pair in number else home[min(pair, key=lambda node: turn.get(node, len(turn)))]

    for node, around in reversed(left_out.items()):
        home[node] = in_core((around[0], around[1])) if len(around) == 2 else home[around[0]]
    places = [in_core(pair_of(link)) for link in links]
    users: defaultdict[int, int] = defaultdict(int)
    for link, place in zip(links, places, strict=True):
        for part in link[2] & shared:
            users[part] |= 1 << place
    rank = _searched(tuple(pairs), frozenset(mask for mask in users.values() if mask.bit_count() > 1))
    return [rank[place] for place in places]


@lru_cache(maxsize=64)
def _searched(pairs: tuple[Pair, ...], shared: frozenset[int]) -> dict[int, int]:
    """A beam search over the sets of links decided so far. Sets of links are bit masks."""
    count = len(pairs)
    at_node: defaultdict[str, int] = defaultdict(int)
    for at, (a, b) in enumerate(pairs):
        at_node[a] |= 1 << at
        at_node[b] |= 1 << at
    touches = [[(at_node[a], PER_NODE), (at_node[b], PER_NODE)] for a, b in pairs]
    for mask in sorted(shared):
        for at in _bits(mask):
            touches[at].append((mask, PER_SHARED_PART))
    steps_a_link = _STEPS // count
    if steps_a_link < _CANDIDATES:
        return dict.fromkeys(range(count), 0)
    starts = sum(1 << at for at in range(count))
    # An entry holds the effort so far, the states now, the links decided, those next to them and the order.
    beam: list[tuple[float, float, int, int, tuple[int, ...]]] = [(0.0, 1.0, 0, starts, ())]
    for _ in range(count):
        grown: dict[int, tuple[float, float, int, int, tuple[int, ...]]] = {}
        for effort, states, decided, waiting, order in beam:
            for at in islice(_bits(waiting), _CANDIDATES if decided else None):
                # The beam is sorted, so the first way to a set is about the cheapest.
                if (after := decided | 1 << at) not in grown:
                    now = states
                    for mask, factor in touches[at]:
                        if not mask & decided:
                            now *= factor
                        elif mask & after == mask:
                            now /= factor
                    near = (waiting if decided else 0) | touches[at][0][0] | touches[at][1][0]
                    grown[after] = effort + now, now, after, near & ~after, (*order, at)
        choices = min(next(iter(grown.values()))[3].bit_count() + 1, _CANDIDATES)
        width = min(steps_a_link // choices, _WIDEST_BEAM)
        beam = nsmallest(width, grown.values(), key=lambda entry: entry[0] + _LOOK_AHEAD * entry[1])
    return {at: rank for rank, at in enumerate(beam[0][-1])}


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (highest := mask.bit_length() - 1)
        mask ^= 1 << highest
