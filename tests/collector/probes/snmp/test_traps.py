"""Traps and informs from Net-SNMP's own tools."""

import asyncio
import contextlib
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.devices.agents import Agent
from collector.probes.snmp.protocol import ber, message, usm
from collector.probes.snmp.protocol.notifications import Sender
from collector.runtime.clock import Clock
from collector.runtime.engine import Collector
from tests.support.agents import Rig, eventually, inventory_of
from tests.support.processes import free_port
from tests.support.snmpd import LINKS, V3_USER, snmpset, tool

LINK_TRAP = "1.3.6.1.4.1.9.9.336.0.2"
V2_TRAP = ["", LINK_TRAP, LINKS[0], "i", "2"]
V1_TRAP = ["1.3.6.1.4.1.9.9.336", "127.0.0.1", "6", "2", "", LINKS[0], "i", "2"]
V3 = ["-v3", "-unoc", "-lauthPriv", "-aSHA-256", "-Atest-auth-pass", "-xAES", "-Xtest-privacy-pass"]
ENGINE = "-e0x8000000001020304"
COMMUNITY = {"community": "secret"}


@pytest.fixture
def listen():
    return f"127.0.0.1:{free_port()}"


@pytest.fixture
def send(listen, tmp_path):
    def send(program, *options):
        payload = V1_TRAP if "-v1" in options else V2_TRAP
        return asyncio.to_thread(tool, program, *options, listen, *payload, folder=tmp_path / "tool")

    return send


def datagram_to(listen, datagram, times=1):
    host, port = listen.split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        for _ in range(times):
            udp.sendto(datagram, (host, int(port)))


def trap_pdu():
    return message.encode_pdu(message.TRAP, 1, [(message.TRAP_OID, ber.oid("1.3.6.1.6.3.1.1.5.1"))])


@pytest.mark.parametrize(
    ("credentials", "command"),
    [
        (COMMUNITY, ["snmptrap", "-v1", "-csecret"]),
        (COMMUNITY, ["snmptrap", "-v2c", "-csecret"]),
        (COMMUNITY, ["snmpinform", "-v2c", "-csecret", "-t5", "-r1"]),
        (V3_USER, ["snmptrap", *V3, ENGINE]),
        (V3_USER, ["snmpinform", *V3, "-t5", "-r1"]),
        (V3_USER | {"trap_community": "secret"}, ["snmptrap", "-v2c", "-csecret"]),
        (COMMUNITY | {"host": "127.0.0.9", "trap_sources": ["127.0.0.1"]}, ["snmptrap", "-v2c", "-csecret"]),
    ],
)
async def test_a_trap_or_inform_causes_a_poll(listen, send, credentials, command):
    async with Rig(credentials, {}, traps={"listen": listen}) as polled:
        done = await send(*command)
        assert done.returncode == 0, done.stderr
        await eventually(lambda: polled.hurried)
        assert polled.traps("accepted") == 1


async def test_an_inform_to_a_configured_engine_id_learns_our_time(listen, send):
    async with Rig(V3_USER, {}, traps={"listen": listen, "engine_id": ENGINE[4:]}) as polled:
        assert (await send("snmpinform", *V3, ENGINE, "-t5", "-r1")).returncode == 0
        assert polled.traps("accepted") == 1


@pytest.mark.parametrize(
    ("credentials", "options", "result"),
    [
        (COMMUNITY, ["-v1", "-cpublic"], "bad_credentials"),
        (COMMUNITY, ["-v2c", "-cpublic"], "bad_credentials"),
        (COMMUNITY, [*V3, ENGINE], "bad_credentials"),
        (V3_USER, ["-v2c", "-cpublic"], "bad_credentials"),
        (V3_USER, [*V3, ENGINE, "-Awrong-secret"], "bad_credentials"),
        (V3_USER, [*V3, ENGINE, "-Xwrong-secret"], "bad_credentials"),
        (V3_USER, ["-v3", "-unoc", "-lnoAuthNoPriv", ENGINE], "bad_credentials"),
        (COMMUNITY | {"host": "127.0.0.9"}, ["-v2c", "-csecret"], "unknown_source"),
    ],
)
async def test_a_trap_needs_an_agents_address_and_credentials(listen, send, credentials, options, result):
    async with Rig(credentials, {}, traps={"listen": listen}) as polled:
        await send("snmptrap", *options)
        await eventually(lambda: polled.traps(result))
        assert not polled.hurried


