"""A diagram's loss for given losses of its elements, in one pass over its blocks.

A loss is the share of work that fails: 0 when up, and 1 when down. Traffic is taken to move to the best
member, and no switchover to be under way.

    series                the largest of its members' losses
    parallel, standby     the smallest
    at_least: K           the K-th smallest
    network               that of the best path, on which the largest loss counts
    needs: N              0 while the members' capacities, each times (1 - loss), add up to N, and else 1

It compiles nothing and needs no numpy, so it serves any size of diagram, and the process that polls.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from estimator.rbd.structure import AtLeast, Network, Ref, Series, Structure

_CAPACITY_DECIMALS = 6
"""What is left of a capacity is rounded, so that 70% of 600 meets a need of 420 in binary fractions too."""


def is_up(structure: Structure, down: Iterable[str]) -> bool:
    """With the elements in `down` wholly down and all others up."""
    return not loss_of(structure, dict.fromkeys(down, 1.0))


def loss_of(structure: Structure, losses: Mapping[str, float]) -> float:
    """The service's loss. An element that is not in `losses` has none."""
    return block_losses(structure, losses)[structure.root]


def block_losses(structure: Structure, losses: Mapping[str, float]) -> Mapping[Ref, float]:
    """The loss of each element and block."""
    found: defaultdict[Ref, float] = defaultdict(float, losses.items())
    for at, block in enumerate(structure.blocks):
        members = [found[member] for member in block.members]
        if isinstance(block, Network):
            found[at] = _best_path(block, found)
        elif isinstance(block, Series):
            found[at] = max(members, default=0.0)
        elif not isinstance(block, AtLeast):
            found[at] = min(members, default=1.0)
        elif block.capacities:
            left = sum(size * (1 - loss) for size, loss in zip(block.capacities, members, strict=True))
            found[at] = float(round(left, _CAPACITY_DECIMALS) < block.count)
        else:
            found[at] = max(sorted([*members, 1.0])[: block.count], default=0.0)
    return found


def _best_path(network: Network, losses: Mapping[Ref, float]) -> float:
    for most in sorted({0.0, *(losses[member] for member in network.members)} - {1.0}):
        if _joined(network, {member for member in network.members if losses[member] <= most}.__contains__):
            return most
    return 1.0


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
