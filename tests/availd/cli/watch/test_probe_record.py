"""`availd probe --record`: a recording holds no address or secret, and replays to the same verdict."""

import asyncio
from ipaddress import IPv4Address

import pytest
from typer.testing import CliRunner

from availd.cli import app
from availd.errors import InputError
from collector.devices.oid import SYS_UPTIME
from collector.probes.snmp.states.readings import IF_NAME
from tests.support.asterisk import Asterisk
from tests.support.daemon import write_config
from tests.support.freeswitch import PASSWORD, FreeSwitch
from tests.support.kamailio import dispatcher
from tests.support.osmo_stp import osmo_stp_pair
from tests.support.processes import free_port
from tests.support.replay import replay
from tests.support.snmpd import V3_USER, Mib, ObjectId, Ticks, interface, snmpd

PEER, OTHER_PEER = bytes([10, 77, 66, 55]), b"M7BX"  # The second is 77.55.66.88, and looks like text.
SCTP, BGP, OWN = "1.3.6.1.2.1.104.1", "1.3.6.1.2.1.15.3.1", "1.3.6.1.4.1.32473.1.1"
ACME, ALARM = "1.3.6.1.4.1.9148.3.2.1.2.2.1", "1.3.6.1.4.1.5003.11.1.1.1.1"
LINKSET = "to-10.77.66.55"


def dotted(octets):
    return ".".join(map(str, octets))


VALUES = {
    SYS_UPTIME: Ticks(500),
    **interface(7, "uplink to sbc.carrier.net", oper=2),
    f"{IF_NAME}.8": "noc test-auth-pass",
    "1.3.6.1.2.1.31.1.1.1.2.7": "the next column",
    f"1.3.6.1.4.1.9.9.336.1.5.1.1.6.0.{len(LINKSET)}.{dotted(LINKSET.encode())}": 3,
    "1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1.2.1": bytes.fromhex("80000001"),
    f"{SCTP}.1.1.0": 1,
    f"{ACME}.2.4": "sbc.carrier.net",
    f"{ACME}.22.4": 1,
    f"{ALARM}.3.9": ObjectId("1.3.6.1.4.1.5003.9.10.1.21.2.0.9"),
    f"{ALARM}.6.9": b"Proxy Set Alarm Proxy Set 2: Proxy lost.\r\n10.77.66.55:5060",
    f"{ALARM}.7.9": "Board#1/ProxyConnection#2",
    f"{ALARM}.8.9": 4,
    **{f"{SCTP}.3.1.{column}.60": value for column, value in {3: 2905, 4: 2906, 6: OTHER_PEER, 8: 4}.items()},
    f"{SCTP}.5.1.3.60.1.4.{dotted(PEER)}": 1,
    f"{BGP}.2.{dotted(PEER)}": 6,
    f"{BGP}.7.{dotted(PEER)}": IPv4Address(PEER),
    f"{OWN}.3.5.{dotted(PEER)}.9": 1,
}
PROFILES = {
    "own": {
        "objects": {
            "peer": {
                "oid": f"{OWN}.3",
                "index": {"card": "number", "address": "address", "port": "number"},
                "up": [1],
            }
        }
    }
}
PRIVATE = ["77.66", "77.55", PEER.hex(), "M7BX", dotted(b"77.66"), "carrier", "test-", "noc", "next column"]


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("device"), free_port()
    with snmpd(folder, port, mib=Mib(folder, VALUES)):
        yield {"port": port, **V3_USER}


def record(folder, agent, kind, file="recording.yaml", **settings):
    settings |= {} if kind == "tcp" else {"agent": "stp"}
    config = write_config(
        folder,
        agents={"stp": {"host": "127.0.0.1"} | agent},
        profiles=PROFILES,
        elements={"it": {kind: settings, "timeout": "20s"}},
    )
    command = ["probe", str(config), "it", "--record", str(folder / file)]
    return CliRunner().invoke(app, command, catch_exceptions=False)


