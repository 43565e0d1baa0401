import dataclasses

import pytest

from collector.devices.oid import SYS_UPTIME
from collector.discover import DiscoveryError, Filters, discover, survey
from collector.probe import Target
from collector.probes.device.probe import Ss7Probe
from collector.probes.snmp.probe import SnmpProbe
from collector.probes.snmp.states.readings import IF_DESCR, IF_NAME, IF_OPER, IF_TYPE
from collector.runtime.one_off import probe_once
from tests.support.agents import SILENCE_SECONDS, Relay, Rig, inventory_of, request_in, response_to
from tests.support.asterisk import Asterisk
from tests.support.osmo_stp import osmo_stp_pair
from tests.support.processes import free_port
from tests.support.snmpd import V3_USER, Mib, Ticks, snmpd


async def states_of(inventory, elements):
    """Poll the elements as they would be once pasted into the configuration."""
    targets = {}
    for name, element in elements.items():
        kind = SnmpProbe if "snmp" in element else Ss7Probe
        probe = kind(**{key: str(value) for key, value in element[kind.kind].items()})
        probe.check(inventory)
        targets[name] = Target(name, probe, timeout=10)
    inventory = dataclasses.replace(inventory, targets=targets)
    return {name: (await probe_once(inventory, name)).observation.state for name in targets}


@pytest.mark.parametrize("credentials", [{"version": "1"}, {"community": "public"}, V3_USER])
async def test_what_is_found_over_snmp_can_be_polled(tmp_path, credentials):
    values = {SYS_UPTIME: Ticks(1), "1.3.6.1.2.1.10.18.6.1.10.4": 1}
    for row, (name, description, kind) in enumerate([("lo", "lo", 24), ("e0", "x", 6), ("", "old", 6)], 1):
        columns = {IF_NAME: name or None, IF_DESCR: description, IF_TYPE: kind, IF_OPER: 1}
        values |= {f"{column}.{row}": value for column, value in columns.items()}
    association = {3: 2905, 4: 2906, 6: bytes([192, 0, 2, 7]), 8: 4}
    values |= {f"1.3.6.1.2.1.104.1.3.1.{column}.77": value for column, value in association.items()}
    port = free_port()
    inventory = inventory_of({"port": port, **credentials})
    with snmpd(tmp_path, port, mib=Mib(tmp_path, values)):
        elements = await discover(inventory, "a", timeout=10)
        names = ["e0", "old", "link/ls1/0", "link/ls1/1", "linkset/ls1", "bearer/4"]
        names.append("association/2905/2906/192.0.2.7")
        assert await states_of(inventory, elements) == dict.fromkeys(["a", *(f"a/{n}" for n in names)], "up")
    assert elements["a"] == {"snmp": {"agent": "a"}}
    assert elements["a/link/ls1/1"] == {
        "ss7": {"agent": "a", "profile": "cisco-itp", "linkset": "ls1", "slc": 1},
        "behind": "a",
        "labels": {"linkset": "a/ls1"},
    }


async def test_what_is_found_on_a_console_can_be_polled(tmp_path):
    stp = osmo_stp_pair(tmp_path)
    inventory = inventory_of({"host": stp.host, "port": stp.port})
    with stp.server:
        states = await states_of(inventory, await discover(inventory, "a", timeout=10))
    assert states == {"a": "up", "a/asp/peer1": "down", "a/as/peer1": "down", "a/destination/0.0.2": "down"}


async def test_a_dynamic_asp_is_left_out_for_its_as(tmp_path):
    stp = osmo_stp_pair(tmp_path, dynamic=True)
    agent = {"host": stp.host, "port": stp.port}
    with stp.server, stp.client:
        async with Rig(agent, {"profile": "osmo-stp", "asp": "asp-dyn-0"}) as polled:
            await polled.until("up")
            assert list(await discover(inventory_of(agent), "a", timeout=10)) == [
                "a",
                "a/as/peer1",
                "a/destination/0.0.2",
            ]
            stp.client.kill()
            await polled.until("unknown no_such_instance")
            assert "its point code" in (await polled.poll())[0].detail


async def test_asterisks_linksets_are_found():
    async with Asterisk({1: "Up", 4: "Down"}) as pbx:
        inventory = inventory_of(pbx.agent)
        states = await states_of(inventory, await discover(inventory, "a", timeout=10))
    assert states == {"a": "up", "a/linkset/1": "up", "a/linkset/4": "down"}


async def test_a_wrong_community_or_name_is_explained(tmp_path):
    port = free_port()
    inventory = inventory_of({"port": port, "community": "wrong"})
    with snmpd(tmp_path, port), pytest.raises(DiscoveryError, match="wrong community"):
        await discover(inventory, "a", SILENCE_SECONDS)
    with pytest.raises(DiscoveryError, match="did you mean 'a'"):
        await discover(inventory, "aa")


async def test_tables_that_an_agent_fails_on_do_not_cost_its_interfaces(tmp_path):
    def fail_on_cisco_hardware(datagram):
        request = request_in(datagram)
        is_hardware = request.bindings[0][0].startswith(("1.3.6.1.4.1.9.9.13.", "1.3.6.1.4.1.9.9.117."))
        return response_to(request, error=5, index=1) if is_hardware else None

    values, port = {SYS_UPTIME: Ticks(1), f"{IF_NAME}.1": "e0", f"{IF_OPER}.1": 1}, free_port()
    with snmpd(tmp_path, port, mib=Mib(tmp_path, values)):
        async with Relay(port, fail_on_cisco_hardware) as relay:
            result = await survey(
                inventory_of({"port": relay.port, "community": "public"}), ["a"], Filters(), 10
            )
    assert "a/e0" in result.found[0].elements
    assert "1.3.6.1.4.1.9.9.117.1.1.2.1.2 could not be read" in result.found[0].notes[0]
