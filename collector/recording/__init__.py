"""Turns what an agent answered to one probe into a recording, which names no address and no secret."""

import re
from collections.abc import Iterator

from pydantic import BaseModel

from collector.address import as_ip
from collector.devices.oid import SYS_UPTIME, Value, arcs
from collector.devices.profile import ProfileObject
from collector.probe import Inventory, Probe
from collector.probes.device.probe import DeviceProbe
from collector.probes.snmp.probe import SnmpProbe
from collector.recording.stand_ins import ADDRESS_BYTES, StandIns
from collector.runtime.one_off import ProbeReport
from collector.settings import SecretText

_AGENT = "device"
"""The agent's name in every recording."""
_SHORTEST_COLUMN = re.compile(r"(\d+\.){7,}?1\.\d+")
"""Where an unknown OID's index may begin: after an entry, whose arc is always 1, and a column's number."""


def can_record(probe: Probe, inventory: Inventory) -> bool:
    """Whether the probe asks an agent."""
    if isinstance(probe, DeviceProbe):
        return probe.find_profile(inventory).via != "traps"
    return isinstance(probe, SnmpProbe)


def recording(inventory: Inventory, element: str, report: ProbeReport) -> dict[str, object]:
    """The element's settings, the verdict and the replies, to be written as YAML."""
    probe, seen, replies = inventory.targets[element].probe, report.observation, report.replies
    assert isinstance(probe, DeviceProbe | SnmpProbe)
    agent = inventory.agents[probe.agent]
    names = [agent.user, agent.context, None if as_ip(agent.host) or "." in agent.host else agent.host]
    stand_ins = StandIns([*_secrets(agent), *filter(None, names)])
    settings = {
        key: value if key in ("profile", "object", "oid", "missing") else stand_ins.data(value)
        for key, value in probe.model_dump(mode="json", exclude_defaults=True).items()
    } | {"agent": _AGENT}
    snmp = _SnmpStandIns(stand_ins, replies.columns)
    sections: dict[str, object] = {}
    if isinstance(probe, SnmpProbe):
        if probe.oid:
            settings["oid"] = snmp.oid(probe.oid)
            snmp.states.update(probe.up, probe.down, probe.shut)
    else:
        profile = probe.find_profile(inventory)
        if probe.profile in inventory.profiles:
            own = profile.model_dump(mode="json", exclude_defaults=True)
            sections["profiles"] = {probe.profile: stand_ins.data(own, hosts=False)}
        if profile.via == "snmp" and not probe.is_node:
            snmp.learn(probe.locate(inventory)[0])
            readings = probe.reading(inventory), type(probe).model_validate(settings).reading(inventory)
            snmp.keyed = dict(zip(readings[0].oids, readings[1].oids, strict=True))
    sections["snmp"] = {snmp.oid(oid): snmp.value(oid, value) for oid, value in replies.values.items()}
    sections["commands"] = {
        stand_ins.text(command, hosts=False): stand_ins.data(output)
        for command, output in replies.outputs.items()
    }
    return {
        "element": {probe.kind: settings},
        "verdict": {"state": str(seen.state), "reason": stand_ins.text(seen.reason)},
        **{name: section for name, section in sections.items() if section},
    }


def _secrets(settings: object) -> Iterator[str]:
    if isinstance(settings, SecretText) and not settings.problem:
        yield settings.reveal()
    elif isinstance(settings, BaseModel | dict):
        for value in dict(settings).values():
            yield from _secrets(value)


class _SnmpStandIns:
    """Stand-ins for OIDs and their values, as exact as what is known of their columns allows."""

    def __init__(self, stand_ins: StandIns, walked: set[str]) -> None:
        self._stand_ins, self._columns = stand_ins, {SYS_UPTIME, *walked}
        self._addresses: set[str] = set()
        self._others: set[str] = set()
        self.keyed: dict[str, str] = {}
        """The OIDs that the element's keys name, each with the one that their stand-ins name."""
        self.states: set[str] = set()
        """The values that the element's own settings list."""

    def learn(self, kind: ProfileObject) -> None:
        """Takes a profile's columns. Bytes in them are an address only under a key of that form."""
        self._others = set(re.findall(r'"(\d+(?:\.\d+){5,})"', kind.model_dump_json()))
        self._addresses = {column for key, column in kind.find.items() if kind.index[key] == "address"}
        self._columns |= self._others

    def _column(self, oid: str) -> str:
        known = [column for column in self._columns if f"{oid}.".startswith(f"{column}.")]
        guess = _SHORTEST_COLUMN.match(oid)
        return max(known, key=len, default=guess[0] if guess else oid)

    def oid(self, oid: str) -> str:
        column = arcs(self._column(oid))
        return self.keyed.get(oid) or ".".join(
            map(str, [*column, *self._stand_ins.index(arcs(oid)[len(column) :])])
        )

    def value(self, oid: str, value: Value) -> int | str | dict[str, str]:
        """A number, text, or one of {hex: ...}, {address: ...} and {oid: ...}."""
        if isinstance(value, int):
            return value
        if isinstance(value, str):
            return {"address": self._stand_ins.text(value)} if as_ip(value) else {"oid": self.oid(value)}
        column, text = self._column(oid), value.decode(errors="surrogateescape")
        is_text = re.sub(r"[\t\r\n]", "", text.rstrip("\0")).isprintable() and not text.startswith("\0")
        may_be_address = not is_text and column not in self._others and f"0x{value.hex()}" not in self.states
        if len(value) in ADDRESS_BYTES and (may_be_address or column in self._addresses):
            return {"hex": self._stand_ins.address(value).hex()}
        text = self._stand_ins.text(text)
        return text if text.isprintable() else {"hex": text.encode(errors="surrogateescape").hex()}
