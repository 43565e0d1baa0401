"""Every SNMP profile against real snmpd, which serves the vendor's objects. The OIDs are written out here."""

import ipaddress
import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pysnmp.proto.rfc1902 import ObjectName

from collector.probes.device.snmp_readings import decode_index, encode_index
from collector.runtime.one_off import probe_once
from tests.support.agents import Rig, inventory_of
from tests.support.processes import ROOT, free_port
from tests.support.snmpd import Counter, Mib, ObjectId, Ticks, snmpd

C = "1.3.6.1.4.1.9.9"
UPTIME = "1.3.6.1.2.1.1.3.0"
LINK_ROW = "0.3.108.115.50.4"
LINK = {"profile": "cisco-itp", "linkset": "ls2", "slc": "4"}
LINK_STATE, FAILURES, SECONDS = (f"{C}.336.1.6.1.1.{column}.{LINK_ROW}" for column in (3, 20, 28))
LINKSET_STATE = f"{C}.336.1.5.1.1.6.0.3.108.115.50"
MTP3, TRUNKS = "1.3.6.1.4.1.2879.2.5.3.3.1", "1.3.6.1.4.1.2879.2.2.3.1.1"
SONUS = f"{MTP3}.4.3.1"
A, P = "1.3.6.1.4.1.5003.9.10.12.1", "1.3.6.1.4.1.9148.3.2.1"
ASSOCIATION = {
    "profile": "sctp-mib",
    "local_port": "2905",
    "remote_port": "2906",
    "remote_address": "192.0.2.7",
}
ESTABLISHED_COUNT = "1.3.6.1.2.1.104.1.1.1.0"


@pytest.fixture
def mib(tmp_path):
    return Mib(tmp_path, {UPTIME: Ticks(100000)})


@pytest.fixture
def agent(tmp_path, mib):
    port = free_port()
    with snmpd(tmp_path, port, mib=mib):
        yield {"port": port}


@pytest.mark.parametrize(
    ("element", "oid", "verdicts", "admin"),
    [
        (
            LINK,
            LINK_STATE,
            {
                1: "up",
                2: "down failed",
                3: "shut admin_down",
                4: "down unavailable",
                9: "unknown unlisted_value",
            },
            {LINKSET_STATE: 2},
        ),
        (LINK | {"network": "n"}, f"{C}.336.1.6.1.1.3.1.110.3.108.115.50.4", {1: "up"}, None),
        (
            {"profile": "cisco-itp", "linkset": "ls2"},
            LINKSET_STATE,
            {1: "up", 2: "shut admin_down", 3: "down unavailable"},
            None,
        ),
        (
            {"profile": "cisco-itp", "as": "A"},
            f"{C}.253.1.8.1.1.4.1.65",
            {3: "up", 1: "down as_down", 2: "down inactive", 4: "down pending"},
            {f"{C}.253.1.8.1.1.3.1.65": 1},
        ),
        (
            {"profile": "cisco-itp", "asp": "BC", "as": "A"},
            f"{C}.253.1.9.1.1.2.2.66.67.1.65",
            {3: "up", 2: "up standby", 1: "down asp_down"},
            {f"{C}.253.1.5.1.1.6.2.66.67": 1},
        ),
        (
            {"profile": "cisco-itp", "dpc": "4177", "mask": "16383"},
            f"{C}.334.1.2.2.1.1.0.4177.16383",
            {2: "up", 4: "up restricted", 3: "down inaccessible", 1: "unknown unlisted_value"},
            None,
        ),
        (
            {"profile": "audiocodes", "link": "3"},
            "1.3.6.1.4.1.5003.9.10.12.1.3.21.1.7.3",
            {2: "up", 1: "down busy", 0: "shut admin_down"},
            None,
        ),
        (
            {"profile": "sonus", "link": "3"},
            f"{SONUS}.2.3",
            dict.fromkeys([b"\0", b"\x7f\xff\xff\xe0", b"\0\0\0\0\xff"], "up")
            | {(1 << 31 - bit).to_bytes(4): "down reported_down" for bit in (0, 28, 30, 31)}
            | {(1 << 31 | 1 << 31 - bit).to_bytes(4): "shut admin_down" for bit in (27, 29)}
            | {b"\x80": "down reported_down", 7: "unknown unlisted_value"},
            {f"{SONUS}.10.3": 1},
        ),
        (
            {"profile": "ds1", "line": "12"},
            "1.3.6.1.2.1.10.18.6.1.10.12",
            {1: "up", 2: "down reported_down", 96: "down reported_down"},
            None,
        ),
    ],
    ids=["link", "network", "linkset", "as", "asp", "destination", "audiocodes", "sonus", "ds1"],
)
async def test_a_profile_reads_each_value_as_its_mib_means_it(agent, mib, element, oid, verdicts, admin):
    async with Rig(agent, element) as polled:
        assert await polled.verdicts() == ["unknown no_such_instance"]
        for value, verdict in verdicts.items():
            mib.update({oid: value})
            assert await polled.verdicts() == [verdict], value
        for value in verdicts if admin else ():
            mib.update({oid: value} | admin)
            assert await polled.verdicts() == ["shut admin_down"]


