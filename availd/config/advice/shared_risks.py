"""Finds what the routes of a protected service have in common, such as a duct, a card or a power feed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations

from availd.config.model import Service, TopologyPath
from availd.formats.text import listed
from estimator.rbd.evaluate import is_up
from estimator.rbd.structure import AtLeast, Network, Parallel, Ref, Standby, Structure


def shared_risks(service: Service, paths: Mapping[int, TopologyPath]) -> Iterator[str]:
    """Warns of what the routes in `paths` share, other than what their two ends need anyway."""
    blocks = service.structure.blocks
    elements: dict[Ref, set[str]] = {name: {name} for name in service.structure.elements()}
    within: dict[Ref, list[TopologyPath]] = {}

    def stopping(ref: Ref, names: set[str]) -> set[str]:
        part = Structure(blocks[: ref + 1] if isinstance(ref, int) else (), ref)
        return {name for name in names if not is_up(part, {name})}

    def at_ends(ref: Ref) -> set[str]:
        return {name for path in within.get(ref, ()) for end in path.ends for name in elements[end]}

    def called(ref: Ref) -> str:
        return " + ".join(path.name for path in within[ref])

    for number, block in enumerate(blocks):
        elements[number] = set().union(*(elements[member] for member in block.members))
        routed = [member for member in block.members if member in within]
        if number in paths:
            within[number] = [paths[number]]
        elif routed:
            within[number] = list(dict.fromkeys(path for member in routed for path in within[member]))
        if isinstance(block, Network) and number in paths:
            uses = Counter(name for member in set(block.members) for name in elements[member])
            repeated = {name for name, count in uses.items() if count > 1} - at_ends(number)
            # An element that cuts the network at a place where there is no second way is not a hidden risk.
            hidden = {name for name in stopping(number, repeated) if not _at_a_bridge(block, name, elements)}
            if hidden:
                yield f"every path of {called(number)} needs {_names(hidden)}, so one failure cuts them all."
        elif isinstance(block, Parallel | Standby | AtLeast):
            for one, other in combinations(routed, 2):
                common = (elements[one] & elements[other]) - (at_ends(one) & at_ends(other))
                if shared := stopping(other, stopping(one, common)):
                    routes = f"the routes {called(one)} and {called(other)}"
                    yield f"{routes} share {_names(shared)}, so one failure cuts both."


def _at_a_bridge(network: Network, name: str, elements: Mapping[Ref, set[str]]) -> bool:
    """Whether one of the links or nodes that need this element parts the two ends by itself."""
    links = tuple((one, other, str(ref)) for one, other, ref in network.links)
    nodes = tuple((node, str(ref)) for node, ref in network.nodes)
    bare = Structure((Network(network.source, network.sink, links, nodes),), 0)
    return any(not is_up(bare, {str(ref)}) for ref in network.members if name in elements[ref])


def _names(names: set[str]) -> str:
    return listed([repr(name) for name in sorted(names)], 20)
