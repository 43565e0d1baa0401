"""What polls of a real snmpd say of elements."""

import asyncio
import gc
import os
import resource
import signal
import time
import tracemalloc

import psutil
import pytest

from collector.devices.oid import SYS_UPTIME
from collector.probes.snmp.protocol.message import GET, GETBULK
from collector.probes.snmp.states.readings import (
    IF_DESCR,
)
from collector.runtime.clock import Clock
from collector.runtime.engine import Collector
from tests.support.agents import SILENCE_SECONDS, Relay, Rig, eventually, inventory_of, oids_in, request_in
from tests.support.processes import free_port
from tests.support.snmpd import LINKS, V3_USER, interface, snmpd

NODE = {}
UPLINK = {"interface": "Gi0/1"}
LINK = {"profile": "cisco-itp", "linkset": "ls1", "slc": "0"}
PSU = "1.3.6.1.4.1.9.9.13.1.5.1.3.1"


@pytest.mark.parametrize("credentials", [{"version": "1"}, {}, V3_USER], ids=["v1", "v2c", "v3"])
async def test_a_silent_agent_is_down_and_what_is_read_through_it_is_unknown(tmp_path, port, credentials):
    elements = NODE, {"interface": "lo"}, LINK, {"oid": PSU, "up": ["1"]}
    async with Rig({"port": port, **credentials}, *elements) as polled:
        with snmpd(tmp_path, port):
            assert await polled.verdicts() == ["up", "up", "up", "unknown no_such_instance"]
        assert await polled.verdicts() == ["down refused"] + ["unknown agent_silent"] * 3


@pytest.mark.parametrize("credentials", [{}, V3_USER], ids=["v2c", "v3"])
async def test_a_frozen_agent_times_out_and_then_recovers(agent, port, credentials):
    async with Rig({"port": port, **credentials}, NODE, LINK, timeout=SILENCE_SECONDS) as polled:
        await polled.until("up", "up")
        agent.signal(signal.SIGSTOP)
        assert await polled.verdicts() == ["down timeout", "unknown agent_silent"]
        agent.signal(signal.SIGCONT)
        await polled.until("up", "up")


async def test_an_agent_is_reached_by_name(agent, port):
    async with Rig({"host": "localhost", "port": port}, NODE) as polled:
        assert await polled.verdicts() == ["up"]


async def test_an_agent_is_reached_over_ipv6(tmp_path):
    port = free_port("::1")
    with snmpd(tmp_path, port, host="::1"):
        async with Rig({"host": "::1", "port": port}, NODE, LINK) as polled:
            assert await polled.verdicts() == ["up", "up"]


async def test_the_node_has_a_small_request_first_and_all_other_elements_share_one(agent, port, mib):
    mib.update(interface(1) | interface(2, "Gi0/2") | {PSU: 1})
    elements = NODE, UPLINK, {"interface": "Gi0/2"}, LINK, LINK | {"slc": "1"}, {"oid": PSU, "up": ["1"]}
    async with Relay(port) as relay, Rig({"port": relay.port}, *elements) as polled:
        inventory = polled.context.inventory
        assert len({target.probe.batch(inventory) for target in inventory.targets.values()}) == 1
        await polled.poll()
        relay.requests.clear()
        assert await polled.verdicts() == ["up"] * 6
        ping, _ = relay.requests
        assert oids_in(ping) == [SYS_UPTIME]


async def test_without_a_node_a_poll_is_one_request(agent, port):
    async with Relay(port) as relay, Rig({"port": relay.port}, LINK) as polled:
        await polled.poll()
        relay.requests.clear()
        assert await polled.verdicts() == ["up"]
        assert len(relay.requests) == 1


async def test_many_elements_are_asked_for_in_requests_that_fit_a_frame(agent, port, mib):
    mib.update({oid: v for n in range(1, 61) for oid, v in interface(n, f"e{n}", oper=1 + n % 2).items()})
    elements = [{"interface": f"e{n}"} for n in range(1, 61)]
    async with Relay(port) as relay, Rig({"port": relay.port}, *elements, NODE) as polled:
        assert await polled.verdicts() == ["down oper_down", "up"] * 30 + ["up"]
        assert max(map(len, relay.requests)) < 1400


async def test_a_restart_of_real_snmpd_is_no_outage(tmp_path, port):
    async with Rig({"port": port}, NODE, {"interface": "lo"}) as polled:
        for _ in range(2):
            with snmpd(tmp_path, port):
                assert [(seen.state, seen.inferred) for seen in await polled.poll()] == [("up", None)] * 2


async def test_an_interface_is_followed_when_its_index_moves(agent, port, mib):
    mib.update(interface(14))
    async with Rig({"port": port}, UPLINK) as polled:
        assert await polled.verdicts() == ["up"]
        mib.update(interface(14, "Gi0/9", oper=2) | interface(16, changed=99999))
        (seen,) = await polled.poll()
        assert (seen.state, seen.inferred) == ("up", None)
        mib.update(interface(16, oper=7))
        assert await polled.verdicts() == ["down lower_layer_down"]


async def test_an_interface_that_was_shut_has_not_failed(agent, port, mib):
    mib.update(interface(1, admin=2, oper=2))
    async with Rig({"port": port}, UPLINK) as polled:
        assert await polled.verdicts() == ["shut admin_down"]


async def test_an_interface_is_known_by_its_description_unless_another_shares_it(agent, port, mib):
    names = {f"{IF_DESCR}.{n}": name for n, name in enumerate(["Gigabit0/1", "NIC", "NIC"], 1)}
    mib.update(interface(1) | names)
    async with Rig({"port": port}, {"interface": "Gigabit0/1"}, {"interface": "NIC"}) as polled:
        assert await polled.verdicts() == ["up", "unknown ambiguous_name"]


