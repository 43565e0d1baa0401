"""An agent's SS7 objects, from its profiles: over SNMP, a console or AMI."""

from collections.abc import Mapping

from collector.devices.profile import NODE, Profile, ProfileObject, placeholders
from collector.discover.findings import Findings
from collector.net.agent_failures import Ignored
from collector.probe import Inventory
from collector.probes.device.command_poller import command_for
from collector.probes.device.probe import Ss7Probe
from collector.probes.device.profile import built_in
from collector.probes.device.replies import read_rows
from collector.probes.device.snmp_readings import decode_index, key_text
from collector.probes.device.terminals import Terminal
from collector.probes.snmp.protocol.message import GET, Request
from collector.probes.snmp.requests.session import Session
from collector.probes.snmp.states.readings import Walk

_NUMBERS_TRIED = range(33)
"""The values to try for a number that no command lists, such as an osmo-stp instance or a linkset."""


def profiles_of(inventory: Inventory) -> dict[str, Profile]:
    return {**built_in(), **inventory.profiles}


async def find_over_snmp(
    findings: Findings, inventory: Inventory, session: Session, walk: Walk, timeout: float
) -> None:
    for profile_name, profile in profiles_of(inventory).items():
        for name, kind in profile.objects.items() if profile.via == "snmp" else ():
            if kind.alarms:
                continue
            rows = await _rows(walk, kind)
            if not rows and not kind.index and await _has(session, str(kind.oid), timeout):
                rows = [{}]
            for keys in rows:
                _add(findings, inventory, profile_name, name, kind, keys)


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


async def find_over_terminal(
    findings: Findings,
    inventory: Inventory,
    terminal: Terminal,
    host: str,
    profile_name: str,
    profile: Profile,
) -> None:
    try:
        for name, kind in profile.objects.items():
            unlisted = placeholders(str(kind.command))
            for number in _NUMBERS_TRIED if unlisted else [0]:
                asked = dict.fromkeys(unlisted, str(number))
                output = await terminal.run(host, command_for(kind, asked))
                findings.add_node("ss7", profile=profile_name, object=NODE)
                for row in read_rows(kind, output):
                    keys = asked | dict(zip(kind.reply_keys(), row, strict=True))
                    if not kind.is_dynamic(keys):
                        _add(findings, inventory, profile_name, name, kind, keys)
    finally:
        terminal.close()


def _add(
    findings: Findings,
    inventory: Inventory,
    profile: str,
    name: str,
    kind: ProfileObject,
    keys: Mapping[str, str],
) -> None:
    given = {key: value for key, value in keys.items() if value != kind.defaults.get(key)}
    for extra in {}, {"object": name}:
        try:
            probe = Ss7Probe.model_validate({"agent": findings.agent, "profile": profile, **extra, **given})
            probe.locate(inventory)
        except ValueError:
            continue
        typed: dict[str, str | int] = {
            key: int(value) if kind.index[key] == "number" else value for key, value in given.items()
        }
        findings.add([name, *given.values()], "ss7", {"profile": profile, **extra, **typed})
        return
