"""Taking structures apart into independent parts, and putting several together. Both are linear."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from estimator.rbd.partition import Partition
from estimator.rbd.structure import Block, Network, Parallel, Ref, Series, Structure


def joined(structures: Sequence[Structure], kind: type[Series | Parallel]) -> Structure:
    """One structure with the given ones as its members. Elements of one name stay one element."""
    blocks: list[Block] = []
    roots = []
    for structure in structures:
        moved = range(len(blocks), len(blocks) + len(structure.blocks)).__getitem__
        blocks.extend(_renumbered(block, moved) for block in structure.blocks)
        roots.append(_moved(structure.root, moved))
    return Structure((*blocks, kind(tuple(roots))), len(blocks))


def independent_parts(structure: Structure, kind: type[Series | Parallel]) -> list[Structure]:
    """Parts that share no element and, joined as `kind`, are the structure. There may be just one."""
    members = _members(structure, kind)
    partition = Partition(len(members))
    owner: dict[Ref, int] = {}
    for at, member in enumerate(members):
        stack = [member]
        while stack:
            ref = stack.pop()
            if ref in owner:
                partition.unite(owner[ref], at)
            else:
                owner[ref] = at
                stack.extend(() if isinstance(ref, str) else structure.blocks[ref].members)
    blocks_of = defaultdict(list)
    for position in sorted(ref for ref in owner if isinstance(ref, int)):
        blocks_of[partition.leader(owner[position])].append(position)
    parts = []
    for leader, group in partition.groups().items():
        moved = {position: to for to, position in enumerate(blocks_of[leader])}.__getitem__
        blocks = tuple(_renumbered(structure.blocks[position], moved) for position in blocks_of[leader])
        roots = tuple(_moved(members[at], moved) for at in group)
        parts.append(
            Structure(blocks, roots[0]) if len(roots) == 1 else Structure((*blocks, kind(roots)), len(blocks))
        )
    return parts


def _members(structure: Structure, kind: type[Series | Parallel]) -> list[Ref]:
    """The root's members, with those of the same kind, or with one member, opened in turn."""
    members, seen, stack = [], set(), [structure.root]
    while stack:
        ref = stack.pop()
        if ref in seen:
            continue
        seen.add(ref)
        block = None if isinstance(ref, str) else structure.blocks[ref]
        if isinstance(block, kind) or (isinstance(block, Series | Parallel) and len(block.members) == 1):
            stack.extend(reversed(block.members))
        else:
            members.append(ref)
    return members


def _moved(ref: Ref, moved: Callable[[int], int]) -> Ref:
    return ref if isinstance(ref, str) else moved(ref)


def _renumbered(block: Block, moved: Callable[[int], int]) -> Block:
    if isinstance(block, Network):
        links = tuple((a, b, _moved(member, moved)) for a, b, member in block.links)
        return replace(block, links=links, nodes=tuple((n, _moved(m, moved)) for n, m in block.nodes))
    return replace(block, members=tuple(_moved(member, moved) for member in block.members))