async def test_a_v3_trap_from_before_a_reboot_is_refused(listen, send):
    async with Rig(V3_USER, {}, traps={"listen": listen}) as polled:
        for boots in 5, 4:
            await send("snmptrap", *V3, ENGINE, f"-Z{boots},1000")
        await eventually(lambda: polled.traps("bad_credentials"))
        assert polled.traps("accepted") == 1


async def test_a_storm_is_cut_to_the_burst_and_to_a_poll_a_second(listen):
    async with Rig({}, {}, traps={"listen": listen, "burst": 5, "per_second": 0.001}) as polled:
        datagram_to(listen, message.encode_community("2c", b"public", trap_pdu()), times=50)
        await eventually(lambda: polled.traps("rate_limited") == 45 and polled.hurried >= 2)
        assert polled.traps("accepted") == 5
        assert polled.hurried < 5


async def test_a_port_in_use_is_logged_once_and_polling_goes_on(agent, port, caplog):
    async with Rig({"port": port}, {}, traps={"listen": f"127.0.0.1:{port}"}) as polled:
        assert await polled.verdicts() == ["up"]
    assert caplog.text.count("cannot receive traps") == 1


async def test_a_trap_hastens_the_log_and_a_lost_one_leaves_nothing_stuck(agent, port, listen, send):
    changes = []
    collector = Collector(changes.append, Clock())
    link = {"link": {"profile": "cisco-itp", "linkset": "ls1", "slc": "0"}}
    try:
        await collector.apply(inventory_of({"port": port}, link, interval=3600, traps={"listen": listen}))
        snmpset(port, LINKS[0], 3)
        await send("snmptrap", "-v2c", "-cpublic")
        await eventually(lambda: changes and changes[-1].state == "shut")
        await collector.apply(inventory_of({"port": port}, link, interval=0.1, traps={"listen": listen}))
        snmpset(port, LINKS[0], 1)
        await eventually(lambda: changes[-1].state == "up")
    finally:
        await collector.stop()


def sealed(credentials):
    user = usm.User(Agent(host="127.0.0.1", **credentials))
    return user.seal(trap_pdu(), 1, usm.Engine(b"engine", 1, 1), user.level)


def test_a_message_under_3des_is_read_back():
    credentials = V3_USER | {"privacy": {"protocol": "3des", "password": "test-privacy-pass"}}
    trap, _ = Sender(Agent(host="127.0.0.1", **credentials)).read(sealed(credentials), usm.Engine())
    assert trap.oid == "1.3.6.1.6.3.1.1.5.1"


@given(
    st.sampled_from([{}, {"user": "noc"}, V3_USER]), st.lists(st.tuples(st.integers(0), st.integers(0, 255)))
)
def test_a_damaged_trap_is_refused_or_read_and_a_signed_one_is_never_altered(credentials, damage):
    whole = sealed(credentials) if credentials else message.encode_community("2c", b"public", trap_pdu())
    datagram = bytearray(whole)
    for position, byte in damage[:3]:
        datagram[position % len(datagram)] = byte
    with contextlib.suppress(ber.MalformedError, usm.UnauthenticError):
        trap, _ = Sender(Agent(host="127.0.0.1", **credentials)).read(bytes(datagram), usm.Engine(b"ours!"))
        assert trap is None or "auth" not in credentials or datagram == whole


def test_an_inform_is_acknowledged_whatever_its_flag_says():
    agent, ours = Agent(host="127.0.0.1", **V3_USER), usm.Engine(b"ours!", 1, 1)
    user = usm.User(agent)
    trap, reply = Sender(agent).read(
        user.seal(bytes([message.INFORM]) + trap_pdu()[1:], 1, ours, user.level), ours
    )
    assert trap
    assert user.open(usm.decode(reply))[1][0] == message.RESPONSE
