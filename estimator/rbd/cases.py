"""Whether each block of a diagram works, in many cases at once. Each case is one bit of a Python integer.

It takes one pass over the blocks, and needs no numpy, so the process that polls can use it.
"""

import operator
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from functools import reduce

from estimator.rbd.structure import AtLeast, Network, Ref, Series, Structure

CASES_AT_ONCE = 4096


def working(structure: Structure, elements_up: Iterable[tuple[str, int]], cases: int) -> dict[Ref, int]:
    """The cases in which each element and block works. No switchover is taken to be under way."""
    up: dict[Ref, int] = dict(elements_up)
    always = (1 << cases) - 1
    for at, block in enumerate(structure.blocks):
        if isinstance(block, Network):
            up[at] = _joined(block, up, always)
        elif isinstance(block, AtLeast):
            up[at] = _at_least(block, up, always)
        elif isinstance(block, Series):
            up[at] = reduce(operator.and_, map(up.__getitem__, block.members), always)
        else:
            up[at] = reduce(operator.or_, map(up.__getitem__, block.members), 0)
    return up


def _at_least(vote: AtLeast, up: Mapping[Ref, int], always: int) -> int:
    """The cases in which the weights of the working members reach the vote's count.

    Each case has a binary counter, whose digits lie in `digits`. It starts `count` short of overflowing.
    """
    width = vote.count.bit_length()
    start = (1 << width) - vote.count
    digits = [always if start >> place & 1 else 0 for place in range(width)]
    overflowed = 0 if vote.count else always
    for member, weight in zip(vote.members, vote.weights, strict=True):
        works, added, carry = up[member], min(weight, vote.count), 0
        for place, digit in enumerate(digits):
            digits[place], carry = digit ^ carry, digit & carry
            if added >> place & 1:
                digits[place], carry = digits[place] ^ works, carry | digits[place] & works
        overflowed |= carry
    return overflowed


def _joined(network: Network, up: Mapping[Ref, int], always: int) -> int:
    """The cases in which the source reaches the sink."""
    works = {node: up[ref] for node, ref in network.nodes}
    onward = defaultdict(list)
    for a, b, ref in network.links:
        onward[a].append((b, up[ref] & works.get(b, always)))
        onward[b].append((a, up[ref] & works.get(a, always)))
    reached = defaultdict(int, {network.source: works.get(network.source, always)})
    queue, queued = deque([network.source]), {network.source}
    while queue:
        queued.remove(node := queue.popleft())
        here = reached[node] & ~reached[network.sink]
        for other, passable in onward[node]:
            if (more := reached[other] | here & passable) != reached[other]:
                reached[other] = more
                if other not in queued:
                    queued.add(other)
                    queue.append(other)
    return reached[network.sink]
