"""The osmo-stp console, against the real program; AMI and the event socket, against simulations."""

import asyncio
import re
import signal
import socket
import time

import psutil
import pytest

from collector.probes.device.profile import built_in
from collector.runtime.one_off import probe_once
from tests.support.agents import SILENCE_SECONDS, Rig, inventory_of
from tests.support.asterisk import Asterisk, Simulated
from tests.support.freeswitch import FreeSwitch
from tests.support.osmo_stp import M3uaPeer, osmo_stp_pair, stock_stp
from tests.support.replay import SERVERS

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


async def test_with_stock_settings_a_point_code_is_followed_though_its_name_passes_on(tmp_path):
    stp, host = stock_stp(tmp_path)
    msc, bsc, other_instance, by_name = (
        {"profile": "osmo-stp"} | keys
        for keys in (
            {"dpc": "0.23.1"},
            {"dpc": "0-023-3"},
            {"dpc": "0.23.1", "instance": "5"},
            {"as": "as-rkm-1"},
        )
    )
    gone, unknown = "down no_row", "unknown no_such_instance"
    with stp:
        async with Rig({"host": host}, msc, bsc, other_instance, by_name) as polled:
            assert await polled.verdicts() == [gone, gone, unknown, unknown]
            with M3uaPeer(host, "0.23.1"):
                assert await polled.verdicts() == ["up", gone, unknown, "up"]
                async with Rig({"host": host}, msc | {"dpc": "185"}) as in_another_format:
                    assert await in_another_format.verdicts() == [unknown]
            await polled.until(gone, gone, unknown, unknown)
            with M3uaPeer(host, "0.23.3") as peer:
                assert await polled.verdicts() == [gone, "up", unknown, "up"]
                assert "the next peer may get" in (await polled.poll())[3].warning
                peer.ask(peer.ASPIA)
                assert (await polled.poll())[1].state == "down"
                with M3uaPeer(host, "0.23.3"):  # One working server of a point code is enough.
                    assert (await polled.poll())[1].state == "up"


async def test_release_1_6_lists_its_configuration_and_has_nothing_shut(stp):
    report = await probe_once(inventory_of({"host": stp.host}, {"asp": ASP}), "asp")
    section = built_in()["osmo-stp"].objects["asp"].shut_when[0].section
    matches = (re.match(section, line.strip()) for line in report.replies.outputs["show cs7 config"])
    assert [match.groups() for match in matches if match] == [("0", None), (None, "peer1")]
    assert report.observation.state == "down"


async def test_an_asp_that_release_2_has_shut_is_shut():
    """The outputs follow ss7_asp_vty.c of release 2.2, which Debian 12 does not have."""
    states = {"a": "ASP_DOWN", "b": "ASP_DOWN", "c": "uninitialized", "d": "ASP_ACTIVE"}
    configuration = []
    for instance, shut in (0, "ac"), (1, "b"):
        configuration += [f"cs7 instance {instance}"]
        for name in states:
            configuration += [f" asp {name} 2905 2905 m3ua", f"  {'no ' * (name not in shut)}shutdown"]
        configuration += [" as all m3ua", "  asp b"]
    outputs = {
        "show cs7 instance 0 asp": [
            "------------",
            *(f"{name}  all  {states[name]}  m3ua" for name in states),
        ],
        "show cs7 config": configuration,
    }
    profile = built_in()["osmo-stp"].model_dump(mode="json", exclude_defaults=True)
    asps = [ASP | {"asp": name} for name in states]
    async with (
        SERVERS["console"](profile, outputs) as agent,
        Rig(agent, *asps, profiles={"osmo-stp": profile}) as polled,
    ):
        assert await polled.verdicts() == ["shut admin_down", "down asp_down", "shut admin_down", "up"]
        outputs["show cs7 config"] = ["% Unknown command."]
        assert await polled.verdicts() == ["down asp_down", "down asp_down", "unknown unlisted_value", "up"]


async def test_an_ipa_peer_that_hangs_in_its_handshake_is_down(stp):
    client = stp.client.folder.joinpath("osmo-stp.cfg").read_text()
    port, source_port = map(int, re.search(r"asp \S+ (\d+) (\d+) ipa", client).groups())
    source = stp.host.removesuffix("1") + "2", source_port
    with socket.create_connection((stp.host, port), source_address=source):
        async with Rig({"host": stp.host}, ASP) as polled:
            await polled.until("down handshake")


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


@pytest.mark.parametrize("legacy", [False, True])
async def test_an_aor_is_up_while_any_of_its_contacts_is(legacy):
    first, second = "carrier/sip:192.0.2.1", "carrier/sip:192.0.2.2"
    aor = {"profile": "asterisk", "aor": "carrier"}
    async with Asterisk({}, legacy) as pbx, Rig(pbx.agent, aor, aor | {"uri": "sip:192.0.2.1"}) as polled:
        for pbx.contacts, verdicts in [
            ({first: "Unavail", second: "Avail"}, ["up", "down unreachable"]),
            ({first: "Unavail", second: "Unavail", "other/sip:a": "Avail"}, ["down unreachable"] * 2),
            ({f"{second};{'x' * 40}": "Avail"}, ["up", "down no_row"]),
            ({first: "NonQual"}, ["unknown unlisted_value"] * 2),
            ({}, ["down no_row"] * 2),
            (None, ["unknown no_such_instance"] * 2),
        ]:
            assert await polled.verdicts() == verdicts


async def test_freeswitch_reports_its_gateways_after_one_login():
    gateways = [{"profile": "freeswitch", "gateway": name} for name in "abc"]
    async with FreeSwitch({"a": "UP", "b": "DOWN"}) as pbx, Rig(pbx.agent, *gateways) as polled:
        assert await polled.verdicts() == ["up", "down reported_down", "unknown no_such_instance"]
        pbx.gateways = {"c": "UP", "b": "ODD", "a": "DOWN"}
        assert await polled.verdicts() == ["down reported_down", "unknown unlisted_value", "up"]
        assert "ODD" in (await polled.poll())[1].detail
        pbx.gateways = {"a": "UP (ping)", "b": "DOWN (ping)", "c": "UP (odd)"}
        assert await polled.verdicts() == ["up", "down reported_down", "unknown unlisted_value"]
        assert len(pbx.connections) == 1
        pbx.hang_up()
        pbx.gateways = None
        assert "Command not found" in (await polled.poll())[0].detail


@pytest.mark.parametrize(("admits", "reason"), [(True, "login_failed"), (False, "access_denied")])
async def test_a_refusal_by_freeswitch_is_unknown(admits, reason):
    async with FreeSwitch({}, admits) as pbx:
        node = {"n": {"profile": "freeswitch", "object": "node"}}
        report = await probe_once(inventory_of(pbx.agent | {"password": "wrong-secret"}, node), "n")
    assert (report.observation.state, report.observation.reason) == ("unknown", reason)
    assert "-secret" not in repr(report)


@pytest.mark.parametrize("profile", ["freeswitch", "kamailio"])
async def test_a_port_of_another_protocol_is_unknown(profile):
    class Other(Simulated):
        async def _serve(self, reader, writer):
            self.connections.append(writer)
            writer.write(b"SSH-2.0-OpenSSH_9.2\r\n\r\n")

    async with (
        Other(password="a") as other,
        Rig(other.agent, {"profile": profile, "object": "node"}) as polled,
    ):
        assert await polled.verdicts() == ["unknown bad_reply"]
