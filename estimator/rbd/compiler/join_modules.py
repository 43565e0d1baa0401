"""Joining the decision diagrams of a service's modules into one circuit."""

from array import array
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

import numpy as np

from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, indices
from estimator.rbd.circuit import Circuit
from estimator.rbd.compiler.logic import Gates, Kind, postorder
from estimator.rbd.compiler.modules import modularise
from estimator.rbd.compiler.synthesis import synthesise
from estimator.rbd.limits import MAX_NODES, too_many_nodes


def join_modules(gates: Gates, root: int, inputs: Sequence[int], most_nodes: int = MAX_NODES) -> Circuit:
    """The circuit for `root`, whose inputs are the given nodes of the logic, in that order.

    `most_nodes` limits each module whose gates share inputs.
    """
    gates, modules = modularise(gates, root)
    builder = _Builder(len(inputs))
    place = {UP: UP, DOWN: DOWN} | {node: at for at, node in enumerate(inputs, FIRST)}
    for module in postorder(gates, root):
        if module not in modules:
            continue
        kind, children, table, *_ = gates[module]
        if len(set(children)) < len(children) or not all(child in place for child in children):
            bdd, variables = synthesise(_interior(gates, modules, module), module, most_nodes)
            place[module] = builder.splice(bdd, [place[variable] for variable in variables])
        elif table is None:
            place[module] = builder.join(kind, [place[child] for child in children])
        else:
            place[module] = builder.splice(table, [place[child] for child in children])
    return builder.finish(place[root])


def _interior(gates: Gates, modules: set[int], module: int) -> Gates:
    interior: Gates = {}
    stack = [module]
    while stack:
        node = stack.pop()
        if node not in interior:
            interior[node] = gates[node]
            stack.extend(child for child in gates[node].children if child in gates and child not in modules)
    return interior


class _Builder:
    def __init__(self, inputs: int) -> None:
        self._inputs = inputs
        self._columns = [array("q", bytes(8 * (FIRST + inputs))) for _ in range(5)]
        self._depth = self._columns[-1]

    def join(self, kind: Kind, members: Sequence[int]) -> int:
        """Independent members in series or parallel, shallowest first so that the circuit has few layers."""
        heap = [(self._depth[member], member) for member in members]
        heapify(heap)
        while len(heap) > 1:
            (_, test), (depth, rest) = heappop(heap), heappop(heap)
            high, low = (DOWN, rest) if kind is Kind.ANY else (rest, UP)
            heappush(heap, (depth + 1, len(self._depth)))
            for column, value in zip(self._columns, (test, high, low, 0, depth + 1), strict=True):
                column.append(value)
        return heap[0][1]

    def splice(self, bdd: Bdd, variables: Sequence[int]) -> int:
        if bdd.root < FIRST:
            return bdd.root
        shift = len(self._depth) - FIRST
        if shift + len(bdd.level) > MAX_NODES:
            raise too_many_nodes()
        depths = [0] * (len(variables) + 1)
        for level in reversed(range(len(variables))):
            depths[level] = max(depths[level + 1], self._depth[variables[level]]) + 1
        high, low = (np.where(target < FIRST, target, target + shift) for target in (bdd.high, bdd.low))
        values = indices(variables)[bdd.level], high, low, bdd.level, indices(depths)[bdd.level]
        for column, value in zip(self._columns, values, strict=True):
            column.frombytes(value.astype(np.int64).tobytes())
        return bdd.root + shift

    def finish(self, root: int) -> Circuit:
        test, high, low, level, depth = map(indices, self._columns)
        order = np.argsort(depth, kind="stable")
        moved = np.empty_like(order)
        moved[order] = np.arange(len(order))
        test, high, low = (moved[column[order]] for column in (test, high, low))
        return Circuit(self._inputs, test, high, low, level[order], depth[order], int(moved[root]))
