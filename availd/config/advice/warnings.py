"""Finds what is valid in a configuration but would give misleading figures, or stop the daemon starting."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import BaseModel

from availd.config.advice.shared_risks import shared_risks
from availd.config.model import Config, Service
from availd.formats.text import complement, counted, format_availability, format_duration, listed
from availd.process.pacing import paced
from collector.net.datagram import last_retransmit_seconds
from collector.probe import Inventory, Pace, agent_of
from collector.settings import SecretText
from estimator.rbd.structure import AtLeast, Parallel, Ref, Standby


class _Finding(NamedTuple):
    """A warning about services, of which a large configuration can have hundreds alike."""

    kind: str
    """Findings of one kind have one cause and one remedy, and so are said once."""
    services: Sequence[str]
    text: str


def advice(config: Config, services: Collection[str] = ()) -> Iterator[str]:
    """Each warning once, with a count of those like it. Of the named `services`, every warning is given."""
    yield from config.notes
    yield from missing_secrets(config.inventory)
    if config.storage and config.storage.problem:
        yield f"storage: {config.storage.problem}."
    if not config.elements:
        yield "elements: there are none."
    if services:
        yield from (each.text for each in _findings(config) if not set(each.services).isdisjoint(services))
    else:
        yield from _once_each(_findings(config))
    if any(each.users or each.user_minutes for each in config.incidents.reportable.values()) and (
        uncounted := [name for name, service in config.services.items() if service.users is None]
    ):
        yield f"incidents.reportable: {_some(uncounted)} no `users`, so it adds nothing to a threshold."
    yield from _hasty_polls(config.inventory)
    yield from _misleading_probes(config.inventory)
    if slow := [
        name for name, target in config.inventory.targets.items() if target.timeout > target.interval
    ]:
        yield f"{_some(slow)} a timeout longer than its interval, so a silent peer delays its polls."


def _once_each(findings: Iterable[_Finding]) -> Iterator[str]:
    kinds: dict[str, list[_Finding]] = {}
    for finding in findings:
        kinds.setdefault(finding.kind, []).append(finding)
    for found in kinds.values():
        services = counted(len({name for each in found for name in each.services}), "service")
        count = f" (1 of {len(found):,} such warnings, for {services}. --service NAME lists those of one.)"
        yield found[0].text + count * (len(found) > 1)


def _findings(config: Config) -> Iterator[_Finding]:
    nodes: dict[str, list[str]] = {}
    for name, target in config.inventory.targets.items():
        if getattr(target.probe, "is_node", False):
            nodes.setdefault(agent_of(target.probe) or "", []).append(name)
    for service in config.services.values():
        members, paths = service.structure.elements(), config.paths.get(service.name)
        kinds = {
            "slow polls": _slow_polls(config, service, members),
            "no node": _links_without_node(config, service, members, nodes),
            "own spare": _own_spares(service),
            "no MTBF": _default_figures(config, members),
        }
        found = [(kind, text) for kind, texts in kinds.items() for text in texts]
        # Each shared risk is a fact of its own, which only repeats where services use the same routes.
        found += [(risk, risk) for risk in (shared_risks(service, paths) if paths else ())]
        yield from (
            _Finding(kind, [service.name], f"services.{service.name}: {text}") for kind, text in found
        )
    yield from _parents_outside_models(config)
    yield from _blocks_of_one(config)


def _default_figures(config: Config, members: tuple[str, ...]) -> Iterator[str]:
    if assumed := [name for name in members if config.elements[name].assumed]:
        yield (
            f"{_some(assumed)} no MTBF of its own, so the default is assumed. "
            "Give it or its type a datasheet figure."
        )


def _slow_polls(config: Config, service: Service, members: tuple[str, ...]) -> Iterator[str]:
    """Warns of polls so slow that they miss outages: one must outlast `fail_after` intervals and retries."""
    # Any period serves to count the hours that a contract covers, give or take a weekend.
    budget = complement(service.target) * sum(
        end - start for start, end in service.terms.covered(0, service.period_seconds)
    )
    targets = (config.inventory.targets[name] for name in members if name in config.inventory.targets)
    if blind := {
        each.name: unseen
        for each in targets
        if (unseen := each.interval * each.fail_after + last_retransmit_seconds(each.timeout))
        > max(budget, service.terms.shortest_outage_seconds)
    }:
        target, days = format_availability(complement(service.target)), service.period_seconds / 86400
        yield (
            f"{target} allows {format_duration(budget)} of downtime in {days:g} "
            f"days, but {_some(list(blind))} polls that can miss an outage of "
            f"{format_duration(max(blind.values()))}. Lower `interval` or `fail_after`."
        )


def _hasty_polls(inventory: Inventory) -> Iterator[str]:
    hasty: dict[Pace, list[str]] = {}
    for name, target in inventory.targets.items():
        if target.interval < target.probe.pace.shortest_interval:
            hasty.setdefault(target.probe.pace, []).append(name)
    for pace, names in hasty.items():
        yield (
            f"{_some(names)} an interval under {format_duration(pace.shortest_interval)}, but {pace.why}. "
            "Raise `interval` on the element or its type."
        )


def _misleading_probes(inventory: Inventory) -> Iterator[str]:
    warned: dict[str, list[str]] = {}
    for name, target in paced(inventory.targets.items()):
        if warning := target.probe.warning(inventory):
            warned.setdefault(warning, []).append(name)
    return (f"{_some(names)} {warning}" for warning, names in warned.items())


def _parents_outside_models(config: Config) -> Iterator[_Finding]:
    """Warns of a parent in no model. While it is down its children are unknown, so no outage is counted."""
    targets, witnesses = config.inventory.targets, config.inventory.witnesses
    missing: dict[str, dict[str, str]] = {}
    for service in config.services.values():
        members = dict.fromkeys(service.structure.elements())
        for target in filter(None, map(targets.get, members)):
            for parent in target.behind:
                if parent not in members and parent not in witnesses:
                    missing.setdefault(parent, {}).setdefault(service.name, target.name)
    for parent, services in missing.items():
        text = (
            f"elements.{parent}: {next(iter(services.values()))!r} is behind it, but it is not in the "
            f"model of {listed([repr(name) for name in services])}, so its outages count as unknown time and "
            "not as downtime. Add it to the model or, if only the monitor needs it, to `witnesses`."
        )
        yield _Finding("parent", list(services), text)


def _own_spares(service: Service) -> Iterator[str]:
    for block in service.structure.blocks:
        if isinstance(block, Parallel | AtLeast | Standby):
            names = Counter(member for member in block.members if isinstance(member, str))
            for name in (name for name, count in names.items() if count > 1):
                yield f"{name!r} is listed as its own spare. One name is one thing."


def _lone_members(service: Service) -> dict[int, Ref]:
    """The only member of each redundant block that has no other, by the block's position."""
    return {
        at: block.members[0]
        for at, block in enumerate(service.structure.blocks)
        if isinstance(block, Parallel | AtLeast) and len(block.members) == 1
    }