def bits(*numbers):
    return sum(1 << 31 - number for number in numbers).to_bytes(4)


SHUT = "shut admin_down"
GATEWAY_STATES = {2: "up", 1: "down busy", 0: SHUT}
OBJECTS = [
    (
        {"profile": "cisco-itp", "mate": "m"},
        f"{C}.253.1.4.1.1.14.1.109",
        {3: "up", 2: "down closed", 4: "down failed", 5: "down closing", 1: "unknown unlisted_value"},
    ),
    ({"profile": "audiocodes", "linkset": "3"}, f"{A}.4.31.21.1.8.0.3", GATEWAY_STATES),
    ({"profile": "audiocodes", "node": "1", "route_set": "3"}, f"{A}.4.32.21.1.8.1.3", GATEWAY_STATES),
    (
        {"profile": "sonus", "destination": "3"},
        f"{MTP3}.3.3.1.2.3",
        {0: "up", 2: "up congested", 4: "up restricted", 3: "down inaccessible", 1: "down restarting"},
    ),
    (
        {"profile": "sonus", "route": "3"},
        f"{MTP3}.6.3.1.2.3",
        {bits(3, 4, 7): "up", bits(3, 6): "up", bits(): "unknown unlisted_value"}
        | dict.fromkeys([bits(1, 4), bits(3, 5), bits(1, 6)], "down reported_down"),
    ),
    (
        {"profile": "sonus", "trunk_group": "tg"},
        f"{TRUNKS}.3.1.2.8",
        {1: "up", 2: "down out_of_service", 3: "shut draining"},
    ),
    (
        {"profile": "acme-packet", "session_agent": "carrier-a.example"},
        f"{P}.2.2.1.22.7",
        {3: "up", 1: "down out_of_service", 0: SHUT, 4: "down over_constraints", 9: "unknown unlisted_value"},
    ),
    (
        {"profile": "acme-packet", "realm": "core"},
        f"{P}.2.4.1.30.2",
        {3: "up", 4: "down over_constraints", 7: "up load_reduced"},
    ),
    (
        {"profile": "acme-packet", "object": "ha"},
        f"{P}.1.4.0",
        {
            2: "up",
            3: "up standby",
            4: "down out_of_service",
            9: "down recovering",
            5: "unknown unlisted_value",
        },
    ),
]
NAMES = {f"{TRUNKS}.2.2.1.2.8": "tg", f"{P}.2.2.1.2.7": "carrier-a.example", f"{P}.2.4.1.2.2": "core"}


async def test_linksets_routes_trunks_and_pairs_are_read_as_their_mibs_mean(agent, mib):
    mib.update(NAMES)
    for element, oid, verdicts in OBJECTS:
        async with Rig(agent, element) as polled:
            assert await polled.verdicts() == ["unknown no_such_instance"], element
            for value, verdict in verdicts.items():
                mib.update({oid: value})
                assert await polled.verdicts() == [verdict], (element, value)


async def test_a_trace_leaves_out_what_follows_a_walked_column(agent, mib):
    mib.update(NAMES | {f"{P}.2.2.1.22.7": 3, f"{P}.2.2.1.23.7": "a-secret"})
    inventory = inventory_of(agent, {"e": {"profile": "acme-packet", "session_agent": "carrier-a.example"}})
    report = await probe_once(inventory, "e")
    assert report.observation.state == "up"
    assert f"{P}.2.2.1.22.7 = 3" in "".join(report.trace)
    assert "a-secret" not in repr(report)


