"""Taking structures apart into independent parts, and putting several together. Both are linear."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from estimator.rbd.structure import Block, Network, Parallel, Ref, Series, Structure
from estimator.rbd.union_find import Partition

_Moves = dict[Ref, Ref]


def joined(structures: Sequence[Structure], kind: type[Series | Parallel]) -> Structure:
    """One structure with the given ones as its members. Elements of one name stay one element."""
    blocks: list[Block] = []
    roots = []
    for structure in structures:
        moved: _Moves = {at: len(blocks) + at for at in range(len(structure.blocks))}
        blocks.extend(_renumbered(block, moved) for block in structure.blocks)
        roots.append(moved.get(structure.root, structure.root))
    return Structure((*blocks, kind(tuple(roots))), len(blocks))


def part(structure: Structure, root: Ref) -> Structure:
    """One of its blocks or elements, as a structure of its own."""
    reached = {root}
    for at in reversed(range(len(structure.blocks))):
        if at in reached:
            reached.update(structure.blocks[at].members)
    kept = sorted(ref for ref in reached if isinstance(ref, int))
    moved: _Moves = {at: to for to, at in enumerate(kept)}
    return Structure(tuple(_renumbered(structure.blocks[at], moved) for at in kept), moved.get(root, root))


def anonymous(structure: Structure) -> Structure:
    """The structure with numbers for names, so that sites which are built alike compare equal."""
    moved: _Moves = {name: str(at) for at, name in enumerate(structure.elements())}
    blocks = tuple(replace(_renumbered(block, moved), name=None) for block in structure.blocks)
    return Structure(blocks, moved.get(structure.root, structure.root))


def factored(structure: Structure, vital: Iterable[str]) -> Structure | None:
    """The same diagram with its `vital` elements, each of which stops it alone, moved out in front.

    What they held together may then fall into independent parts. None if no element can be moved, or a block
    would be left empty.
    """
    held = {ref for block in structure.blocks if not isinstance(block, Series) for ref in block.members}
    movable = dict.fromkeys(name for name in vital if name not in held)
    chains = (block.members for block in structure.blocks if isinstance(block, Series))
    if not movable or any(all(ref in movable for ref in chain) for chain in chains):
        return None
    blocks = [
        replace(block, members=tuple(ref for ref in block.members if ref not in movable))
        if isinstance(block, Series)
        else block
        for block in structure.blocks
    ]
    return Structure((*blocks, Series((*movable, structure.root))), len(blocks))


def independent_parts(
    structure: Structure, kind: type[Series | Parallel], ties: Mapping[str, str] | None = None
) -> list[Structure]:
    """Parts that share no element and, joined as `kind`, are the structure. There may be just one.

    An element that `ties` maps to another stays in one part with it.
    """
    members = _members(structure, kind)
    partition = Partition(len(members))
    owner: dict[Ref, int] = {}
    for at, member in enumerate(members):
        stack = [member]
        while stack:
            ref = stack.pop()
            if ties and isinstance(ref, str):
                ref = ties.get(ref, ref)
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
        moved: _Moves = {position: to for to, position in enumerate(blocks_of[leader])}
        blocks = tuple(_renumbered(structure.blocks[position], moved) for position in blocks_of[leader])
        roots = tuple(moved.get(members[at], members[at]) for at in group)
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


def _renumbered(block: Block, moved: _Moves) -> Block:
    if isinstance(block, Network):
        links = tuple((a, b, moved.get(ref, ref)) for a, b, ref in block.links)
        return replace(block, links=links, nodes=tuple((n, moved.get(ref, ref)) for n, ref in block.nodes))
    return replace(block, members=tuple(moved.get(ref, ref) for ref in block.members))
