"""A device that only sends traps, with the profile in the docs and real snmptrap."""

import asyncio
import re

import pytest
import yaml

from tests.support.agents import Rig, eventually
from tests.support.processes import ROOT, free_port
from tests.support.snmpd import tool

BLOCKS = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/reference/ss7.md").read_text(), re.DOTALL)
PROFILES = yaml.load(next(block for block in BLOCKS if "via: traps" in block), yaml.BaseLoader)["profiles"]
VENDOR = "1.3.6.1.4.1.32473.2"
HEARTBEAT, DOWN, UP = 1, 2, 3


class Device(Rig):
    def __init__(self, *ports, **limits):
        self.listen = f"127.0.0.1:{free_port()}"
        links = [{"profile": "alarms-only", "card": "1201", "port": port} for port in ports]
        super().__init__({}, *links, profiles=PROFILES, traps={"listen": self.listen, **limits})

    async def send(self, trap, port="A", version="2c"):
        before = sum(self.stats.counters.values())
        names = ["", f"{VENDOR}.0.{trap}"] if version == "2c" else [VENDOR, "127.0.0.1", 6, trap, ""]
        value = [f"{VENDOR}.1.1.0", "s", f"SLK 1201,{port} ls1"]
        await asyncio.to_thread(tool, "snmptrap", f"-v{version}", "-cpublic", self.listen, *names, *value)
        await eventually(lambda: sum(self.stats.counters.values()) > before)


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