async def test_what_its_operator_took_out_is_shut_and_what_the_far_end_did_is_down(agent, mib):
    details, asp = f"{C}.336.1.6.1.1.58.{LINK_ROW}", {"profile": "cisco-itp", "asp": "B", "as": "A"}
    mate, linkset, _, _, route, trunk_group = (element for element, _, _ in OBJECTS[:6])
    gateway_link, sonus_link = ({"profile": name, "link": "3"} for name in ("audiocodes", "sonus"))
    mib.update(NAMES | {oid: value for _, oid, all_ in OBJECTS for value in all_ if "down " in all_[value]})
    mib.update({LINK_STATE: 4, f"{C}.253.1.9.1.1.2.1.66.1.65": 1, f"{A}.3.21.1.7.3": 1})
    mib.update({f"{SONUS}.2.3": bits(0), f"{MTP3}.6.2.1.8.3": 5})
    cisco_route = {"profile": "cisco-itp", "dpc": "7", "mask": "16383", "cost": "1", "linkset": "r"}
    mib.update({f"{C}.334.1.2.3.1.6.0.7.16383.1.1.114": 4})
    for element, oid, shut, not_shut in [
        (cisco_route, f"{C}.336.1.5.1.1.6.0.1.114", [2], [3]),
        (LINK, details, [bits(12), bits(14), bits(13, 14)], [bits(13), bits(15), 12]),
        (asp, f"{C}.253.1.5.1.1.7.1.66", [1], [2]),
        (mate, f"{C}.253.1.4.1.1.6.1.109", [1], [2]),
        (gateway_link, f"{A}.3.21.1.12.3", [1], [0]),
        (gateway_link, f"{A}.3.22.1.3.3", [1], [0]),
        (gateway_link, f"{A}.3.22.1.7.3", [1, 3], [2, 0]),
        (linkset, f"{A}.4.31.21.1.9.0.3", [1], [0]),
        (sonus_link, f"{MTP3}.4.2.1.8.3", [1], [0]),
        (sonus_link, f"{MTP3}.4.2.1.9.3", [1], [0]),
        (route, f"{MTP3}.5.2.1.4.5", [0], [1, 2]),
        (trunk_group, f"{TRUNKS}.2.2.1.12.8", [1], [2]),
        (trunk_group, f"{TRUNKS}.2.2.1.13.8", [2], [1]),
    ]:
        async with Rig(agent, element) as polled:
            for value in *shut, *not_shut:
                mib.update({oid: value})
                assert (await polled.poll())[0].state == ("shut" if value in shut else "down"), (oid, value)


async def test_a_session_agent_is_followed_by_name_and_not_sought_while_it_is_down(agent, mib):
    element, names, states = OBJECTS[6][0], f"{P}.2.2.1.2", f"{P}.2.2.1.22"
    mib.update({f"{names}.7": "carrier-b.example", f"{states}.7": 3})
    async with Rig(agent, element) as polled:
        assert "did you mean 'carrier-b.example'" in (await polled.poll())[0].detail
        mib.update({f"{names}.8": "carrier-a.example", f"{states}.8": 1})
        assert await polled.verdicts() == ["down out_of_service"]
        trace = []
        await polled.poll(trace=trace.append)
        assert len(trace) == 2, "one request and its reply"


def alarm(row, severity, source, text="Proxy lost", trap="1.3.6.1.4.1.32473.0.1"):
    columns = {3: ObjectId(trap), 6: text, 7: source, 8: severity}
    return {f"1.3.6.1.4.1.5003.11.1.1.1.1.{column}.{row}": value for column, value in columns.items()}


async def test_a_proxy_set_is_up_unless_an_active_alarm_is_about_it(agent, mib):
    keys = {"proxy_set": "1"}, {"proxy_set": "12"}, {"object": "proxy"}
    first, lost = "Board#1/ProxyConnection#1", "down proxy_lost"
    async with Rig(agent, *({"profile": "audiocodes"} | each for each in keys)) as polled:
        assert await polled.verdicts() == ["unknown no_such_instance"] * 3
        mib.update({f"{A}.3.21.1.7.0": 2})
        for rows, verdicts in [
            ({}, ["up", "up", "up"]),
            ({"1.3.6.1.4.1.5003.9.10.3.1.2.1.22.1.2.1": 1}, ["up", "unknown no_such_instance", "up"]),
            (alarm(4, 5, "Board#1/FanTray#1"), ["up", "up", "up"]),
            (alarm(5, 4, f"{first}2"), ["up", lost, "up"]),
            (alarm(6, 3, first), ["up degraded", "up", "up"]),
            (alarm(6, 3, first) | alarm(7, 4, first), [lost, "up", "up"]),
            (alarm(8, 4, "System#0", "Proxy Set Alarm Proxy Set 1 (a): Proxy lost"), [lost, "up", "up"]),
            (alarm(9, 4, "Board#1", trap="1.3.6.1.4.1.5003.9.10.1.21.2.0.9"), ["up", "up", lost]),
            (alarm(10, 1, first), ["unknown unlisted_value", "up", "up"]),
            (alarm(11, None, first), ["unknown no_such_instance", "up", "up"]),
            (alarm(12, 4, None, None), ["unknown no_such_instance", "unknown no_such_instance", "up"]),
        ]:
            mib.update(rows)
            assert await polled.verdicts() == verdicts, rows
            mib.update(dict.fromkeys(rows))


