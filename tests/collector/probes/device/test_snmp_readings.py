"""Every SNMP profile against real snmpd, which serves the vendor's objects. The OIDs are written out here."""

import ipaddress
import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pysnmp.proto.rfc1902 import ObjectName

from collector.probes.device.snmp_readings import decode_index, encode_index
from tests.support.agents import Rig
from tests.support.processes import ROOT, free_port
from tests.support.snmpd import Counter, Mib, Ticks, snmpd

C = "1.3.6.1.4.1.9.9"
UPTIME = "1.3.6.1.2.1.1.3.0"
LINK_ROW = "0.3.108.115.50.4"
LINK = {"profile": "cisco-itp", "linkset": "ls2", "slc": "4"}
LINK_STATE, FAILURES, SECONDS = (f"{C}.336.1.6.1.1.{column}.{LINK_ROW}" for column in (3, 20, 28))
LINKSET_STATE = f"{C}.336.1.5.1.1.6.0.3.108.115.50"
SONUS = "1.3.6.1.4.1.2879.2.5.3.3.1.4.3.1"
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
    example = yaml.load(next(block for block in blocks if "acme:" in block), yaml.BaseLoader)
    (element,) = (settings["ss7"] for settings in example["elements"].values())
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
