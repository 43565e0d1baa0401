"""A service as a Graphviz drawing, read from left to right: it is up while a line joins the two ends.

An element or block that appears again is drawn dashed, and a block's inside is drawn once, so the drawing
is linear in the diagram.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

from estimator.rbd.structure import AtLeast, Block, Network, Ref, Series, Standby, Structure


class _Span(NamedTuple):
    """Something to draw between two nodes."""

    ref: Ref
    left: str
    right: str


def drawing(service: str, structure: Structure) -> str:
    return "\n".join(_Drawing(structure).lines(service))


class _Drawing:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._ids = (f"n{number}" for number in count(1))
        self._drawn: set[Ref] = set()
        uses = Counter(member for block in structure.blocks for member in block.members)
        networks = (block for block in structure.blocks if isinstance(block, Network))
        self._referred_to = {ref for ref, times in uses.items() if times > 1}
        self._referred_to.update(member for network in networks for _, member in network.nodes)

    def lines(self, service: str) -> Iterator[str]:
        yield "graph {"
        yield f"  graph [label={_quoted(service)}, labelloc=t, rankdir=LR, ranksep=0.2, fontname=Helvetica]"
        yield "  node [shape=box, fontname=Helvetica]"
        yield "  start [shape=point, width=0.15]; end [shape=point, width=0.15]"
        stack = [self._span(_Span(self._structure.root, "start", "end"))]
        # An edge inside a cluster would pull both its ends in, so edges are written after all the nodes.
        edges = []
        while stack:
            item = next(stack[-1], None)
            if item is None:
                stack.pop()
            elif isinstance(item, _Span):
                stack.append(self._span(item))
            elif isinstance(item, str):
                yield f"  {item}"
            else:
                edges.append(f"  {' -- '.join(item)}")
        yield from edges
        yield "}\n"

    def _name(self, ref: Ref) -> str:
        return ref if isinstance(ref, str) else self._structure.blocks[ref].name or f"block {ref + 1}"

    def _span(self, span: _Span) -> Iterator[str | list[str] | _Span]:
        """Statements, chains of nodes to join, and the spans inside this one."""
        ref, left, right = span
        again = ref in self._drawn
        self._drawn.add(ref)
        name = self._name(ref)
        if isinstance(ref, str) or again:
            box = next(self._ids)
            yield f"{box} [label={_quoted(name)}{', style=dashed' if again else ''}]"
            yield [left, box, right]
            return
        block = self._structure.blocks[ref]
        framed = block.name is not None or ref in self._referred_to
        if framed:
            yield f"subgraph cluster_{ref} {{ label={_quoted(name)}; color=gray; style=rounded"
        yield from (
            self._mesh(block, left, right) if isinstance(block, Network) else self._block(block, left, right)
        )
        if framed:
            yield "}"

    def _block(self, block: Block, left: str, right: str) -> Iterator[str | list[str] | _Span]:
        if isinstance(block, Series):
            joints = [next(self._ids) for _ in block.members[1:]]
            yield from (f"{joint} [shape=point, width=0.01]" for joint in joints)
            for member, ends in zip(block.members, pairwise([left, *joints, right]), strict=True):
                yield _Span(member, *ends)
            return
        if isinstance(block, AtLeast | Standby):
            selector = next(self._ids)
            yield f'{selector} [label="{_rule(block)}", shape=ellipse]'
            yield [selector, right]
            right = selector
        if isinstance(block, AtLeast) and block.capacities:
            for member, capacity in zip(block.members, block.capacities, strict=True):
                label = next(self._ids)
                yield f'{label} [label="{block.as_written(capacity):,.15g}", shape=plain]'
                yield [label, right]
                yield _Span(member, left, label)
        else:
            yield from (_Span(member, left, right) for member in block.members)

    def _mesh(self, network: Network, left: str, right: str) -> Iterator[str | list[str] | _Span]:
        places = [network.source, *(node for link in network.links for node in link[:2]), network.sink]
        ids = {place: next(self._ids) for place in dict.fromkeys(places)}
        members = dict(network.nodes)
        for place, node in ids.items():
            label = f"{place}\nneeds {self._name(members[place])}" if place in members else place
            yield f"{node} [label={_quoted(label)}, shape=ellipse]"
        for member in members.values():
            if isinstance(member, int) and member not in self._drawn:
                ends = next(self._ids), next(self._ids)
                yield from (f"{end} [shape=point]" for end in ends)
                yield _Span(member, *ends)
        yield [left, ids[network.source]]
        yield [ids[network.sink], right]
        yield from (_Span(member, ids[a], ids[b]) for a, b, member in network.links)


def _rule(block: AtLeast | Standby) -> str:
    if isinstance(block, Standby):
        return "standby"
    if not block.capacities:
        return f"{block.count} of {len(block.members)}"
    return f"needs {block.as_written(block.count):,.15g} of {block.as_written(sum(block.capacities)):,.15g}"


def _quoted(text: str) -> str:
    printable = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    for plain, escaped in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("&", "&amp;")):
        printable = printable.replace(plain, escaped)
    return f'"{printable}"'