async def test_a_link_that_was_inhibited_between_polls_has_not_failed(agent, mib):
    async with Rig(agent, LINK) as polled:
        for failures, seconds, inhibited, is_outage in (
            (3, 100, 0, False),
            (4, 104, 4, False),
            (5, 108, 4, True),
        ):
            counters = {FAILURES: failures, SECONDS: seconds, f"{C}.336.1.6.1.1.29.{LINK_ROW}": inhibited}
            mib.update({LINK_STATE: 1} | {oid: Counter(count) for oid, count in counters.items()})
            assert bool((await polled.poll())[0].inferred) == is_outage


async def test_a_failed_link_gives_the_cause_that_the_stp_recorded(agent, mib):
    mib.update({LINK_STATE: 2, f"{C}.336.1.6.1.1.4.{LINK_ROW}": 17})
    async with Rig(agent, LINK) as polled:
        assert "the cause is 17" in (await polled.poll())[0].detail


@pytest.mark.parametrize(
    ("before", "after", "outage"),
    [
        pytest.param((3, 100), (4, 104), (1013, 1017), id="four seconds down"),
        pytest.param((3, 100), (4, 100), (1014.75, 1015.25), id="under a second"),
        pytest.param((3, 100), (5, 111), (1010, 1020), id="no longer than the interval"),
        pytest.param((3, 100), (5, 900), None, id="more seconds than have passed"),
        pytest.param((2**32 - 1, 2**32 - 1), (0, 1), (1014, 1016), id="the counters wrap"),
        pytest.param((3, 100), (3, 101), None, id="no new failure"),
        pytest.param((3, 100), (0, 0), None, id="the counters were cleared"),
    ],
)
async def test_a_links_counters_reveal_a_flap_between_polls(agent, mib, before, after, outage):
    async with Rig(agent, LINK) as polled:
        for failures, seconds in before, after:
            mib.update({LINK_STATE: 1, FAILURES: Counter(failures), SECONDS: Counter(seconds)})
            (seen,) = await polled.poll()
    assert (seen.inferred and (seen.inferred.start, seen.inferred.end)) == (
        outage and pytest.approx(outage, abs=0.2)
    )


@pytest.mark.parametrize(
    ("polls", "outage"),
    [
        pytest.param([(1, 3, 100), (2, 4, 102), (1, 4, 109)], (1015.5, 1024.5), id="one poll saw it"),
        pytest.param([(1, 3, 100), (2, 4, 100), (2, 4, 110), (1, 4, 112)], (1019, 1031), id="two did"),
        pytest.param([(1, 3, 100), (3, 4, 102), (1, 4, 109)], None, id="it was shut"),
        pytest.param([(1, 1, 2), (1, 0, 0), (1, 1, 2)], None, id="the counters read zero once"),
    ],
)
async def test_a_links_counters_confirm_a_failure_that_too_few_polls_saw(agent, mib, polls, outage):
    async with Rig(agent, LINK) as polled:
        for state, failures, seconds in polls:
            mib.update({LINK_STATE: state, FAILURES: Counter(failures), SECONDS: Counter(seconds)})
            (seen,) = await polled.poll()
    assert (seen.inferred and (seen.inferred.start, seen.inferred.end)) == (
        outage and pytest.approx(outage, abs=0.2)
    )


@pytest.mark.parametrize(("pointer", "row"), [(None, 12), (12, 12), (40, 40)])
async def test_an_e1_that_is_shut_has_not_failed(agent, mib, pointer, row):
    admin = "1.3.6.1.2.1.2.2.1.7"
    mib.update({"1.3.6.1.2.1.10.18.6.1.2.12": pointer, "1.3.6.1.2.1.10.18.6.1.10.12": 64})
    mib.update({f"{admin}.12": 1} | {f"{admin}.{row}": 2})
    async with Rig(agent, {"profile": "ds1", "line": "12"}) as polled:
        assert await polled.verdicts() == ["shut admin_down"]
        mib.update({f"{admin}.12": 2} | {f"{admin}.{row}": 1})
        assert await polled.verdicts() == ["down reported_down"]


