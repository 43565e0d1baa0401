"""A device that only sends traps, with the profile in the docs and real snmptrap."""

import asyncio
import re
import socket
from functools import partial

import pytest
import yaml

from collector.devices.agents import Agent
from collector.probes.snmp.protocol import ber, message, usm
from tests.support.agents import Rig, eventually
from tests.support.processes import ROOT, free_port
from tests.support.snmpd import V3_USER, tool

BLOCKS = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/reference/ss7.md").read_text(), re.DOTALL)
PROFILES = yaml.load(next(block for block in BLOCKS if "via: traps" in block), yaml.BaseLoader)["profiles"]
VENDOR = "1.3.6.1.4.1.32473.2"
HEARTBEAT, DOWN, UP, BEGINS, ENDS = 1, 2, 3, 4, 5


class Device(Rig):
    def __init__(self, *ports, agent=(), profile=(), **limits):
        self.listen = f"127.0.0.1:{free_port()}"
        links = [{"profile": "alarms-only", "card": "1201", "port": port} for port in ports]
        profiles = {"alarms-only": PROFILES["alarms-only"] | dict(profile)}
        super().__init__(dict(agent), *links, profiles=profiles, traps={"listen": self.listen, **limits})

    async def send(self, trap, port="A", version="2c", number=None, text="SLK 1201,{} ls1"):
        names = ["", f"{VENDOR}.0.{trap}"] if version == "2c" else [VENDOR, "127.0.0.1", 6, trap, ""]
        values = [f"{VENDOR}.1.1.0", "x", text.format(port).encode("latin-1").hex()]
        values += [] if number is None else [f"{VENDOR}.1.2.0", "s", number]
        command = "snmptrap", f"-v{version}", "-cpublic", self.listen, *names, *values
        await arrival(self, lambda: tool(*command))

    async def send_datagram(self, datagram):
        host, port = self.listen.split(":")
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            await arrival(self, lambda: udp.sendto(datagram, (host, int(port))))


async def arrival(rig, send):
    before = sum(rig.stats.counters.values())
    await asyncio.to_thread(send)
    await eventually(lambda: sum(rig.stats.counters.values()) > before)


def signed(trap, boots, time, flags=0):
    """A v3 trap about link A, of a kind that snmptrap cannot make or cannot repeat."""
    user = usm.User(Agent(host="127.0.0.1", **V3_USER))
    values = [(message.TRAP_OID, ber.oid(f"{VENDOR}.0.{trap}"))]
    values += [(f"{VENDOR}.1.1.0", ber.frame(ber.OCTETS, b"SLK 1201,A ls1"))]
    pdu = message.encode_pdu(message.TRAP, 1, values)
    return user.seal(pdu, 1, usm.Engine(b"engine", boots, time), user.level | flags)


@pytest.mark.parametrize("version", ["1", "2c"])
async def test_a_link_is_unknown_until_a_trap_names_it(version):
    async with Device("A", "B", "*") as device:
        await device.send(HEARTBEAT, version=version)
        assert await device.verdicts() == ["unknown no_trap_yet"] * 3
        await device.send(DOWN, "B", version)
        assert device.hurried
        assert await device.verdicts() == ["unknown no_trap_yet", "down trap", "unknown no_trap_yet"]


async def test_a_down_and_an_up_before_one_poll_are_both_reported():
    async with Device("A") as device:
        await device.send(DOWN)
        await device.send(UP)
        seen = [(await device.poll())[0] for _ in range(3)]
        assert [(each.state, each.conclusive) for each in seen] == [
            ("down", True),
            ("up", True),
            ("up", True),
        ]


async def test_without_the_heartbeat_the_state_is_unknown_until_it_is_announced_again():
    async with Device("A") as device:
        await device.send(UP)
        for _ in range(3):
            assert await device.verdicts(after=100) == ["up"]
            await device.send(HEARTBEAT)
        assert await device.verdicts(after=181) == ["unknown no_heartbeat"]
        await device.send(HEARTBEAT)
        assert await device.verdicts() == ["unknown no_heartbeat"]
        await device.send(UP)
        assert await device.verdicts() == ["up"]


async def test_a_trap_that_was_dropped_makes_the_state_unknown():
    async with Device("A", burst=1, per_second=0.001) as device:
        await device.send(UP)
        assert await device.verdicts() == ["up"]
        await device.send(DOWN)
        assert await device.verdicts() == ["unknown traps_dropped"]


async def test_a_reload_keeps_what_was_announced():
    async with Device("A") as device:
        await device.send(DOWN)
        await device.poll()
        device.poller.close()
        device.open()
        assert await device.verdicts() == ["down trap"]


@pytest.mark.parametrize(
    "text", ["SLK 1201,A ls1\r\nfailed", "SLK\t1201,A\nls1\0", "\r\n  SLK   1201,A ls1", "SLK 1201,A Köln"]
)
async def test_a_trap_is_read_however_its_text_is_laid_out(text):
    async with Device("A", "B") as device:
        await device.send(DOWN, text=text)
        assert await device.verdicts() == ["down trap", "unknown no_trap_yet"]


