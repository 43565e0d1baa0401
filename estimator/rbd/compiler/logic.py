"""A diagram's failure logic: a graph of gates over numbered inputs, each true when its part is down."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from enum import Enum, auto
from math import gcd
from typing import NamedTuple

from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, vote
from estimator.rbd.limits import NetworkTooLarge
from estimator.rbd.networks.frontier import Sweep
from estimator.rbd.networks.graph import Graph, Link, Parts, gathered, reduced
from estimator.rbd.networks.link_order import LinkOrders, ordered_links
from estimator.rbd.structure import AtLeast, Block, Network, Ref, Series, Standby, Structure


class Kind(Enum):
    ANY = auto()
    ALL = auto()
    VOTE = auto()
    NETWORK = auto()


class Gate(NamedTuple):
    """A VOTE or NETWORK gate is its `table`, whose level i tests child i.

    A VOTE is down once the `weights` of the children that are down add up to `need`. The heaviest come first.
    """

    kind: Kind
    children: tuple[int, ...]
    table: Bdd | None = None
    need: int = 0
    weights: tuple[int, ...] = ()


Gates = dict[int, Gate]


class Unsolved(NamedTuple):
    position: int
    """Of its block."""
    graph: Graph
    links: list[Link]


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


def _sites(network: Network) -> frozenset[str]:
    return frozenset(node for link in network.links for node in link[:2])


class Logic:
    """Inputs are numbered from FIRST: the elements, then one switchover for each of `standbys`.

    A network that is too large, or at one of the positions in `leave`, has a node but no gate, and is listed
    in `unsolved`.
    """

    def __init__(self, structure: Structure, leave: Container[int] = ()) -> None:
        self.unsolved: dict[int, Unsolved] = {}
        self._leave = leave
        self.elements = structure.elements()
        self.standbys = [at for at, block in enumerate(structure.blocks) if switchover_outage_hours(block)]
        self.inputs = len(self.elements) + len(self.standbys)
        self.gates: Gates = {}
        self.node: dict[Ref, int] = {name: FIRST + at for at, name in enumerate(self.elements)}
        self._known: dict[Gate, int] = {}
        self._orders: LinkOrders = {}
        self._topologies = Counter(_sites(block) for block in structure.blocks if isinstance(block, Network))
        self._size = FIRST + self.inputs
        switchover = {at: node for node, at in enumerate(self.standbys, FIRST + len(self.elements))}
        for at, block in enumerate(structure.blocks):
            node = self._network(block, at) if isinstance(block, Network) else self._block(block)
            self.node[at] = self.any([node, switchover[at]]) if at in switchover else node
        self.root = self.node[structure.root]

    def any(self, children: Iterable[int]) -> int:
        return self._plain(Kind.ANY, children, neutral=UP, deciding=DOWN)

    def all(self, children: Iterable[int]) -> int:
        return self._plain(Kind.ALL, children, neutral=DOWN, deciding=UP)

    def add(self, gate: Gate) -> int:
        if gate not in self._known:
            self.gates[node := self.new_input()] = gate
            self._known[gate] = node
        return self._known[gate]

    def new_input(self) -> int:
        self._size += 1
        return self._size - 1

    def solved_by(self, networks: Gates) -> "Logic":
        """A copy with these gates for its unsolved networks."""
        solved = copy(self)
        solved.gates, solved._known = self.gates | networks, dict(self._known)
        return solved

    def any_part(self, parts: Parts) -> int:
        return self.any(sorted(parts))

    def reduced(self, graph: Graph) -> Graph:
        return reduced(graph, lambda *two: self._parts(self.all(map(self.any_part, two))))

    def _disconnection(self, graph: Graph, position: int) -> int:
        if not (links := ordered_links(graph, self._orders)):
            return DOWN
        if position not in self._leave:
            with suppress(NetworkTooLarge):
                table, members = Sweep(graph, links, self.any_part).table()
                return self.add(Gate(Kind.NETWORK, tuple(members), table)) if members else table.root
        self.unsolved[node := self.new_input()] = Unsolved(position, graph, links)
        return node

    def _network(self, block: Network, position: int) -> int:
        nodes = {name: self._parts(self.node[ref]) for name, ref in block.nodes}
        dead = {name for name, parts in nodes.items() if DOWN in parts}
        if not dead.isdisjoint((block.source, block.sink)):
            return DOWN
        links = [
            (a, b, self._parts(self.node[ref]))
            for a, b, ref in block.links
            if self.node[ref] != DOWN and dead.isdisjoint((a, b))
        ]
        vital, graph = gathered(Graph(block.source, block.sink, links, nodes))
        if block.source == block.sink:
            return self.any_part(vital)
        # Networks over the same sites must keep the same links, to be decided in the same order.
        if self._topologies[_sites(block)] == 1:
            graph = self.reduced(graph)
        return self.any([*sorted(vital), self._disconnection(graph, position)])

    def _parts(self, node: int) -> Parts:
        """What is in series in it."""
        parts, pending, seen = [], [node], {UP}
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                if (gate := self.gates.get(node)) and gate.kind is Kind.ANY:
                    pending += gate.children
                else:
                    parts.append(node)
        return frozenset(parts)

    def _plain(self, kind: Kind, children: Iterable[int], neutral: int, deciding: int) -> int:
        distinct = dict.fromkeys(children)
        distinct.pop(neutral, None)
        if deciding in distinct:
            return deciding
        return self.add(Gate(kind, tuple(distinct))) if len(distinct) > 1 else next(iter(distinct), neutral)

    def _block(self, block: Block) -> int:
        children = [self.node[member] for member in block.members]
        if isinstance(block, AtLeast):
            return self._vote(sum(block.weights) - block.count + 1, children, block.weights)
        return self.any(children) if isinstance(block, Series) else self.all(children)

    def _vote(self, need: int, children: Sequence[int], weights: Sequence[int]) -> int:
        members = list(zip(children, weights, strict=True))
        need -= sum(weight for child, weight in members if child == DOWN)
        members = [(child, min(weight, need)) for child, weight in members if child >= FIRST]
        if need <= 0 or need > sum(weight for _, weight in members):
            return DOWN if need <= 0 else UP
        children, weights = zip(*sorted(members, key=lambda member: -member[1]), strict=True)
        if weights[-1] == need:
            return self.any(children)
        if sum(weights[:-1]) < need:
            return self.all(children)
        unit = gcd(*weights)
        need, weights = -(-need // unit), tuple(weight // unit for weight in weights)
        table = vote(need, weights)
        # The table does not test members that are too light to tip the vote in any state.
        if (tested := int(table.level[0]) + 1) < len(children):
            return self._vote(need, children[:tested], weights[:tested])
        return self.add(Gate(Kind.VOTE, children, table, need, weights))
