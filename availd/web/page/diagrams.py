"""A service's diagram, for the page to draw."""

from collections.abc import Iterable, Mapping

from availd.results.base import Names
from availd.results.rules import is_partial
from availd.web.http.replies import Json
from estimator.rbd.evaluate import block_losses
from estimator.rbd.structure import AtLeast, Block, Network, Parallel, Series, Standby, Structure


def diagram_data(
    structure: Structure,
    states: Iterable[str],
    losses: Mapping[str, float],
    single_points: Names = (),
    unprotected: Names = (),
) -> Json:
    """A diagram as JSON. `states` are in the order of the structure's elements.

    `losses` has the elements that are only partly down. With any, the page is given each block's loss.
    """
    not_up = [pair for pair in zip(structure.elements(), states, strict=True) if pair[1] != "up"]
    down = {name: losses.get(name, 1.0) for name, state in not_up if state in ("down", "shut")}
    found = block_losses(structure, down) if any(map(is_partial, down.values())) else {}
    return {
        "root": structure.root,
        "blocks": [block_data(block) for block in structure.blocks],
        "not_up": not_up,
        "losses": list(found.items()),
        "single_points": single_points,
        "unprotected": unprotected,
    }


def block_data(block: Block) -> Json:
    """A block as JSON. A network's members are its links' blocks, then its nodes'."""
    shared: Json = {"name": block.name, "members": block.members}
    match block:
        case Series():
            return shared | {"kind": "series", "need": len(block.members)}
        case Parallel():
            return shared | {"kind": "parallel", "need": 1}
        case Standby():
            return shared | {"kind": "standby", "need": 1}
        case AtLeast(capacities=capacities) if capacities:
            amounts = {"need": block.count, "capacities": capacities, "decimals": block.decimals}
            return shared | amounts | {"kind": "needs"}
        case AtLeast():
            return shared | {"kind": "at_least", "need": block.count}
        case Network():
            ends = {"source": block.source, "sink": block.sink}
            return shared | ends | {"kind": "network", "links": block.links, "nodes": block.nodes}