async def test_a_missing_interface_is_looked_for_ever_less_often_until_it_appears(agent, port, mib):
    mib.update(interface(1, "Gi0/11"))
    async with Relay(port) as relay, Rig({"port": relay.port}, UPLINK) as polled:
        for _ in range(40):
            (seen,) = await polled.poll(after=1)
        assert (seen.reason, "did you mean 'Gi0/11'" in seen.detail) == ("no_such_interface", True)
        assert sum(request_in(each).kind == GETBULK for each in relay.requests) < 30
        mib.update(interface(2))
        assert await polled.verdicts(after=60) == ["up"]


async def test_an_interface_whose_row_vanishes_is_down_only_if_asked_and_the_table_is_served(
    agent, port, mib
):
    card = interface(2) | {PSU: 1}
    mib.update(interface(1, "Gi1/1") | card)
    strict = {"missing": "down"}
    async with Rig({"port": port}, UPLINK, UPLINK | strict, {"oid": PSU, "up": ["1"]} | strict) as polled:
        assert await polled.verdicts() == ["up"] * 3
        mib.update(dict.fromkeys(card))
        for _ in range(2):
            assert await polled.verdicts() == ["unknown no_such_interface", "down no_row", "down no_row"]
        mib.update(interface(7) | {PSU: 1})
        assert await polled.verdicts(after=1) == ["up"] * 3
        mib.update(dict.fromkeys(interface(1) | interface(7)))
        assert await polled.verdicts() == ["unknown no_such_interface"] * 2 + ["up"]


async def test_a_slow_search_does_not_hold_up_the_other_elements(agent, port, mib):
    mib.update(interface(1))
    held = True

    def hold_walks(datagram):
        return b"" if held and request_in(datagram).kind != GET else None

    async with Relay(port, hold_walks) as relay, Rig({"port": relay.port}, NODE, UPLINK, timeout=2) as polled:
        assert await polled.verdicts() == ["up", "unknown looking_up"]
        held = False
        await polled.until("up", "up")


async def test_a_value_means_what_its_lists_say_and_nothing_else(agent, port, mib):
    element = {"oid": f".{PSU}", "up": ["1", "ok"], "down": ["-3", "0x00ff"], "shut": ["5"]}
    async with Rig({"port": port}, element) as polled:
        for value, verdict in [
            (1, "up"),
            ("ok", "up"),
            (-3, "down reported_down"),
            (b"\0\xff", "down reported_down"),
            (5, "shut admin_down"),
            (9, "unknown unlisted_value"),
            (None, "unknown no_such_instance"),
        ]:
            mib.update({PSU: value})
            assert await polled.verdicts() == [verdict]


async def test_without_a_down_list_any_other_value_is_down(agent, port, mib):
    mib.update({PSU: 9})
    async with Rig({"port": port}, {"oid": PSU, "up": ["1"]}) as polled:
        assert await polled.verdicts() == ["down reported_down"]


async def test_a_lack_of_file_descriptors_is_not_an_outage(agent, port):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    async with Rig({"port": port}, NODE, LINK) as polled:
        resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
        try:
            verdicts = await polled.verdicts()
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)
        assert verdicts == ["unknown no_descriptors"] * 2
        assert await polled.verdicts() == ["up", "up"]


async def test_our_own_stall_is_not_an_outage(agent, port):
    async with Rig({"port": port}, NODE, timeout=SILENCE_SECONDS) as polled:
        asyncio.get_running_loop().call_soon(time.sleep, 1.2 * SILENCE_SECONDS)
        assert await polled.verdicts() == ["up"]


async def test_a_reply_that_waits_for_its_turn_to_be_read_is_not_an_outage(agent, port, monkeypatch):
    monkeypatch.setattr("collector.net.socket_readers.Readers._serve", lambda readers: time.sleep(0.01))
    async with Rig({"port": port}, NODE, timeout=3 * SILENCE_SECONDS) as polled:
        assert await polled.verdicts() == ["up"]


async def test_a_missing_secret_is_not_an_outage(port):
    assert "AVAILD_UNSET" not in os.environ
    async with Rig({"port": port, "community": "${AVAILD_UNSET}"}, NODE) as polled:
        (seen,) = await polled.poll()
    assert (seen.state, seen.reason, "AVAILD_UNSET" in seen.detail) == ("unknown", "no_secret", True)


async def test_a_thousand_reloads_leave_memory_and_descriptors_flat(agent, port):
    collector = Collector(lambda change: None, Clock())
    traps = {"listen": f"127.0.0.2:{port}"}

    async def reload(numbers):
        for n in numbers:
            settings = {"port": port, **(V3_USER if n % 2 else {})}
            elements = {"node": NODE, f"link{n}": {"oid": LINKS[0], "up": ["1"]}}
            await collector.apply(inventory_of(settings, elements, interval=0.05, traps=traps))
            await asyncio.sleep(0)
            if n % 25 == 24:
                await eventually(lambda name=f"link{n}": collector.status(name).state == "up")
        gc.collect()
        return psutil.Process().num_fds(), tracemalloc.get_traced_memory()[0]

    try:
        await reload(range(50))
        tracemalloc.start()
        descriptors, memory = await reload(range(50, 100))
        descriptors_after, memory_after = await reload(range(100, 1000))
    finally:
        tracemalloc.stop()
        await collector.stop()
    assert descriptors_after <= descriptors + 2
    assert memory_after - memory < 200_000
