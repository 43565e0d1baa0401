"""Reads a configuration file, and those that it includes, into a `Config`."""

import glob
import os
import re
from collections.abc import Mapping
from datetime import UTC
from os.path import realpath
from pathlib import Path
from typing import TypeVar

from availd.config.builders.diagrams import DiagramBuilder
from availd.config.builders.element_index import ElementIndex
from availd.config.builders.elements import ElementBuilder, check_label_names, check_previous_names
from availd.config.keys import ServiceKeys, TopKeys, WindowKeys
from availd.config.model import Config, Element, Service
from availd.config.tables.expand import expand_tables
from availd.config.terms import USUAL_SECONDS, build_terms
from availd.config.windows import Window, build_window
from availd.config.yaml.problems import Problems
from availd.config.yaml.reader import Reader
from availd.config.yaml.tree import Map, Seq
from availd.errors import InputError, suggestion
from availd.formats.location import absolute_location
from availd.formats.times import parse_time
from availd.process.pacing import paced
from collector.devices.agents import Agent
from collector.probe import Inventory
from collector.probes.device.profile import Profile
from collector.settings import Settings

MAX_ELEMENTS = 250_000

S = TypeVar("S", bound=Settings)
_NAMED_SECTIONS = ("agents", "profiles", "types", "elements", "blocks", "topologies", "services")
_LISTS = ("maintenance", "tables")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read and check a configuration. Raises `InputError`, naming the file, line and cause of each fault."""
    return load_document(Path(path))[0]


def load_document(file: Path) -> tuple[Config, Map]:
    """The configuration, and what it was built from: one document, with tables and selections expanded."""
    reader = Reader()
    document = _read_with_includes(file, reader)
    for section in "tables", "agents":  # Elements can come from the one, or be discovered on the other.
        if section in document and "elements" not in document:
            document.put("elements", Map(), document.places[section])
    problems = Problems(document, file)
    top = problems.validate(TopKeys, document, ())
    problems.raise_any()
    assert top
    notes, tables_edited = expand_tables(document, problems)
    sections = {section: document.get(section, Map()) for section in _NAMED_SECTIONS}
    _check_names(sections, problems)

    builder = ElementBuilder(document.get("defaults"), sections["types"], problems)
    places = sections["elements"].places
    for name, data in paced(sections["elements"].items()):
        builder.add(name, data, places[name].file)
    agents = _entries(Agent, "agents", sections, problems)
    profiles = _entries(Profile, "profiles", sections, problems)
    problems.raise_any()

    builder.check_references()
    inventory = Inventory(builder.targets, agents, profiles, top.snmp, top.witnesses)
    for name in top.witnesses:
        if name not in builder.elements:
            problems.add(("witnesses",), f"there is no element {name!r}.{suggestion(name, builder.elements)}")
        elif name not in builder.targets:
            problems.add(
                ("witnesses",), f"{name!r} has no probe, so it cannot answer. Give it one, such as icmp."
            )
    for name, target in paced(builder.targets.items()):
        try:
            target.probe.check(inventory)
        except ValueError as error:
            problems.add(("elements", name, target.probe.kind), str(error))
    diagrams = DiagramBuilder(sections["blocks"], sections["topologies"], builder.elements, problems)
    services = _services(sections, builder, diagrams, problems)
    windows = _windows(document.get("maintenance", Seq()), builder.elements, problems)
    problems.raise_any()
    config = Config(
        path=file,
        storage=absolute_location(top.storage, file.parent),
        listen=top.listen,
        estimation=top.estimation,
        incidents=top.incidents,
        elements=builder.elements,
        services=services,
        maintenance=windows,
        inventory=inventory,
        unlisted=builder.unlisted(),
        edited=max(reader.edited, tables_edited),
        paths={
            name: found for name in services if (found := diagrams.paths.get(("services", name, "model")))
        },
        shortened={
            name: blocks
            for name in services
            if (blocks := diagrams.shortened.get(("services", name, "model")))
        },
        notes=(*reader.notes, *notes),
    )
    return config, document


def _read_with_includes(file: Path, reader: Reader) -> Map:
    document = _without_empty_sections(reader.read(file))
    patterns = document.get("include", [])
    seen = {realpath(file)}
    for pattern in patterns if isinstance(patterns, list) else [patterns]:
        matches = sorted(glob.glob(str(pattern), root_dir=file.parent))
        if not matches and not glob.has_magic(str(pattern)):
            raise InputError(f"{document.places['include']}: include: there is no file {pattern!r}.")
        for included in (file.parent / match for match in matches):
            if realpath(included) not in seen:
                seen.add(realpath(included))
                _merge(document, _without_empty_sections(reader.read(included)))
    return document


def _without_empty_sections(document: Map) -> Map:
    """Drops empty sections, and the keys that start with `x-`, which only hold YAML anchors."""
    for key in [key for key, value in document.items() if value is None or key.startswith("x-")]:
        del document[key]
        if key == "elements":
            document[key] = Map()
    return document


def _merge(document: Map, included: Map) -> None:
    for section, entries in included.items():
        place = included.places[section]
        if section not in (*_NAMED_SECTIONS, *_LISTS):
            allowed = ", ".join((*_NAMED_SECTIONS, "tables"))
            raise InputError(f"{place}: {section}: an included file holds only {allowed} and maintenance.")
        if section not in document:
            document.put(section, entries, place)
        elif isinstance(entries, Seq) and isinstance(document[section], Seq):
            document[section].extend(entries)
            document[section].places.extend(entries.places)
        elif isinstance(entries, Map) and isinstance(document[section], Map):
            for name, value in entries.items():
                if first := document[section].places.get(name):
                    raise InputError(
                        f"{entries.places[name]}: {name!r} is already set at {first}. Rename one."
                    )
                document[section].put(name, value, entries.places[name])
        else:
            raise InputError(f"{place}: {section}: has another form than at {document.places[section]}.")


def _check_names(sections: dict[str, Map], problems: Problems) -> None:
    if len(sections["elements"]) > MAX_ELEMENTS:
        problems.add(
            ("elements",), f"over the limit of {MAX_ELEMENTS:,} elements. Give each site its own file."
        )
    for section, entries in sections.items():
        for name in paced(entries):
            if not name.strip() or _CONTROL.search(name):
                cause = f"the name {name!r} is empty or holds a control character."
                problems.add((section,), cause, entries.places[name])
    for name in sections["blocks"].keys() & sections["elements"].keys():
        problems.add(("blocks", name), "an element has this name too. Rename one.")
    problems.raise_any()


def _entries(model: type[S], section: str, sections: dict[str, Map], problems: Problems) -> dict[str, S]:
    checked = {
        name: problems.validate(model, data, (section, name)) for name, data in sections[section].items()
    }
    return {name: entry for name, entry in checked.items() if entry}


def _services(
    sections: dict[str, Map], builder: ElementBuilder, diagrams: DiagramBuilder, problems: Problems
) -> dict[str, Service]:
    elements = builder.elements
    layers = {layer for element in elements.values() for layer in element.layers}
    services = {}
    for name, keys in _entries(ServiceKeys, "services", sections, problems).items():
        for layer in keys.skip_layers:
            if layer not in layers:
                cause = f"no element has a layer {layer!r}.{suggestion(layer, layers)}"
                problems.add(("services", name, "skip_layers"), cause)
        check_label_names(keys.labels, ("services", name), problems)
        try:
            terms = build_terms(keys)
        except ValueError as error:
            problems.add(("services", name, "hours"), str(error))
            continue
        if structure := diagrams.build(keys.model, ("services", name, "model")):
            try:
                check = (
                    None
                    if keys.checked_by is None
                    else builder.check_by(keys.checked_by, structure.elements())
                )
            except ValueError as error:
                problems.add(("services", name, "checked_by"), str(error))
                continue
            services[name] = Service(
                name,
                structure,
                keys.target,
                USUAL_SECONDS[keys.period] if isinstance(keys.period, str) else keys.period,
                keys.skip_layers,
                keys.service_class,
                keys.users,
                keys.labels,
                terms,
                check,
                keys.previous_names,
                None if keys.since is None else parse_time(keys.since, terms.zone or UTC),
            )
    check_previous_names("service", services, problems)
    diagrams.check_unused()
    return services


def _windows(entries: Seq, elements: Mapping[str, Element], problems: Problems) -> tuple[Window, ...]:
    windows = []
    for number, data in enumerate(entries):
        if keys := problems.validate(WindowKeys, data, ("maintenance", number)):
            try:
                windows.append(build_window(keys, select_elements(keys, elements)))
            except ValueError as error:
                problems.add(("maintenance", number), str(error))
    return tuple(windows)


def select_elements(keys: WindowKeys, elements: Mapping[str, Element]) -> tuple[str, ...]:
    """The elements that a window names, and those that have one of its types and all of its labels."""
    for name in keys.elements:
        if name not in elements:
            raise ValueError(f"there is no element {name!r}.{suggestion(name, elements)}")
    matching = ElementIndex(elements).matching(keys.types, keys.labels) if keys.types or keys.labels else []
    if not keys.elements and not matching:
        raise ValueError("it covers no element. Name some, or give types or labels that match some")
    return tuple(dict.fromkeys([*keys.elements, *matching]))
