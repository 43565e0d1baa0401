"""An agent's links, trunks and the like, as its profiles describe them: over SNMP, or by commands."""

import functools
import ipaddress
import re
from collections.abc import Iterator, Mapping

from collector.devices.index_keys import placeholders
from collector.devices.oid import Value, arcs, as_text
from collector.devices.passwords import without_passwords
from collector.devices.profile import ANY, NODE, Profile, ProfileObject
from collector.devices.routing_tables import RoutingTable
from collector.discover.findings import Findings, Row, Setting
from collector.discover.routing import add_signalling_points
from collector.net.agent_failures import Ignored
from collector.observation import State
from collector.probe import Inventory
from collector.probes.device.command_poller import command_for
from collector.probes.device.probe import DeviceProbe
from collector.probes.device.replies import read_rows
from collector.probes.device.snmp_readings import decode_index, key_text, meaning
from collector.probes.device.terminals import Terminal
from collector.probes.snmp.protocol.message import GET, Request
from collector.probes.snmp.requests.session import Session
from collector.probes.snmp.states.readings import Walk

_NUMBERS_TRIED = range(33)
"""The values to try for a number that no command lists, such as an osmo-stp instance or a linkset."""

Listed = list[tuple[Row, bool]]
"""The keys of each object that an agent lists, and whether the profile knows its present state."""


class OverSnmp:
    def __init__(self, session: Session, walk: Walk, timeout: float) -> None:
        self._session, self._walk, self._timeout = session, walk, timeout

    async def objects(self, kind: ProfileObject) -> Listed:
        if kind.alarms:
            listed = await self._walk(kind.listed_in) if kind.listed_in else {}
            return [(keys, True) for row in listed if (keys := decode_index(kind.index, row)) is not None]
        states = await self._walk(str(kind.oid))
        if not states and not kind.index:
            return [({}, _is_known(kind, value)) for value in await self._scalar(str(kind.oid))]
        rows = {row: await self._keys(kind, row) for row in states}
        return [(keys, _is_known(kind, states[row])) for row, keys in rows.items() if keys is not None]

    async def _scalar(self, oid: str) -> list[Value]:
        try:
            response = await self._session.ask(Request(GET, [oid]), self._timeout, None)
        except Ignored:
            return []
        return [] if response.error else [value for _, value in response.bindings if value is not None]

    async def _keys(self, kind: ProfileObject, row: str) -> Row | None:
        if not kind.find:
            return decode_index(kind.index, row)
        keys = {}
        for key, column in kind.find.items():
            value = (await self._walk(column)).get(row)
            if value is None and key in kind.any_address:
                value = next(_addresses(await self._walk(kind.any_address[key]), row), None)
            if value is None:
                return None
            keys[key] = key_text(kind.index[key], value)
        return keys

    async def table(self, table: RoutingTable) -> list[Row]:
        rows = []
        for index in await self._walk(str(table.oid)):
            if (row := decode_index(table.index, index)) is not None:
                for name, column in table.columns.items():
                    row[name] = as_text((await self._walk(column)).get(index, ""))
                rows.append(row)
        return rows


def _is_known(kind: ProfileObject, value: Value) -> bool:
    return meaning(kind, value)[0] is not State.UNKNOWN


def _addresses(column: Mapping[str, Value], row: str) -> Iterator[str]:
    """A row's addresses, in a column that is indexed by the row, a type, a length and the address."""
    for index in column:
        octets = arcs(index)[row.count(".") + 3 :]
        if index.startswith(f"{row}.") and len(octets) in (4, 16) and max(octets) < 256:
            yield str(ipaddress.ip_address(bytes(octets)))


class OverTerminal:
    def __init__(self, terminal: Terminal, host: str) -> None:
        self._terminal, self._host = terminal, host
        self._outputs: dict[str, list[str]] = {}

    @property
    def has_answered(self) -> bool:
        return bool(self._outputs)

    async def _run(self, command: str) -> list[str]:
        if command not in self._outputs:
            self._outputs[command] = await self._terminal.run(self._host, command)
        return self._outputs[command]

    async def objects(self, kind: ProfileObject) -> Listed:
        return [
            (
                asked | dict(zip(kind.reply_keys(), row, strict=True)),
                any(kind.meaning(state)[0] is not State.UNKNOWN for state in states),
            )
            for asked in _tries(str(kind.command))
            for row, states in read_rows(kind, await self._run(command_for(kind, asked))).items()
        ]

    async def table(self, table: RoutingTable) -> list[Row]:
        rows, pattern = [], re.compile(str(table.pattern))
        for asked in _tries(str(table.command)):
            row = asked | dict.fromkeys(pattern.groupindex, "")
            for line in await self._run(str(table.command).format_map(asked)):
                if match := pattern.match(line.strip()):
                    row = row | {name: text for name, text in match.groupdict().items() if text is not None}
                    rows.append(row)
        return rows


