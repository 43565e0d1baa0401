"""M3UA and Diameter over real SCTP. `tests/sctp/run` runs this in a guest with no network card."""

import asyncio
import contextlib
import signal
import socket
import struct
import subprocess
import threading
from pathlib import Path

import pytest
import uvloop

from collector.devices.agents import Agent
from collector.probe import Inventory, Target
from collector.probes.device.profile import built_in
from collector.probes.device.terminals import Console
from collector.probes.m3ua.probe import M3uaProbe
from collector.runtime.clock import Clock
from collector.runtime.context import PollerContext
from collector.runtime.stats import Stats
from tests.support import probing
from tests.support.core import NOC, NODE, free_diameter
from tests.support.processes import PEER_FILES, Process, accepts

GATEWAY = {"host": "127.0.21.1", "port": 21905, "source": "127.0.21.3", "source_port": 21907}
SCTP_RECVRCVINFO = 32


@pytest.fixture
def stp(tmp_path):
    command = ["osmo-stp", "-c", PEER_FILES / "osmo-stp-m3ua.cfg"]
    with Process(command, tmp_path, ready=lambda: accepts(GATEWAY["host"], 4239)) as process:
        yield process


def opened(**settings):
    target = Target("sg", M3uaProbe(**GATEWAY | settings), timeout=2)
    return contextlib.closing(target.probe.open([target], PollerContext(Inventory({}), Clock(), Stats())))


async def verdict(poller):
    (seen,) = await poller.poll()
    return f"{seen.state} {seen.reason}".strip()


async def until(poller, expected):
    seen = []
    while len(seen) < 10 and expected not in seen:
        seen.append(await verdict(poller))
    assert seen[-1] == expected, seen


def associations():
    return sorted(line.split()[6] for line in Path("/proc/net/sctp/assocs").read_text().splitlines()[1:])


async def console(command):
    terminal = Console(Agent(host=GATEWAY["host"]), built_in()["osmo-stp"], timeout=20)
    with contextlib.closing(terminal):
        return "\n".join(await terminal.run(GATEWAY["host"], command))


async def test_heartbeats_are_answered_on_one_association_and_take_no_traffic(stp):
    with opened() as poller:
        await until(poller, "up")
        first = associations()
        assert [await verdict(poller) for _ in range(5)] == ["up"] * 5
        assert associations() == first
        assert len(first) == 2
        assert "ASP_DOWN" in await console("show cs7 instance 0 asp")
        assert "AS_DOWN" in await console("show cs7 instance 0 as all")


async def test_aspup_leaves_our_asp_inactive(stp):
    with opened(asp_up=True, asp_id=7) as poller:
        await until(poller, "up")
        assert "ASP_INACTIVE" in await console("show cs7 instance 0 asp")
        assert "AS_INACTIVE" in await console("show cs7 instance 0 as all")


def test_it_works_on_the_daemons_event_loop(stp):
    async def poll():
        with opened() as poller:
            await until(poller, "up")
            stp.kill()
            await until(poller, "down refused")

    uvloop.run(poll())


async def test_a_gateway_that_ends_is_down_until_it_is_back(stp):
    with opened() as poller:
        await until(poller, "up")
        stp.kill()
        await until(poller, "down refused")
        stp.start()
        await until(poller, "up")


async def test_a_frozen_gateway_is_down_though_its_kernel_keeps_the_association(stp):
    with opened() as poller:
        await until(poller, "up")
        stp.signal(signal.SIGSTOP)
        assert [await verdict(poller) for _ in range(2)] == ["down timeout"] * 2
        stp.signal(signal.SIGCONT)
        await until(poller, "up")


async def test_total_loss_is_down_at_once_and_recovery_is_not_delayed(stp):
    with opened() as poller:
        await until(poller, "up")
        subprocess.run(["tc", "qdisc", "add", "dev", "lo", "root", "netem", "loss", "100%"], check=True)
        try:
            assert [await verdict(poller) for _ in range(2)] == ["down timeout"] * 2
        finally:
            subprocess.run(["tc", "qdisc", "del", "dev", "lo", "root"], check=True)
        await until(poller, "up")


async def test_a_source_with_no_asp_is_turned_away(stp):
    with opened(source_port=21999) as poller:
        await until(poller, "down closed")


async def test_a_second_probe_does_not_disturb_the_first(stp):
    with opened() as first, opened() as second:
        await until(first, "up")
        assert [await verdict(second), await verdict(first)] == ["unknown local_error", "up"]


async def test_whatever_the_peer_says_only_heartbeats_are_sent_with_payload_protocol_3():
    def gateway(listener):
        with listener.accept()[0] as peer:
            peer.settimeout(30)
            beat, notes, _, _ = peer.recvmsg(100, 100)
            for message_class in range(1, 10):
                for message_type in range(1, 7):
                    peer.send(struct.pack("!BxBBI", 1, message_class, message_type, 8))
            peer.send(beat[:3] + b"\6" + beat[4:])
            heard = [beat]
            with contextlib.suppress(ConnectionError):
                while data := peer.recv(100):
                    heard.append(data)
                    if len(heard) == 2:
                        answered.set()
            return [tuple(data[2:4]) for data in heard], int.from_bytes(notes[0][2][8:12])

    answered = threading.Event()
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_SCTP) as listener:
        listener.setsockopt(socket.IPPROTO_SCTP, SCTP_RECVRCVINFO, 1)
        listener.bind((GATEWAY["host"], 0))
        listener.listen()
        serving = asyncio.create_task(asyncio.to_thread(gateway, listener))
        with opened(port=listener.getsockname()[1]) as poller:
            assert await verdict(poller) == "up"
            await asyncio.to_thread(answered.wait, 30)
        assert await serving == ([(3, 3), (3, 6)], 3)


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def test_the_diameter_probe_follows_free_diameter_down_and_up(tmp_path, run):
    subprocess.run(["/busybox", "ip", "address", "replace", f"{NODE}/32", "dev", "lo"], check=True)
    names = {"origin_host": NOC, "origin_realm": "test.example"}

    async def follow(hss):
        async with probing.pollers(probing.target("diameter", host=NODE, transport="sctp", **names)) as (
            poller,
        ):
            assert [await verdict(poller), await verdict(poller)] == ["up", "up"]
            assert len(associations()) == 2
            hss.kill()
            await until(poller, "down refused")
            hss.start()
            await until(poller, "up")

    with free_diameter(tmp_path, sctp=True) as hss:
        run(follow(hss))