def association(number, state, remote_port=2906):
    columns = {3: 2905, 4: remote_port, 6: bytes([192, 0, 2, 7]), 8: state}
    return {f"1.3.6.1.2.1.104.1.3.1.{column}.{number}": state and value for column, value in columns.items()}


async def test_an_association_is_followed_by_its_ports_and_address(agent, mib):
    async with Rig(agent, ASSOCIATION) as polled:
        assert await polled.verdicts() == ["unknown no_such_instance"]
        for change, verdict in [
            ({ESTABLISHED_COUNT: 0}, "down no_row"),
            (association(5, 4) | association(6, 4, remote_port=1), "up"),
            (association(5, None) | association(9, 4), "up"),
            (association(9, 3), "up"),  # Established, as Net-SNMP on Linux numbers it.
            (association(9, 77), "unknown unlisted_value"),
            (association(9, 7), "down reported_down"),
            (association(10, 4), "up"),
            (association(9, None) | association(10, None), "down no_row"),
            ({}, "down no_row"),
            (association(11, 4), "up"),
        ]:
            mib.update(change)
            assert await polled.verdicts(after=0.5) == [verdict]


@pytest.mark.parametrize(
    ("address", "index"), [("192.0.2.8", "1.4.192.0.2.8"), ("2001:db8::1", f"2.16.32.1.13.184{'.0' * 11}.1")]
)
async def test_an_association_is_known_by_any_of_its_addresses(agent, mib, address, index):
    listed, primary = "1.3.6.1.2.1.104.1.5.1.3.5", "1.3.6.1.2.1.104.1.3.1.6.5"
    mib.update(association(5, 4) | {f"{listed}.1.4.192.0.2.7": 1, f"{listed}.{index}": 1})
    others = ({"remote_address": each} for each in (address, "192.0.2.99"))
    async with Rig(agent, ASSOCIATION, *(ASSOCIATION | other for other in others)) as polled:
        assert await polled.verdicts() == ["up", "up", "down no_row"]
        mib.update({primary: ipaddress.ip_address(address).packed})
        assert await polled.verdicts() == ["up", "up", "down no_row"]


async def test_an_association_is_not_down_because_the_agent_hides_its_ports(agent, mib):
    mib.update(association(5, 4) | {"1.3.6.1.2.1.104.1.3.1.3.5": None})
    async with Rig(agent, ASSOCIATION) as polled:
        assert await polled.verdicts() == ["unknown no_such_instance"]


async def test_the_vendor_in_the_docs_needs_no_code(agent, mib):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/reference/ss7.md").read_text(), re.DOTALL)
    example = yaml.load(next(block for block in blocks if "own-stp:" in block), yaml.BaseLoader)
    (element,) = (settings["device"] for settings in example["elements"].values())
    del element["agent"]
    async with Rig(agent, element, profiles=example["profiles"]) as polled:
        for state, admin, verdict in (1, 1, "up"), (3, 1, "down blocked"), (2, 2, "shut admin_down"):
            mib.update(
                {"1.3.6.1.4.1.32473.1.2.1.3.2.110.49.2": state, "1.3.6.1.4.1.32473.1.1.1.2.2.110.49": admin}
            )
            assert await polled.verdicts() == [verdict]


@given(st.text(max_size=9), st.integers(0, 2**32 - 1), st.ip_addresses(v=4), st.text(max_size=9))
def test_an_index_is_encoded_as_the_smi_says_and_is_read_back(name, number, address, rest):
    forms = {"a": "text", "b": "number", "c": "address", "d": "implied"}
    keys = {"a": name, "b": str(number), "c": str(address), "d": rest}
    row = str(ObjectName((len(name.encode()), *name.encode(), number, *address.packed, *rest.encode())))
    assert encode_index(forms, keys) == f".{row}"
    assert decode_index(forms, row) == keys


@pytest.mark.parametrize("row", ["9.97.1", "1.300.1", "1.97", "1.97.1.1", "1.255.1"])
def test_a_row_with_an_index_of_another_form_has_no_keys(row):
    assert decode_index({"a": "text", "b": "number"}, row) is None
