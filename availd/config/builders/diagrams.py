"""Turns `blocks` and each service's `model` into flat structures, without recursion."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from availd.config.builders.capacities import CapacityError, pool
from availd.config.builders.element_index import ElementIndex
from availd.config.builders.topologies import Link, Member, Topology
from availd.config.keys import (
    AtLeastKeys,
    FixedRoute,
    Mesh,
    NeedsKeys,
    NetworkKeys,
    ParallelKeys,
    RouteKeys,
    SelectKeys,
    SeriesKeys,
    StandbyKeys,
    TopologyKeys,
)
from availd.config.model import Element, TopologyPath
from availd.config.yaml.problems import KeyPath, Problems
from availd.config.yaml.tree import Map, Place, Seq
from availd.errors import suggestion
from availd.formats.text import HOUR
from estimator.rbd.structure import AtLeast, Block, Network, Parallel, Ref, Series, Standby, Structure

Form: TypeAlias = SeriesKeys | ParallelKeys | AtLeastKeys | NeedsKeys | StandbyKeys | NetworkKeys | RouteKeys
FORMS: dict[str, type[Form]] = {
    "series": SeriesKeys,
    "parallel": ParallelKeys,
    "at_least": AtLeastKeys,
    "needs": NeedsKeys,
    "standby": StandbyKeys,
    "network": NetworkKeys,
    "route": RouteKeys,
}


def members_key(form: str) -> str:
    """The key under which a block of this form has its members."""
    return "of" if "of" in FORMS[form].model_fields else form


@dataclass(slots=True)
class _Frame:
    """A block whose members are being resolved. One with no form is another name for its only member."""

    path: KeyPath
    name: str | None
    form: Form | None
    members: list[Member]
    place: Place | None = None
    links: list[Link] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)
    """The members of a network or a route are the blocks of its `links`, and then those of these."""
    refs: list[Ref] = field(default_factory=list)
    shortened: bool = False


class _Broken(Exception):
    def __init__(self, cause: str = "") -> None:
        self.cause = cause


class DiagramBuilder:
    def __init__(
        self, blocks: Map, topologies: Map, elements: Mapping[str, Element], problems: Problems
    ) -> None:
        self.paths: dict[KeyPath, dict[int, TopologyPath]] = {}
        """The blocks that lead through a topology, for each diagram that was built."""
        self.shortened: dict[KeyPath, set[int]] = {}
        """The blocks that lack a member because an optional cell is empty, for each diagram."""
        self._index = ElementIndex(elements)
        self._topologies = {
            name: Topology(data or Map())
            for name, data in topologies.items()
            if problems.validate(TopologyKeys, data, ("topologies", name))
        }
        problems.raise_any()
        self._named = blocks
        self._elements = elements
        self._problems = problems
        self._used: set[str] = set()

    def build(self, model: Any, path: KeyPath, place: Place | None = None) -> Structure | None:
        # A block that is written twice is one block, so that a standby's switchovers count once.
        blocks: dict[Block, int] = {}
        done: dict[str, Ref] = {}
        stack = [_Frame(path, None, None, [Member(model, place)])]
        open_names: dict[str, None] = {}
        while True:
            frame = stack[-1]
            if len(frame.refs) == len(frame.members):
                stack.pop()
                ref = frame.refs[0]
                if frame.form:
                    try:
                        block = _block(frame, frame.form, blocks, self._elements)
                    except CapacityError as error:
                        at = frame.place if error.member is None else frame.members[error.member].place
                        self._problems.add(frame.path, str(error), at)
                        return None
                    ref = blocks.setdefault(block, len(blocks))
                    if frame.shortened:
                        self.shortened.setdefault(path, set()).add(ref)
                    if found := _path_of(frame):
                        self.paths.setdefault(path, {})[ref] = found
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
        """Reports the faults in blocks and topologies that no service uses."""
        for name, topology in self._topologies.items():
            for node, member in topology.nodes.items():
                try:
                    topology.check_node(node)
                except ValueError as error:
                    self._problems.add(("topologies", name, "nodes"), str(error), member.place)
            for member in (*(link.block for link in topology.links), *topology.nodes.values()):
                self.build(member.data, ("topologies", name), member.place)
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
            return _Frame(path, name, None, [Member(data, place)])
        found = [key for key in FORMS if isinstance(data, Map) and key in data]
        if _is_select(data):
            raise _Broken(
                "select stands for several members. Put it in a list, as in {parallel: [{select: ...}]}."
            )
        if len(found) != 1:
            hint = (
                "".join(suggestion(key, FORMS) for key in data) if isinstance(data, Map) and not found else ""
            )
            self._problems.add(path, f"a block is a name, or has one of {', '.join(FORMS)}.{hint}", place)
            raise _Broken
        key = members_key(found[0])
        if isinstance(data.get(key), Seq) and any(map(_is_select, data[key])):
            self._expand_selects(data[key], path)
        if not (form := self._problems.validate(FORMS[found[0]], data, path, place)):
            raise _Broken
        frame = _Frame(path, name, form, [], data.places[found[0]])
        try:
            if isinstance(form, NetworkKeys):
                self._open_network(frame, form.network, data[key])
            elif isinstance(form, RouteKeys):
                self._open_route(frame, form.route)
            elif isinstance(form, AtLeastKeys) and form.at_least > len(form.of):
                raise ValueError(
                    f"at_least is {form.at_least}, but `of` lists only {len(form.of)}. "
                    "Lower it, or add members."
                )
            else:
                frame.members = [*map(Member, data[key], data[key].places)]
                frame.shortened = data[key].shortened
        except ValueError as error:
            self._problems.add(path, str(error), data.places[found[0]])
            raise _Broken from None
        return frame

    def _expand_selects(self, listed: Seq, path: KeyPath) -> None:
        """Replaces each `select` by its elements, none twice, in the document so that it can be printed."""
        taken = {member for member in listed if isinstance(member, str)}
        members: list[tuple[Any, Place]] = []
        for member, place in zip(listed, listed.places, strict=True):
            if not _is_select(member):
                members.append((member, place))
                continue
            if not (keys := self._problems.validate(SelectKeys, member, path, place)):
                raise _Broken
            try:
                if not (keys.select.types or keys.select.labels):
                    raise ValueError("select needs `types`, `labels` or both.")
                names = self._index.selected(keys.select.types, keys.select.labels)
            except ValueError as error:
                self._problems.add(path, str(error), place)
                raise _Broken from None
            members += [(name, place) for name in names if name not in taken]
            taken.update(names)
        listed[:], listed.places = [member for member, _ in members], [place for _, place in members]

    def _topology(self, name: str) -> Topology:
        if name not in self._topologies:
            hint = suggestion(name, self._topologies) or " Add it under `topologies`."
            raise ValueError(f"there is no topology {name!r}.{hint}")
        return self._topologies[name]

    def _open_network(self, frame: _Frame, mesh: Mesh, data: Map) -> None:
        topology = self._topology(mesh.topology) if mesh.topology else Topology(data)
        for node in mesh.nodes:
            topology.check_node(node)
        reached = topology.joined_to(mesh.source, mesh.sink)
        # A topology may hold islands that have nothing to do with this service.
        frame.links = [link for link in topology.links if link.one in reached or not mesh.topology]
        frame.nodes = [node for node in topology.nodes if node in reached or not mesh.topology]
        if mesh.topology:
            # Sorting a table's rows must not make a new version of the service.
            frame.links.sort(key=lambda link: (link.one, link.other, repr(link.block.data)))
            frame.nodes.sort()
        frame.members = [link.block for link in frame.links] + [topology.nodes[node] for node in frame.nodes]

    def _open_route(self, frame: _Frame, route: FixedRoute) -> None:
        topology = self._topology(route.topology)
        nodes, frame.links = topology.route(route.via)
        frame.nodes = [node for node in nodes if node in topology.nodes]
        frame.members = [link.block for link in frame.links] + [topology.nodes[node] for node in frame.nodes]


def _is_select(data: Any) -> bool:
    return isinstance(data, Map) and "select" in data


def _path_of(frame: _Frame) -> TopologyPath | None:
    match frame.form:
        case RouteKeys(route=route):
            name, ends = f"[{', '.join(route.via)}]", (route.via[0], route.via[-1])
        case NetworkKeys(network=mesh) if mesh.topology:
            name, ends = f"{mesh.topology!r} from {mesh.source} to {mesh.sink}", (mesh.source, mesh.sink)
        case _:
            return None
    nodes = zip(frame.nodes, frame.refs[len(frame.links) :], strict=True)
    return TopologyPath(name, tuple(ref for node, ref in nodes if node in ends))


def _block(frame: _Frame, form: Form, earlier: Iterable[Block], elements: Mapping[str, Element]) -> Block:
    refs, name = tuple(frame.refs), frame.name
    match form:
        case RouteKeys():
            return Series(tuple(dict.fromkeys(refs)), name=name)
        case SeriesKeys():
            return Series(refs, name=name)
        case ParallelKeys():
            return Parallel(refs, name=name, common_cause=form.common_cause)
        case AtLeastKeys():
            return AtLeast(form.at_least, refs, name=name, common_cause=form.common_cause)
        case NeedsKeys():
            vote = pool(form.needs, refs, tuple(earlier), elements)
            return replace(vote, name=name, common_cause=form.common_cause)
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
            links = tuple((one, other, ref) for (one, other, _), ref in zip(frame.links, refs, strict=False))
            nodes = tuple(zip(frame.nodes, refs[len(links) :], strict=True))
            return Network(mesh.source, mesh.sink, links, nodes, name=name)