def _tries(command: str) -> list[Row]:
    unlisted = placeholders(command)
    return [dict.fromkeys(unlisted, str(number)) for number in (_NUMBERS_TRIED if unlisted else [0])]


def wanted_objects(profile: Profile, parts: frozenset[str]) -> dict[str, ProfileObject]:
    parts |= {"ss7"} if "routes" in parts else set()
    return {
        name: kind
        for name, kind in profile.objects.items()
        if kind.part in parts and (kind.oid or not kind.attempts)
    }


def _probe_kind(*kinds: ProfileObject) -> str:
    return "ss7" if any(kind.part == "ss7" for kind in kinds) else "device"


async def find_objects(
    findings: Findings,
    inventory: Inventory,
    source: OverSnmp | OverTerminal,
    profile_name: str,
    profile: Profile,
    parts: frozenset[str],
) -> None:
    """Adds an element for each object of a profile, and the signalling points that its `routing` gives."""
    listed = {name: await source.objects(kind) for name, kind in wanted_objects(profile, parts).items()}
    # Any web server answers a request, so only rows show that it is this device.
    if profile.via != "json" or any(listed.values()):
        findings.add_node(_probe_kind(*profile.objects.values()), profile=profile_name, object=NODE)
    elements: dict[object, str] = {}
    for name, rows in listed.items():
        kind, stateless, passing = profile.objects[name], dict[object, str](), []
        for keys, is_known in rows:
            identity = _identity(profile, name, keys)
            if kind.is_dynamic(keys):
                passing.append(_label(name, kind, keys))
            elif not is_known:
                stateless[identity] = _label(name, kind, keys)
            elif identity not in elements and (
                settings := _settings(findings, inventory, profile_name, name, kind, keys)
            ):
                elements[identity] = findings.add([_label(name, kind, keys)], _probe_kind(kind), settings)
        findings.left_out("names that last one connection", passing)
        findings.left_out(
            "what reports no known state", [label for key, label in stateless.items() if key not in elements]
        )
    if profile.routing and "routes" in parts and elements:
        tables = {name: await source.table(table) for name, table in profile.routing.tables.items()}
        element_of = functools.partial(_element_of, profile, elements)
        add_signalling_points(findings, profile.routing, tables, element_of)


def _given(kind: ProfileObject, keys: Row) -> Row:
    """The keys that an element must give. Any that can be left open is omitted, since it may change."""
    return {key: keys[key] for key in kind.index if kind.defaults.get(key) not in (keys[key], ANY)}


def _label(name: str, kind: ProfileObject, keys: Row) -> str:
    return "/".join([name, *map(without_passwords, filter(None, _given(kind, keys).values()))])


def _identity(profile: Profile, name: str, keys: Row) -> object:
    kind = profile.objects[name]
    try:
        return name, *kind.canonical_keys(_given(kind, keys)).values()
    except ValueError:
        return None


def _element_of(
    profile: Profile, elements: Mapping[object, str], table: RoutingTable, row: Row
) -> str | None:
    if table.object and profile.objects[table.object].index.keys() <= row.keys():
        return elements.get(_identity(profile, table.object, row))
    return None


def _settings(
    findings: Findings, inventory: Inventory, profile: str, name: str, kind: ProfileObject, keys: Row
) -> dict[str, Setting] | None:
    """An element's settings, with `object` only where the keys alone do not name it."""
    given = _given(kind, keys)
    if any(value != without_passwords(value) for value in given.values()):
        findings.left_out("what has a password in its SNMP index", [_label(name, kind, keys)])
        return None
    named = {"object": name}
    for extra in ({}, named) if given else (named,):
        try:
            probe = DeviceProbe.model_validate(
                {"agent": findings.agent, "profile": profile, **extra, **given}
            )
            probe.locate(inventory)
        except ValueError:
            continue
        typed = {key: int(value) if kind.index[key] == "number" else value for key, value in given.items()}
        return {"profile": profile, **extra, **typed}
    findings.left_out("what has keys that no element can give", [_label(name, kind, keys)])
    return None
