"""Variable orders for one module. The order decides the size of its decision diagram."""

from estimator.rbd.logic import Gates, Kind, postorder


def variable_orders(gates: Gates, root: int) -> list[list[int]]:
    """Orders to try, the most promising first. Whatever is not in `gates` is a variable."""
    weight: dict[int, float] = {}
    for node in postorder(gates, root):
        weight[node] = sum(weight[child] for child in gates[node].children) if node in gates else 1.0
    ranked = {
        node: gate
        if gate.kind is Kind.NETWORK
        else gate._replace(children=tuple(sorted(gate.children, key=weight.__getitem__)))
        for node, gate in gates.items()
    }
    return [[node for node in postorder(ranked, root) if node not in gates]]
