"""The osmo-stp console, against the real program, and AMI, against a simulation."""

import asyncio
import signal
import time

import psutil
import pytest

from collector.runtime.one_off import probe_once
from tests.support.agents import SILENCE_SECONDS, Rig, inventory_of
from tests.support.asterisk import Asterisk
from tests.support.osmo_stp import osmo_stp_pair

NODE, ASP, AS = (
    {"profile": "osmo-stp", key: name}
    for key, name in [("object", "node"), ("asp", "peer1"), ("as", "peer1")]
)
LINKSETS = [{"profile": "asterisk", "linkset": str(number)} for number in (1, 2, 3)]


@pytest.fixture
def stp(tmp_path):
    pair = osmo_stp_pair(tmp_path)
    with pair.server:
        yield pair


def connections_to(stp):
    return {each.laddr for each in psutil.Process().net_connections() if each.raddr == (stp.host, stp.port)}


async def test_the_link_follows_its_peer_over_one_connection(stp):
    async with Rig({"host": stp.host}, NODE, ASP, AS) as polled:
        assert await polled.verdicts() == ["up", "down asp_down", "down as_down"]
        connections = connections_to(stp)
        with stp.client:
            await polled.until("up", "up", "up")
        await polled.until("up", "down asp_down", "down as_down")
        assert len(connections) == 1
        assert connections_to(stp) == connections


async def test_a_console_that_was_restarted_between_polls_is_asked_again(stp):
    async with Rig({"host": stp.host}, NODE) as polled:
        assert await polled.verdicts() == ["up"]
        stp.server.kill()
        stp.server.start()
        assert await polled.verdicts() == ["up"]
        stp.server.kill()
        assert await polled.verdicts() == ["down refused"]


async def test_a_frozen_stp_is_down_and_its_links_are_unknown(stp):
    async with Rig({"host": stp.host}, NODE, ASP, timeout=SILENCE_SECONDS) as polled:
        await polled.until("up", "down asp_down")
        stp.server.signal(signal.SIGSTOP)
        await polled.until("down timeout", "unknown agent_silent")
        await polled.until("down timeout", "unknown agent_silent")
        stp.server.signal(signal.SIGCONT)
        await polled.until("up", "down asp_down")


async def test_our_own_stall_is_not_the_consoles_outage(stp):
    async with Rig({"host": stp.host}, NODE, timeout=0.2) as polled:
        asyncio.get_running_loop().call_soon(time.sleep, 0.5)
        assert await polled.verdicts() in (["up"], ["unknown overload"])


async def test_a_name_never_reaches_the_console(stp):
    inventory = inventory_of({"host": stp.host}, {"asp": ASP | {"asp": "peer1\nexit {instance}"}})
    report = await probe_once(inventory, "asp")
    assert [line for line in report.trace if line.startswith(">")][1:] == ["> show cs7 instance 0 asp"]
    assert (report.observation.state, report.observation.reason) == ("unknown", "no_such_instance")
    assert "peer1" in report.observation.detail.rpartition(":")[2]


async def test_a_missing_instance_is_explained_in_the_consoles_words(stp):
    async with Rig({"host": stp.host}, ASP | {"instance": "5"}) as polled:
        assert "No SS7 instance 5" in (await polled.poll())[0].detail


async def test_a_console_with_a_password_takes_only_the_right_one(tmp_path):
    stp = osmo_stp_pair(tmp_path, password="console-secret")
    with stp.server:
        for password, reason in (
            ("console-secret", ""),
            ("wrong-secret", "login_failed"),
            (None, "login_failed"),
        ):
            report = await probe_once(
                inventory_of({"host": stp.host, "password": password}, {"n": NODE}), "n"
            )
            assert (report.observation.state, report.observation.reason) == (
                "unknown" if reason else "up",
                reason,
            )
            assert "-secret" not in repr(report)


@pytest.mark.parametrize("legacy", [False, True])
async def test_asterisk_reports_its_linksets_after_one_login(legacy):
    async with Asterisk({1: "Up", 2: "Down"}, legacy) as pbx, Rig(pbx.agent, *LINKSETS) as polled:
        assert await polled.verdicts() == ["up", "down reported_down", "unknown no_such_instance"]
        pbx.linksets = {1: "Down", 2: "Up", 3: "Up"}
        assert await polled.verdicts() == ["down reported_down", "up", "up"]
        assert len(pbx.connections) == 1
        pbx.hang_up()
        assert await polled.verdicts() == ["down reported_down", "up", "up"]


@pytest.mark.parametrize(
    ("password", "may_command", "reason"),
    [
        ("wrong", True, "login_failed"),
        ("ami-secret", False, "access_denied"),
        ("a\r\nB: c", True, "no_secret"),
    ],
)
async def test_a_refusal_by_asterisk_is_unknown(password, may_command, reason):
    async with (
        Asterisk({1: "Up"}, may_command=may_command) as pbx,
        Rig(pbx.agent | {"password": password}, LINKSETS[0]) as polled,
    ):
        assert await polled.verdicts() == [f"unknown {reason}"]
        assert all("B" not in action for action in pbx.actions)
