"""Whether a diagram is up for given states of its elements, in one pass over its blocks.

It compiles nothing and needs no numpy, so it serves any size of diagram, and the process that polls.
"""

from collections import defaultdict
from collections.abc import Callable, Container
from itertools import compress

from estimator.rbd.structure import AtLeast, Network, Ref, Series, Structure


def is_up(structure: Structure, down: Container[str]) -> bool:
    """With the elements in `down` down and all others up. No switchover is taken to be under way."""
    blocks_up: list[bool] = []

    def works(ref: Ref) -> bool:
        return ref not in down if isinstance(ref, str) else blocks_up[ref]

    for block in structure.blocks:
        if isinstance(block, Network):
            blocks_up.append(_joined(block, works))
        elif isinstance(block, Series):
            blocks_up.append(all(map(works, block.members)))
        elif isinstance(block, AtLeast):
            blocks_up.append(sum(compress(block.weights, map(works, block.members))) >= block.count)
        else:
            blocks_up.append(any(map(works, block.members)))
    return works(structure.root)


def _joined(network: Network, works: Callable[[Ref], bool]) -> bool:
    failed = {node for node, ref in network.nodes if not works(ref)}
    neighbours = defaultdict(list)
    for one, other, ref in network.links:
        if works(ref):
            neighbours[one].append(other)
            neighbours[other].append(one)
    reached: set[str] = set()
    pending = [network.source]
    while pending:
        node = pending.pop()
        if node not in reached and node not in failed:
            reached.add(node)
            pending += neighbours[node]
    return network.sink in reached
