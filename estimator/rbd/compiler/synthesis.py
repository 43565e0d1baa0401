"""Building the decision diagram of a module whose gates share inputs. Only this module uses oxidd."""

import operator
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, indices, vote
from estimator.rbd.compiler.logic import Gate, Gates, Kind, postorder
from estimator.rbd.compiler.ordering import variable_orders
from estimator.rbd.limits import MAX_ENTANGLED, MAX_NODES, DiagramTooLarge, too_many_nodes

_CAPACITIES = (1 << 12, 1 << 16)
_SMALL_MODULE = 40


def synthesise(gates: Gates, root: int, most_nodes: int = MAX_NODES) -> tuple[Bdd, list[int]]:
    """The module's diagram, and the variable that each of its levels tests."""
    nodes = list(postorder(gates, root))
    if len(nodes) > _SMALL_MODULE:
        return _synthesised(gates, root, most_nodes)
    number = {node: at for at, node in enumerate(nodes)}
    shape = tuple(
        (number[node], gate._replace(children=tuple(number[child] for child in gate.children)))
        for node in nodes
        if (gate := gates.get(node))
    )
    bdd, order = _synthesised_shape(shape)
    return bdd, [nodes[at] for at in order]


@lru_cache(maxsize=128)
def _synthesised_shape(shape: tuple[tuple[int, Gate], ...]) -> tuple[Bdd, list[int]]:
    """Sites are built alike, and starting oxidd's threads costs more than a small module does."""
    return _synthesised(dict(shape), shape[-1][0])


def _synthesised(gates: Gates, root: int, most_nodes: int = MAX_NODES) -> tuple[Bdd, list[int]]:
    for capacity in (*_CAPACITIES, most_nodes):
        for order in variable_orders(gates, root):
            if len(order) > MAX_ENTANGLED:
                raise DiagramTooLarge(
                    f"{len(order):,} parts of the diagram depend on each other through shared elements, and "
                    f"the limit is {MAX_ENTANGLED:,}. Name a shared element once, in series with the blocks "
                    "that need it."
                )
            try:
                return _exported(_built(gates, root, order, capacity)), order
            except DDMemoryError:
                continue
    raise too_many_nodes()


def _built(gates: Gates, root: int, order: Sequence[int], capacity: int) -> BDDFunction:
    manager = BDDManager(capacity, capacity // 4, 1)
    manager.add_vars(len(order))
    function = {node: manager.var(level) for level, node in enumerate(order)}
    # Every result is kept, so the capacity bounds the work done as well as the memory.
    kept = []

    def top_level(child: BDDFunction) -> int:
        return child.node_level() or 0

    for node in postorder(gates, root):
        if node not in gates:
            continue
        kind, children, table, need, weights = gates[node]
        members = [function[child] for child in children]
        if len(set(weights)) > 1:
            # The table must test the members in the order of their variables, and so depends on that order.
            by_level = sorted(zip(members, weights, strict=True), key=lambda pair: top_level(pair[0]))
            table = vote(need, tuple(weight for _, weight in by_level))
        if kind is not Kind.NETWORK:
            members.sort(key=top_level)
        if table is None:
            combine = operator.or_ if kind is Kind.ANY else operator.and_
            results = [members.pop()]
            for member in reversed(members):
                results.append(combine(member, results[-1]))
            function[node] = results[-1]
        else:
            results = [manager.false(), manager.true()]
            rows = zip(table.level.tolist(), table.high.tolist(), table.low.tolist(), strict=True)
            for level, high, low in rows:
                results.append(members[level].ite(results[high], results[low]))
            function[node] = results[table.root]
        kept.append(results)
    return function[root]


def _exported(root: BDDFunction) -> Bdd:
    manager = root.manager
    number = {manager.false(): UP, manager.true(): DOWN}
    if root in number:
        return Bdd.constant(number[root])
    number[root] = FIRST
    nodes = [root]
    targets = []
    for node in nodes:
        for child in node.cofactors() or ():
            target = number.setdefault(child, fresh := len(number))
            if target == fresh:
                nodes.append(child)
            targets.append(target)
    level = np.fromiter(map(BDDFunction.node_level, nodes), dtype=np.intp)
    order = np.argsort(-level, kind="stable")
    moved = np.arange(len(number))
    moved[FIRST + order] = FIRST + np.arange(len(nodes))
    high, low = moved[indices(targets).reshape(-1, 2)[order].T]
    return Bdd(level[order], high, low, int(moved[FIRST]))
