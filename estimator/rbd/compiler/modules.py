"""Splitting failure logic into modules: gates that share no input with the rest, and so are solved alone.

Modules are found from the visit times of one depth-first search (Dutuit and Rauzy). Rewriting the gates first
and afterwards exposes more of them. Every pass is linear in the graph.
"""

from collections import Counter, defaultdict
from itertools import count

from estimator.rbd.compiler.logic import Gate, Gates, Kind, postorder
from estimator.rbd.union_find import Partition

_PLAIN = (Kind.ANY, Kind.ALL)


def modularise(gates: Gates, root: int) -> tuple[Gates, set[int]]:
    """Equivalent gates for `root`, and those of them that are modules."""
    gates = _flattened(gates, root)
    uses = Counter(child for gate in gates.values() for child in gate.children)
    if max(uses.values(), default=1) == 1:
        return gates, set(gates)
    _group_companions(gates, _modules(gates, root))
    modules = _modules(gates, root)
    numbers = count(min(0, *gates) - 1, -1)
    for module in list(modules):
        gate = gates[module]
        if gate.kind in _PLAIN and len(parts := _independent_parts(gates, modules, gate)) > 1:
            children = []
            for part in parts:
                children.append(part[0] if len(part) == 1 else next(numbers))
                if len(part) > 1:
                    gates[children[-1]] = Gate(gate.kind, tuple(part))
                    modules.add(children[-1])
            gates[module] = Gate(gate.kind, tuple(children))
    return gates, modules


def _flattened(gates: Gates, root: int) -> Gates:
    """Merge each gate into its only parent where the two are of one kind."""
    reached = [node for node in postorder(gates, root) if node in gates]
    uses = Counter(child for node in reached for child in gates[node].children)
    flat: Gates = {}
    merged = set()
    for node in reversed(reached):
        gate = gates[node]
        if node in merged:
            continue
        if gate.kind in _PLAIN:
            children: dict[int, None] = {}
            stack = list(reversed(gate.children))
            while stack:
                child = stack.pop()
                if child in gates and uses[child] == 1 and gates[child].kind is gate.kind:
                    merged.add(child)
                    stack.extend(reversed(gates[child].children))
                else:
                    children[child] = None
            gate = Gate(gate.kind, tuple(children))
        flat[node] = gate
    return flat


def _modules(gates: Gates, root: int) -> set[int]:
    clock = count()
    first = {root: next(clock)}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    stack = [(root, iter(gates[root].children))]
    while stack:
        for child in stack[-1][1]:
            last[child] = next(clock)
            if child not in first:
                first[child] = last[child]
                if child in gates:
                    stack.append((child, iter(gates[child].children)))
                    break
        else:
            node = stack.pop()[0]
            left[node] = last[node] = next(clock)
    modules = set()
    for node, left_at in left.items():
        earliest = min(first[child] for child in gates[node].children)
        latest = max(last[child] for child in gates[node].children)
        if first[node] < earliest and latest < left_at:
            modules.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return modules


def _group_companions(gates: Gates, modules: set[int]) -> None:
    """Inputs and modules that always appear together, under gates of one kind, become one module."""
    parents = defaultdict(list)
    for node, gate in gates.items():
        for child in gate.children:
            if child in modules or child not in gates:
                parents[child].append(node)
    companions = defaultdict(list)
    for child, nodes in parents.items():
        companions[tuple(nodes)].append(child)
    group_of = {}
    for group, (users, members) in enumerate(companions.items(), 1):
        kind = gates[users[0]].kind
        alone = len(users) == 1 and users[0] in modules
        if len(members) > 1 and not alone and kind in _PLAIN and all(gates[u].kind is kind for u in users):
            gates[-group] = Gate(kind, tuple(members))
            group_of.update(dict.fromkeys(members, -group))
    for node, gate in gates.items():
        if node >= 0 and gate.kind in _PLAIN:
            gates[node] = Gate(gate.kind, tuple(dict.fromkeys(group_of.get(c, c) for c in gate.children)))


def _independent_parts(gates: Gates, modules: set[int], gate: Gate) -> list[list[int]]:
    """The gate's children, grouped so that no two groups share anything."""
    partition = Partition(len(gate.children))
    owner: dict[int, int] = {}
    for at, child in enumerate(gate.children):
        stack = [child]
        while stack:
            node = stack.pop()
            if node in owner:
                partition.unite(owner[node], at)
                continue
            owner[node] = at
            if node in gates and node not in modules:
                stack.extend(gates[node].children)
    return [[gate.children[at] for at in group] for group in partition.groups().values()]
