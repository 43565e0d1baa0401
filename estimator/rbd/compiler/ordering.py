"""Variable orders for one module. The order decides the size of its decision diagram.

Both come from one depth-first search. Neither suits every diagram, and where one explodes the other is
usually small.
"""

from collections import Counter
from collections.abc import Callable, Iterator

from estimator.rbd.compiler.logic import Gates, Kind, postorder


def variable_orders(gates: Gates, root: int) -> Iterator[list[int]]:
    """Orders to try, the most promising first. Whatever is not in `gates` is a variable."""
    uses = Counter(child for gate in gates.values() for child in gate.children)
    shared_first = _ranked(gates, lambda node: (node not in gates, -uses[node]))
    yield [node for node in postorder(shared_first, root) if node not in gates]

    weight: dict[int, float] = {}
    for node in postorder(gates, root):
        weight[node] = sum(weight[child] for child in gates[node].children) if node in gates else 1.0
    yield _interleaved(_ranked(gates, lambda node: (weight[node], -uses[node])), root)


def _ranked(gates: Gates, rank: Callable[[int], tuple[float, int]]) -> Gates:
    """A network keeps the order of its members, which is what keeps its frontier narrow."""
    return gates | {
        node: gate._replace(children=tuple(sorted(gate.children, key=rank)))
        for node, gate in gates.items()
        if gate.kind is not Kind.NETWORK
    }


def _interleaved(gates: Gates, root: int) -> list[int]:
    """Place each new variable just after whatever was met last, so that it sits by its siblings."""
    following: dict[int, int] = {root: root}
    ends_at: dict[int, int] = {}
    last = root
    stack = [(root, iter(gates[root].children))]
    while stack:
        for child in stack[-1][1]:
            if child in ends_at:
                last = ends_at[child]
            elif child in gates:
                stack.append((child, iter(gates[child].children)))
                break
            else:
                following[child], following[last] = following[last], child
                last = ends_at[child] = child
        else:
            ends_at[stack.pop()[0]] = last
    order = [following[root]]
    while following[order[-1]] != root:
        order.append(following[order[-1]])
    return order