async def check(folder, agent, kind, settings, state, private):
    result = await asyncio.to_thread(record, folder, agent, kind, **settings)
    assert f"it is {state}" in result.stdout
    text = (folder / "recording.yaml").read_text()
    assert [word for word in private if word in text] == []
    now, recorded = await replay(folder / "recording.yaml", folder / "replay")
    assert now == recorded
    assert now["state"] == state


def association(address):
    return {"profile": "sctp-mib", "local_port": 2905, "remote_port": 2906, "remote_address": dotted(address)}


@pytest.mark.parametrize(
    ("kind", "settings", "state"),
    [
        ("snmp", {"interface": "uplink to sbc.carrier.net"}, "down"),
        ("snmp", {"oid": f"{BGP}.2.{dotted(PEER)}", "up": [6]}, "up"),
        ("snmp", {"oid": f"{BGP}.7.{dotted(PEER)}", "up": [dotted(PEER)]}, "up"),
        ("ss7", {"profile": "cisco-itp", "linkset": LINKSET}, "down"),
        ("device", {"profile": "sonus", "link": 1}, "down"),
        ("device", {"profile": "acme-packet", "session_agent": "sbc.carrier.net"}, "down"),
        ("device", {"profile": "audiocodes", "proxy_set": 2}, "down"),
        ("device", {"profile": "audiocodes", "object": "proxy"}, "down"),
        ("device", association(PEER), "up"),
        ("device", association(OTHER_PEER), "up"),
        ("device", {"profile": "own", "card": 5, "address": dotted(PEER), "port": 9}, "up"),
    ],
)
async def test_snmp_replays(tmp_path, agent, kind, settings, state):
    await check(tmp_path, agent, kind, settings, state, PRIVATE)


async def test_a_console_replays(tmp_path):
    stp = osmo_stp_pair(tmp_path, password="let-me-in")
    agent, settings = {"host": stp.host, "password": "let-me-in"}, {"profile": "osmo-stp", "asp": "peer1"}
    with stp.server:
        await check(tmp_path, agent, "device", settings, "down", ["let-me-in", stp.host[:-1]])


async def test_ami_replays(tmp_path):
    async with Asterisk({4: "Up"}) as pbx:
        await check(
            tmp_path, pbx.agent, "device", {"profile": "asterisk", "linkset": 4}, "up", ["ami-secret"]
        )


async def test_an_event_socket_replays(tmp_path):
    settings = {"profile": "freeswitch", "gateway": "sbc.carrier.net"}
    async with FreeSwitch({"sbc.carrier.net": "DOWN"}) as switch:
        await check(tmp_path, switch.agent, "device", settings, "down", [PASSWORD, "carrier"])


async def test_json_replays(tmp_path):
    port, uri = free_port(), "sip:4930123@127.0.23.9:5062"
    settings = {"profile": "kamailio", "destination": uri}
    with dispatcher(tmp_path, port, ["1 sip:127.0.23.8:5062 0", f"1 {uri} 4"]):
        await check(tmp_path, {"port": port}, "device", settings, "shut", ["127.0", "4930123"])


def test_no_file_is_written_for_an_agent_that_does_not_answer(tmp_path):
    result = record(tmp_path, {"port": free_port()}, "snmp")
    assert result.exit_code == 1
    assert "no answer to keep" in result.stderr
    assert not (tmp_path / "recording.yaml").exists()


def test_what_cannot_be_recorded_or_written_is_explained(tmp_path, agent):
    with pytest.raises(InputError, match="polls no agent"):
        record(tmp_path, agent, "tcp", host="127.0.0.1", port=agent["port"])
    with pytest.raises(InputError, match="this is the configuration"):
        record(tmp_path, agent, "snmp", "availd.yaml")
    with pytest.raises(InputError, match="cannot be written"):
        record(tmp_path, agent, "snmp", "no/folder.yaml")