async def test_a_v3_trap_is_a_trap_whatever_its_flag_says():
    async with Device("A", agent=V3_USER) as device:
        await device.send_datagram(signed(DOWN, 1, 1000, usm.REPORTABLE))
        assert await device.verdicts() == ["down trap"]


async def test_a_replay_changes_nothing_and_a_clock_that_fell_back_makes_the_state_unknown():
    async with Device("A", agent=V3_USER) as device:
        up = signed(UP, 2, 1000)
        for datagram, verdict in [
            (up, "up"),
            (signed(DOWN, 2, 1001), "down trap"),
            (up, "down trap"),
            (signed(UP, 1, 9000), "down trap"),
            (signed(UP, 2, 2000), "up"),
            (signed(DOWN, 2, 5), "unknown clock_fell_back"),
            (signed(UP, 2, 6), "unknown clock_fell_back"),
        ]:
            await device.send_datagram(datagram)
            assert await device.verdicts() == [verdict]


async def test_after_a_whole_resynchronisation_no_alarm_means_up():
    async with Device("A", "B", "C") as device:
        await device.send(DOWN, "C")
        await device.send(ENDS)
        assert await device.verdicts() == ["unknown no_trap_yet", "unknown no_trap_yet", "down trap"]
        for trap in BEGINS, DOWN, ENDS:
            await device.send(trap, "B")
        assert await device.verdicts() == ["up", "down trap", "up"]
        assert await device.verdicts(after=181) == ["unknown no_heartbeat"] * 3


async def test_a_resynchronisation_with_a_gap_proves_nothing():
    async with Device("A") as device:
        for trap, number in (BEGINS, 1), (ENDS, 3):
            await device.send(trap, number=number)
        assert await device.verdicts() == ["unknown traps_lost"]
        for trap, number in (BEGINS, 4), (ENDS, 5):
            await device.send(trap, number=number)
        assert await device.verdicts() == ["up"]


async def test_with_assume_up_no_alarm_means_up_while_the_heartbeat_comes_and_none_is_lost():
    async with Device("A", "B", profile={"assume_up": "true"}) as device:
        assert await device.verdicts() == ["unknown no_trap_yet"] * 2
        await device.send(DOWN, "B", number=7)
        await device.send(HEARTBEAT, number=7)
        assert await device.verdicts() == ["up", "down trap"]
        assert await device.verdicts(after=181) == ["unknown no_heartbeat"] * 2
        await device.send(HEARTBEAT, number=8)
        assert await device.verdicts() == ["up", "down trap"]
        await device.send(HEARTBEAT, number=10)
        await device.send(HEARTBEAT, number=11)
        assert await device.verdicts() == ["unknown traps_lost"] * 2


@pytest.mark.parametrize(
    ("before", "after", "verdicts"),
    [
        pytest.param(7, 8, ["up", "down trap"], id="next"),
        pytest.param(2**32 - 1, 0, ["up", "down trap"], id="wrap"),
        pytest.param(7, 9, ["unknown traps_lost", "down trap"], id="gap"),
        pytest.param(7, 1, ["unknown traps_lost", "down trap"], id="restart"),
        pytest.param(7, 6, ["unknown traps_lost"] * 2, id="late"),
        pytest.param(7, "x", ["unknown unlisted_value"] * 2, id="no number"),
    ],
)
async def test_sequence_numbers_reveal_lost_traps(before, after, verdicts):
    async with Device("A", "B") as device:
        await device.send(UP, "A", number=before)
        await device.poll()
        await device.send(DOWN, "B", number=after)
        assert await device.verdicts() == verdicts


async def test_the_manuals_eagle_profile_works_once_its_severities_are_filled_in():
    block = next(block for block in BLOCKS if "profile: eagle" in block)
    example = yaml.load(block.replace("CLEARED", "5").replace("FAILED", "2"), yaml.BaseLoader)
    link = example["elements"]["slk-1201-a"]["device"]
    del link["agent"]
    listen, field = f"127.0.0.1:{free_port()}", "1.3.6.1.4.1.323.5.3.3.1.1"
    links = link, link | {"sub_resource": "1201,A1"}
    async with Rig({}, *links, profiles=example["profiles"], traps={"listen": listen}) as eagle:
        assert await eagle.verdicts() == ["unknown no_trap_yet"] * 2
        for number, severity, verdicts in [
            (None, None, ["up", "up"]),
            (7, 2, ["down trap", "up"]),
            (8, 5, ["up", "up"]),
            (9, 77, ["unknown unlisted_value", "up"]),
            (11, 2, ["down trap", "unknown traps_lost"]),
        ]:
            alarm = {2: ("s", "SLK"), 3: ("s", "1201,A"), 4: ("i", severity), 7: ("i", number)}
            values = [each for arc in alarm if number for each in (f"{field}.{arc}", *alarm[arc])]
            trap = f"1.3.6.1.4.1.32473.3.0.{2 if number else 1}"
            await arrival(eagle, partial(tool, "snmptrap", "-v2c", "-cpublic", listen, "", trap, *values))
            assert await eagle.verdicts() == verdicts
