"""A diagram's failure logic: a graph of gates over numbered inputs, each true when its part is down."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, vote
from estimator.rbd.link_order import NodeOrders
from estimator.rbd.network import disconnection
from estimator.rbd.structure import AtLeast, Block, Network, Ref, Series, Standby, Structure


class Kind(Enum):
    ANY = auto()
    ALL = auto()
    VOTE = auto()
    NETWORK = auto()


class Gate(NamedTuple):
    """A VOTE or NETWORK gate is its `table`, whose level i tests child i. A VOTE is down once `need` are."""

    kind: Kind
    children: tuple[int, ...]
    table: Bdd | None = None
    need: int = 0


Gates = dict[int, Gate]


def postorder(gates: Gates, root: int) -> Iterator[int]:
    """Each gate and input under `root` once, after its children."""
    seen = {root}
    stack = [(root, iter(gates[root].children if root in gates else ()))]
    while stack:
        for child in stack[-1][1]:
            if child not in seen:
                seen.add(child)
                if child in gates:
                    stack.append((child, iter(gates[child].children)))
                    break
                yield child
        else:
            yield stack.pop()[0]


def switchover_outage_hours(block: Block) -> float:
    """The mean outage for each switchover, or 0 where the block has none."""
    if not isinstance(block, Standby) or len(block.members) < 2:
        return 0.0
    success = block.switchover_success
    return success * block.switchover_hours + (1 - success) * block.manual_switchover_hours


class Logic:
    """Inputs are numbered from FIRST: the elements, then one switchover for each of `standbys`."""

    def __init__(self, structure: Structure) -> None:
        self.elements = structure.elements()
        self.standbys = [at for at, block in enumerate(structure.blocks) if switchover_outage_hours(block)]
        self.inputs = len(self.elements) + len(self.standbys)
        self.gates: Gates = {}
        self.node: dict[Ref, int] = {name: FIRST + at for at, name in enumerate(self.elements)}
        self._known: dict[Gate, int] = {}
        self._orders: NodeOrders = {}
        self._size = FIRST + self.inputs
        switchover = {at: node for node, at in enumerate(self.standbys, FIRST + len(self.elements))}
        for at, block in enumerate(structure.blocks):
            node = self._block(block)
            self.node[at] = self.any([node, switchover[at]]) if at in switchover else node
        self.root = self.node[structure.root]

    def any(self, children: Iterable[int]) -> int:
        return self._plain(Kind.ANY, children, neutral=UP, deciding=DOWN)

    def all(self, children: Iterable[int]) -> int:
        return self._plain(Kind.ALL, children, neutral=DOWN, deciding=UP)

    def add(self, gate: Gate) -> int:
        if gate not in self._known:
            self._known[gate] = node = self.new_input()
            self.gates[node] = gate
        return self._known[gate]

    def new_input(self) -> int:
        self._size += 1
        return self._size - 1

    def _plain(self, kind: Kind, children: Iterable[int], neutral: int, deciding: int) -> int:
        distinct = dict.fromkeys(children)
        distinct.pop(neutral, None)
        if deciding in distinct:
            return deciding
        return self.add(Gate(kind, tuple(distinct))) if len(distinct) > 1 else next(iter(distinct), neutral)

    def _block(self, block: Block) -> int:
        if isinstance(block, Network):
            table, members = disconnection(block, self.node, self._orders)
            if table.root < FIRST:
                return table.root
            return self.add(Gate(Kind.NETWORK, tuple(members), table))
        children = [self.node[member] for member in block.members]
        if isinstance(block, AtLeast):
            return self._vote(len(children) - block.count + 1, children)
        return self.any(children) if isinstance(block, Series) else self.all(children)

    def _vote(self, need: int, children: Sequence[int]) -> int:
        need -= children.count(DOWN)
        children = tuple(child for child in children if child >= FIRST)
        if not 0 < need <= len(children):
            return DOWN if need <= 0 else UP
        if need == 1:
            return self.any(children)
        if need == len(children):
            return self.all(children)
        return self.add(Gate(Kind.VOTE, children, vote(need, len(children)), need))
