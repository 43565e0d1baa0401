"""Turns `blocks` and each service's `model` into flat structures, without recursion."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from availd.config.document import Map, Place
from availd.config.keys import AtLeastKeys, Mesh, NetworkKeys, ParallelKeys, SeriesKeys, StandbyKeys
from availd.config.problems import KeyPath, Problems
from availd.errors import suggestion
from availd.text import HOUR
from estimator.rbd.structure import AtLeast, Block, Network, Parallel, Ref, Series, Standby, Structure

Form: TypeAlias = SeriesKeys | ParallelKeys | AtLeastKeys | StandbyKeys | NetworkKeys
FORMS: dict[str, type[Form]] = {
    "series": SeriesKeys,
    "parallel": ParallelKeys,
    "at_least": AtLeastKeys,
    "standby": StandbyKeys,
    "network": NetworkKeys,
}


@dataclass(slots=True)
class _Frame:
    """A block whose members are being resolved. One with no form is another name for its only member."""

    path: KeyPath
    name: str | None
    form: Form | None
    members: list[tuple[Any, Place | None]]
    refs: list[Ref] = field(default_factory=list)


class _Broken(Exception):
    def __init__(self, cause: str = "") -> None:
        self.cause = cause


class DiagramBuilder:
    def __init__(self, blocks: Map, elements: Collection[str], problems: Problems) -> None:
        self._named = blocks
        self._elements = elements
        self._problems = problems
        self._used: set[str] = set()

    def build(self, model: Any, path: KeyPath) -> Structure | None:
        # A block that is written twice is one block, so that a standby's switchovers count once.
        blocks: dict[Block, int] = {}
        done: dict[str, Ref] = {}
        stack = [_Frame(path, None, None, [(model, None)])]
        open_names: dict[str, None] = {}
        while True:
            frame = stack[-1]
            if len(frame.refs) == len(frame.members):
                stack.pop()
                ref = frame.refs[0]
                if frame.form:
                    ref = blocks.setdefault(_block(frame.form, tuple(frame.refs), frame.name), len(blocks))
                if not stack:
                    return Structure(tuple(blocks), ref)
                if frame.name is not None:
                    done[frame.name] = ref
                    del open_names[frame.name]
                stack[-1].refs.append(ref)
                continue
            member, place = frame.members[len(frame.refs)]
            try:
                if not isinstance(member, str):
                    stack.append(self._open(member, frame.path, None, place))
                elif member in self._elements or member in done:
                    frame.refs.append(done.get(member, member))
                else:
                    self._check_name(member, open_names)
                    open_names[member] = None
                    stack.append(self._open(self._named[member], ("blocks", member), member, None))
            except _Broken as broken:
                if broken.cause:
                    self._problems.add(frame.path, broken.cause, place)
                return None

    def check_unused(self) -> None:
        """A fault in a block is reported even while no service uses it."""
        for name in self._named:
            if name not in self._used:
                self.build(name, ("blocks", name))

    def _check_name(self, name: str, open_names: dict[str, None]) -> None:
        if name not in self._named:
            hint = suggestion(name, [*self._elements, *self._named]) or " Add it under `elements`."
            raise _Broken(f"{name!r} is neither an element nor a block.{hint}")
        if name in open_names:
            names = list(open_names)
            cycle = " -> ".join([*names[names.index(name) :], name])
            raise _Broken(f"the block contains itself: {cycle}. Remove one of these references.")
        self._used.add(name)

    def _open(self, data: Any, path: KeyPath, name: str | None, place: Place | None) -> _Frame:
        if isinstance(data, str):
            return _Frame(path, name, None, [(data, place)])
        found = [key for key in FORMS if isinstance(data, Map) and key in data]
        if len(found) != 1:
            hint = (
                "".join(suggestion(key, FORMS) for key in data) if isinstance(data, Map) and not found else ""
            )
            self._problems.add(path, f"a block is a name, or has one of {', '.join(FORMS)}.{hint}", place)
            raise _Broken
        if not (form := self._problems.validate(FORMS[found[0]], data, path)):
            raise _Broken
        place = data.places[found[0]]
        if isinstance(form, NetworkKeys):
            links, nodes = data["network"]["links"], data["network"].get("nodes", Map())
            members = [(link[2], at) for link, at in zip(links, links.places, strict=True)]
            members += [(block, nodes.places[node]) for node, block in nodes.items()]
            fault = _mesh_fault(form.network)
        else:
            listed = data["of" if isinstance(form, AtLeastKeys) else found[0]]
            members = list(zip(listed, listed.places, strict=True))
            fault = _list_fault(form, listed)
        if fault:
            self._problems.add(path, fault, place)
            raise _Broken
        return _Frame(path, name, form, members)


def _list_fault(form: Form, members: list[Any]) -> str | None:
    if isinstance(form, AtLeastKeys) and form.at_least > len(members):
        return f"at_least is {form.at_least}, but `of` lists only {len(members)}. Lower it, or add members."
    return None


def _mesh_fault(mesh: Mesh) -> str | None:
    neighbours: dict[str, list[str]] = {}
    for one, other, _ in mesh.links:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    for node in (mesh.source, mesh.sink, *mesh.nodes):
        if node not in neighbours:
            return f"no link of the network touches {node!r}.{suggestion(node, neighbours)}"
    if mesh.source == mesh.sink:
        return "the network's `from` and `to` are the same node."
    reached, frontier = {mesh.source}, [mesh.source]
    while frontier:
        new = set(neighbours[frontier.pop()]) - reached
        reached |= new
        frontier += new
    if mesh.sink not in reached:
        return (
            f"no path joins {mesh.source!r} and {mesh.sink!r}, even with all links up. Check the node names."
        )
    return None


def _block(form: Form, refs: tuple[Ref, ...], name: str | None) -> Block:
    match form:
        case SeriesKeys():
            return Series(refs, name=name)
        case ParallelKeys():
            return Parallel(refs, name=name, common_cause=form.common_cause)
        case AtLeastKeys():
            return AtLeast(form.at_least, refs, name=name, common_cause=form.common_cause)
        case StandbyKeys():
            manual_hours = (form.manual_switchover or 0) / HOUR
            return Standby(
                refs,
                form.switchover / HOUR,
                form.switchover_success,
                manual_hours,
                name=name,
                common_cause=form.common_cause,
            )
        case NetworkKeys(network=mesh):
            links = tuple((one, other, ref) for (one, other, _), ref in zip(mesh.links, refs, strict=False))
            nodes = tuple(zip(mesh.nodes, refs[len(links) :], strict=True))
            return Network(mesh.source, mesh.sink, links, nodes, name=name)
