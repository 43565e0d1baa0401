"""Asks an agent what it has, and writes that as elements of a configuration."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

from collector.agents import Agent, find_agent
from collector.explain import run_with_context
from collector.oid import as_text
from collector.probe import Inventory
from collector.profile import NODE, Profile, ProfileObject, placeholders
from collector.snmp.failure import Failure, Ignored, resolve
from collector.snmp.limits import Limits
from collector.snmp.message import GET, Request
from collector.snmp.readings import IF_DESCR, IF_NAME, IF_TYPE, Walk
from collector.snmp.session import Session
from collector.snmp.walk import walk as walk_column
from collector.ss7.commands import command_for, matched_keys, read_rows
from collector.ss7.probe import Ss7Probe
from collector.ss7.profile import built_in
from collector.ss7.reading import decode_index, key_text
from collector.ss7.terminals import Terminal, terminal_for

_SOFTWARE_LOOPBACK = 24
_NUMBERS_TRIED = range(33)
"""For a number in a command, such as an osmo-stp instance or an Asterisk linkset, that no command lists."""

Elements: TypeAlias = dict[str, dict[str, str | dict[str, str | int]]]
"""The `elements` of a configuration, to be written as YAML."""


class DiscoveryError(ValueError):
    """The agent is not configured or does not answer. The message has the likely fix."""


class _Findings:
    """Elements by name. The first is the agent's own, and the others are behind it."""

    def __init__(self, inventory: Inventory, agent: str) -> None:
        self.inventory, self.agent = inventory, agent
        self.elements: Elements = {}

    def add_node(self, kind: str, **settings: str) -> None:
        self.elements.setdefault(self.agent, {kind: {"agent": self.agent, **settings}})

    def add(self, words: list[str], kind: str, settings: Mapping[str, str | int]) -> None:
        name = stem = "/".join([self.agent, *filter(None, words)])
        count = 1
        while name in self.elements:
            count += 1
            name = f"{stem}-{count}"
        self.elements[name] = {kind: {"agent": self.agent, **settings}, "behind": self.agent}

    def add_ss7(self, profile: str, name: str, kind: ProfileObject, keys: Mapping[str, str]) -> None:
        given = {key: value for key, value in keys.items() if value != kind.defaults.get(key)}
        for extra in {}, {"object": name}:
            try:
                probe = Ss7Probe.model_validate({"agent": self.agent, "profile": profile, **extra, **given})
                probe.locate(self.inventory)
            except ValueError:
                continue
            typed: dict[str, str | int] = {
                key: int(value) if kind.index[key] == "number" else value for key, value in given.items()
            }
            self.add([name, *given.values()], "ss7", {"profile": profile, **extra, **typed})
            return


async def discover(inventory: Inventory, agent_name: str, timeout: float = 2.0) -> Elements:
    """Each element's name and configuration: the agent, its interfaces and its SS7 objects."""
    try:
        agent = find_agent(inventory.agents, agent_name)
        host = await run_with_context(inventory, lambda context: resolve(context, agent.host))
    except (ValueError, Failure) as error:
        raise DiscoveryError(str(error)) from None
    profiles = {**built_in(), **inventory.profiles}
    findings, problems = _Findings(inventory, agent_name), []
    sources = _sources(agent)
    if "snmp" in sources:
        try:
            await _over_snmp(findings, Session(agent, host, inventory.snmp, Limits(agent)), timeout, profiles)
        except Failure as failure:
            if findings.elements:
                raise DiscoveryError(f"{agent_name} could not be read in full: {failure}") from None
            problems.append(f"SNMP: {failure}")
    sources.discard("snmp")
    for name, profile in profiles.items():
        if profile.via in sources:
            try:
                await _over_terminal(findings, terminal_for(agent, profile, timeout), host, name, profile)
                if agent.port:  # One port speaks one protocol.
                    sources = {profile.via}
            except Failure as failure:
                problems.append(f"{name}: {failure}")
    if not findings.elements:
        raise DiscoveryError("\n  ".join([f"nothing was found on {agent_name}:", *problems]))
    return findings.elements


def _sources(agent: Agent) -> set[str]:
    """The ways of asking that the agent's credentials suggest."""
    snmp = {"snmp"} if agent.community or agent.auth or agent.version else set()
    if agent.password:
        return snmp | ({"ami", "console"} if agent.user else {"console"})
    return snmp or ({"snmp"} if agent.user else {"snmp", "console"})


async def _over_snmp(
    findings: _Findings, session: Session, timeout: float, profiles: Mapping[str, Profile]
) -> None:
    walk = functools.partial(walk_column, session, timeout=timeout)
    try:
        await session.ping(timeout)
        findings.add_node("snmp")
        for name in await _interfaces(walk):
            findings.add([name], "snmp", {"interface": name})
        for profile_name, profile in profiles.items():
            for name, kind in profile.objects.items() if profile.via == "snmp" else ():
                rows = await _rows(walk, kind)
                if not rows and not kind.index and await _has(session, str(kind.oid), timeout):
                    rows = [{}]
                for keys in rows:
                    findings.add_ss7(profile_name, name, kind, keys)
    finally:
        session.close()


async def _interfaces(walk: Walk) -> list[str]:
    """A name for each interface that picks out no other. Loopbacks are left out."""
    types, rows, taken = await walk(IF_TYPE), dict[str, str](), Counter[str]()
    for column in IF_NAME, IF_DESCR:
        names = {row: as_text(name) for row, name in (await walk(column)).items()}
        taken.update(names.values())
        rows = {row: name for row, name in names.items() if name and taken[name] == 1} | rows
    return [
        rows[row]
        for row in sorted(rows, key=lambda row: (len(row), row))
        if types.get(row) != _SOFTWARE_LOOPBACK
    ]


async def _has(session: Session, oid: str, timeout: float) -> bool:
    try:
        response = await session.ask(Request(GET, [oid]), timeout, None)
    except Ignored:
        return False
    return not response.error and any(value is not None for _, value in response.bindings)


async def _rows(walk: Walk, kind: ProfileObject) -> list[dict[str, str]]:
    rows = await walk(str(kind.oid))
    if not rows or not kind.find:
        return [keys for row in rows if (keys := decode_index(kind.index, row)) is not None]
    columns = {key: await walk(column) for key, column in kind.find.items()}
    whole = (row for row in rows if all(row in column for column in columns.values()))
    found = dict.fromkeys(
        tuple(key_text(kind.index[key], columns[key][row]) for key in kind.index) for row in whole
    )
    return [dict(zip(kind.index, values, strict=True)) for values in found]


async def _over_terminal(
    findings: _Findings, terminal: Terminal, host: str, profile_name: str, profile: Profile
) -> None:
    try:
        for name, kind in profile.objects.items():
            unlisted = placeholders(str(kind.command))
            for number in _NUMBERS_TRIED if unlisted else [0]:
                asked = dict.fromkeys(unlisted, str(number))
                output = await terminal.run(host, command_for(kind, asked))
                findings.add_node("ss7", profile=profile_name, object=NODE)
                for row in read_rows(kind, output):
                    keys = asked | dict(zip(matched_keys(kind), row, strict=True))
                    if not kind.is_dynamic(keys):
                        findings.add_ss7(profile_name, name, kind, keys)
    finally:
        terminal.close()