def _blocks_of_one(config: Config) -> Iterator[_Finding]:
    """Warns of a redundant block with one member, as a mistyped label leaves it. Each is said once."""
    users: dict[str, dict[str, None]] = {}
    for service in config.services.values():
        blocks = service.structure.blocks
        for at, member in _lone_members(service).items():
            if at not in config.shortened.get(service.name, ()):
                place = f"blocks.{blocks[at].name}" if blocks[at].name else f"services.{service.name}"
                name = member if isinstance(member, str) else blocks[member].name
                text = f"{place}: a redundant block has only one member{f', {name!r},' if name else ','}"
                users.setdefault(text, {})[service.name] = None
    for text, services in users.items():
        yield _Finding(
            "one member", list(services), f"{text} so it has no spare. Add one, or write `series`."
        )


def remarks(config: Config) -> Iterator[str]:
    """What is often meant, and so is no warning, but is worth a look when it is not."""
    if alone := [
        name
        for name, blocks in config.shortened.items()
        if not _lone_members(config.services[name]).keys().isdisjoint(blocks)
    ]:
        yield (
            f"In {counted(len(alone), 'service')}, an empty cell leaves a redundant block with one member: "
            f"{listed(alone)}."
        )
    used = {name for service in config.services.values() for name in service.elements()}
    used.update(config.inventory.witnesses)
    if config.services and (unused := [name for name in config.elements if name not in used]):
        verb = "is" if len(unused) == 1 else "are"
        yield f"{counted(len(unused), 'element')} {verb} in no service: {listed(unused)}."


def _links_without_node(
    config: Config, service: Service, members: tuple[str, ...], nodes: Mapping[str, list[str]]
) -> Iterator[str]:
    """Warns of a link whose node is not in the model. When the node fails the link is only unknown."""
    in_model = set(members)
    read: dict[str, list[str]] = {}
    for target in filter(None, map(config.inventory.targets.get, members)):
        agent = agent_of(target.probe)
        if agent and in_model.isdisjoint([*nodes.get(agent, ()), *target.behind]):
            read.setdefault(agent, []).append(target.name)
    for agent, names in read.items():
        fix = f"Add {nodes[agent][0]!r}" if agent in nodes else "Add an element for the agent itself"
        yield (
            f"{_some(names)} its state read from {agent!r}, whose own "
            f"failures are not in the model, so the prediction is too good. {fix} to the model."
        )


def _some(names: list[str]) -> str:
    return f"{names[0]!r} has" if len(names) == 1 else f"each of {names[0]!r} and {len(names) - 1:,} more has"


def missing_secrets(inventory: Inventory) -> list[str]:
    """The secrets that polling needs and that could not be found, each once."""
    used = {agent_of(target.probe) for target in paced(inventory.targets.values())}
    pending: list[tuple[str, object]] = [("snmp", inventory.snmp)]
    pending += [(f"agents.{name}", agent) for name, agent in inventory.agents.items() if name in used]
    pending += [(f"elements.{name}", target.probe) for name, target in paced(inventory.targets.items())]
    found: dict[str, str] = {}
    for place, value in paced(pending):
        if isinstance(value, SecretText) and value.problem:
            found.setdefault(value.problem, f"{place}: {value.problem}.")
        elif isinstance(value, dict | BaseModel):
            fields = value if isinstance(value, dict) else vars(value)
            pending += [(place, each) for each in fields.values() if each and type(each) is not str]
    return list(found.values())
