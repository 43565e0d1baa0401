"""`availd discover` on signalling and voice equipment: the elements, and the diagrams of route sets."""

import asyncio
import contextlib
from collections import defaultdict

import pytest
import yaml
from typer.testing import CliRunner

from availd.cli import app
from availd.config.load import load_config
from availd.errors import InputError
from collector.devices.oid import SYS_UPTIME
from collector.devices.profile import Profile
from collector.probes.device.profile import built_in
from collector.runtime.one_off import probe_once
from tests.support.asterisk import Asterisk
from tests.support.daemon import write_config
from tests.support.freeswitch import FreeSwitch
from tests.support.kamailio import dispatcher
from tests.support.osmo_stp import M3uaPeer, osmo_stp_pair, stock_stp
from tests.support.processes import free_port
from tests.support.replay import SERVERS
from tests.support.snmpd import Mib, Ticks, snmpd
from tests.support.stp import itp


class Found:
    """What `discover` printed for these agents. It must load as a configuration."""

    def __init__(self, folder, agents, *flags):
        (folder / "found.yaml").unlink(missing_ok=True)
        agents = {name: {"host": "127.0.0.1"} | agent for name, agent in agents.items()}
        file = write_config(folder, include="found*.yaml", defaults={"timeout": "20s"}, agents=agents)
        result = CliRunner().invoke(
            app, ["discover", str(file), "--timeout=20s", *flags], catch_exceptions=False
        )
        (folder / "found.yaml").write_text(result.stdout)
        printed, self.said, self.config = yaml.safe_load(result.stdout), result.stderr, load_config(file)
        self.elements, self.blocks, self.services = (
            printed.get(section, {}) for section in ("elements", "blocks", "services")
        )

    def states(self):
        inventory = self.config.inventory
        return {name: asyncio.run(probe_once(inventory, name)).observation.state for name in self.elements}


@pytest.fixture(scope="module")
def agents(tmp_path_factory):
    """Gives agents that serve these values, by name."""
    with contextlib.ExitStack() as stack:
        running = []

        def serve(**devices):
            while len(running) < len(devices):
                folder, port = tmp_path_factory.mktemp("agent"), free_port()
                running.append((port, Mib(folder)))
                stack.enter_context(snmpd(folder, port, mib=running[-1][1], linkset=False))
            for (_, mib), values in zip(running, devices.values(), strict=False):
                mib.update(dict.fromkeys(mib.values) | {SYS_UPTIME: Ticks(100)} | values)
            return {
                name: {"port": port, "community": "public"}
                for name, (port, _) in zip(devices, running, strict=False)
            }

        yield serve


def under(prefix, values):
    return {f"{prefix}.{oid}": value for oid, value in values.items()}


def series(*members):
    return {"series": list(members)}


def parallel(*members):
    return {"parallel": list(members)}


def test_a_route_beyond_an_undiscovered_node_needs_its_own_state(tmp_path, agents):
    found = Found(tmp_path, agents(a=itp(1, {7: [7, 2]}, network="nat")))
    links = [f"a/link/nat/ls7/{slc}" for slc in (0, 1)]
    assert found.blocks["a/linkset/nat/ls7/links"] == parallel(*links)
    assert found.elements[links[0]]["behind"] == "a"
    onward = series("a/linkset/nat/ls2/links", "a/route/nat/7/16383/2/ls2")
    assert found.blocks["a/to/nat/0.0.7"] == series("a", parallel("a/linkset/nat/ls7/links", onward))
    assert found.services == {
        "a/to/nat/0.0.7": {"model": "a/to/nat/0.0.7", "checked_by": "a/destination/nat/7/16383"}
    }
    assert set(found.states().values()) == {"up"}


def test_two_mated_pairs_are_told_apart_and_routes_are_followed_through_them(tmp_path, agents):
    quad = {
        "a": itp(1, {2: [2], 7: [7, 2], 8: [3, 4, 2]}),
        "b": itp(2, {1: [1], 7: [7, 1], 8: [3, 4, 1]}),
        "c": itp(3, {8: [8, 4], 7: [1, 2, 4]}),
        "d": itp(4, {8: [8, 3], 7: [1, 2, 3]}),
    }
    found = Found(tmp_path, agents(**quad))
    assert "a and b are taken for a mated pair" in found.said
    assert list(found.services) == [
        *("a/to/0.0.2", "a+b/to/0.0.7", "a+b/to/0.0.8", "b/to/0.0.1", "c+d/to/0.0.7", "c+d/to/0.0.8")
    ]
    assert found.services["a+b/to/0.0.8"] == {"model": parallel("a/to/0.0.8", "b/to/0.0.8")}
    assert found.blocks["a/to/0.0.2"] == series("a", series("a/linkset/ls2/links", "b"))
    onward = {
        node: [
            series(f"{node}/linkset/ls3/links", "c/to/0.0.8"),
            series(f"{node}/linkset/ls4/links", "d/to/0.0.8"),
        ]
        for node in "ab"
    }
    by_mate = series("a/linkset/ls2/links", "b/to/0.0.8/without-mate")
    assert found.blocks["a/to/0.0.8"] == series("a", parallel(*onward["a"], by_mate))
    assert found.blocks["b/to/0.0.8/without-mate"] == series("b", parallel(*onward["b"]))


def test_adjacent_nodes_with_the_same_neighbours_are_mates_and_others_are_not(tmp_path, agents):
    found = Found(tmp_path, agents(a=itp(1, {2: [2], 7: [7]}), b=itp(2, {1: [1], 7: [7]})))
    assert "a+b/to/0.0.7" in found.services
    found = Found(tmp_path, agents(a=itp(1, {7: [2]}), b=itp(2, {1: [1], 7: [7]})))
    assert list(found.services) == ["a/to/0.0.7", "b/to/0.0.1", "b/to/0.0.7"]
    assert found.blocks["a/to/0.0.7"] == series("a", series("a/linkset/ls2/links", "b/to/0.0.7"))


def test_routes_that_only_lead_round_in_a_circle_make_no_service(tmp_path, agents):
    found = Found(tmp_path, agents(a=itp(1, {7: [2]}), b=itp(2, {7: [1]})))
    assert found.services == {}
    assert "no route that can be watched: 0.0.7" in found.said


AUDIOCODES = under(
    "1.3.6.1.4.1.5003",
    {
        **under("9.10.12.1.3.21.1.7", {4: 2, 5: 2, 6: 1}),
        **under("9.10.12.1.4.31.21.1.8", {"0.0": 2, "0.1": 1}),
        **under("9.10.12.1.4.31.22.1.7", {"0.0.0": 4, "0.0.1": 5, "0.1.0": 6}),
        **under("9.10.12.1.4.32.21.1", {"8.0.3": 2, "9.0.3": 2057}),
        **under("9.10.12.1.4.32.22.1.7", {"0.3.0": 0, "0.3.1": 1}),
        **under("9.10.3.1.2.1.22.1.2", {1: 1, 12: 1}),
        **under("11.1.1.1.1", {"6.9": "Proxy lost", "7.9": "Board#1/ProxyConnection#12", "8.9": 4}),
    },
)


def test_audiocodes(tmp_path, agents):
    found = Found(tmp_path, agents(m=AUDIOCODES))
    assert found.blocks == {
        "m/linkset/0/links": parallel("m/link/4", "m/link/5"),
        "m/linkset/1/links": parallel("m/link/6"),
        "m/to/2057": series("m", parallel("m/linkset/0/links", "m/linkset/1/links")),
    }
    assert found.services["m/to/2057"]["checked_by"] == "m/route_set/3"
    proxies = {name: state for name, state in found.states().items() if "proxy" in name}
    assert proxies == {"m/proxy_set/1": "up", "m/proxy_set/12": "down"}


SONUS = under(
    "1.3.6.1.4.1.2879.2",
    {
        **under("5.3.3.1.3", {"3.1.2.5": 0, "2.1.5.5": "1-1-5", "2.1.7.5": 1}),
        **under("5.3.3.1.3", {"3.1.2.6": 0, "2.1.5.6": "1-1-6", "2.1.7.6": 1}),
        **under("5.3.3.1.4", {"3.1.2.1": bytes(4), "2.1.10.1": 1, "2.1.11.1": 5}),
        **under("5.3.3.1.4", {"3.1.2.2": bytes(4), "2.1.10.2": 1, "2.1.11.2": 5}),
        **under("5.3.3.1.5.2.1", {"5.9": 1, "6.9": 5}),
        **under("5.3.3.1.6", {"3.1.2.1": b"\x19", "2.1.6.1": 1, "2.1.7.1": 5, "2.1.8.1": 9}),
        **under("5.3.3.1.6", {"3.1.2.2": b"\x19", "2.1.6.2": 1, "2.1.7.2": 6, "2.1.8.2": 9}),
        **under("2.3.1.1", {"3.1.2.3": 1, "2.2.1.2.3": "TG_NORTH"}),
    },
)


def test_sonus_and_the_choice_of_parts(tmp_path, agents):
    gsx = agents(g=SONUS)
    found = Found(tmp_path, gsx)
    assert found.blocks == {
        "g/linkset/1/9/links": parallel("g/link/1", "g/link/2"),
        "g/to/1/1-1-5": series("g", "g/linkset/1/9/links"),
        "g/to/1/1-1-6": series("g", series("g/linkset/1/9/links", "g/route/2")),
    }
    assert set(found.states().values()) == {"up"}
    assert list(Found(tmp_path, gsx, "--only=voice").elements) == ["g", "g/trunk_group/TG_NORTH"]
    ss7 = Found(tmp_path, gsx, "--only=ss7")
    assert (ss7.blocks, set(found.elements) - set(ss7.elements)) == ({}, {"g/trunk_group/TG_NORTH"})
    assert Found(tmp_path, gsx, "--only=routes").services == found.services


def test_trunks_and_redundancy(tmp_path, agents):
    sbc = under("1.3.6.1.4.1.9148.3.2.1", {"2.2.1.2.7": "a.example", "2.2.1.22.7": 1, "1.4.0": 3})
    sbc |= under("1.3.6.1.4.1.9148.3.2.1.2.4.1", {"2.1": "core", "30.1": 3})
    lone = {"1.3.6.1.4.1.9148.3.2.1.1.4.0": 5, "1.3.6.1.4.1.9.9.253.1.4.1.1.14.1.98": 3}
    lone |= under(
        "1.3.6.1.2.1.104.1", {"3.1.3.6": 2905, "3.1.4.6": 2906, "3.1.8.6": 3, "5.1.3.6.1.4.192.0.2.2": 1}
    )
    found = Found(tmp_path, agents(s=sbc, t=lone))
    assert found.states() == {
        **dict.fromkeys(
            ["s", "s/realm/core", "s/ha", "t", "t/mate/b", "t/association/2905/2906/192.0.2.2"], "up"
        ),
        "s/session_agent/a.example": "down",
    }
    assert found.elements["s/ha"] == {
        "device": {"agent": "s", "profile": "acme-packet", "object": "ha"},
        "behind": "s",
    }
    assert "t: left out what reports no known state: ha" in found.said


def test_real_osmo_stp(tmp_path):
    stp = osmo_stp_pair(tmp_path)
    with (tmp_path / "server/osmo-stp.cfg").open("a") as file:
        file.write(" route-table system\n  update route 0.1.1 7.255.7 linkset peer1\n")
    with stp.server:
        found = Found(tmp_path, {"o": {"host": stp.host}}, "--only=routes")
    assert found.blocks == {
        "o/to/0.0.2": series("o", "o/destination/0.0.2"),
        "o/to/0.1.1": series("o", "o/as/peer1"),
    }
    assert list(found.services) == list(found.blocks)


async def found_in(folder, agent, *flags):
    found = await asyncio.to_thread(Found, folder, {"x": agent}, *flags)
    return found, await asyncio.to_thread(found.states)


async def test_the_route_table_of_osmo_stp_2(tmp_path):
    rule = "-" * 20
    outputs = defaultdict(list)
    outputs["show cs7 instance 0 as all"] = [
        rule,
        "stp-b        AS_ACTIVE    1          0.0.2                     loadshare",
        "stp-c        AS_ACTIVE    2          0.0.3                     loadshare",
        "as-rkm-1     AS_ACTIVE    3          0.23.1                    override",
    ]
    outputs["show cs7 instance 0 route"] = [
        rule,
        "0.23.1/14        acces   0 5 as-rkm-1            avail   allowed avail   dyn",
        "0.1.1/14         acces   0 5 stp-b               avail   allowed avail",
        "                         0 5 stp-c               avail   allowed avail",
        "0.0.0/0          acces   0 5 stp-b               avail   allowed avail",
    ]
    async with SERVERS["console"]({}, outputs) as agent:
        found, _ = await found_in(tmp_path, agent, "--only=routes")
    via = [series(f"x/as/{name}", "x/route/0.1.1/14") for name in ("stp-b", "stp-c")]
    assert found.blocks["x/to/0.1.1"] == series("x", parallel(*via))
    assert found.blocks["x/to/0.0.0/0"] == series("x", series("x/as/stp-b", "x/route/0.0.0/0"))
    assert found.blocks["x/to/0.23.1"] == series("x", "x/destination/0.23.1")
    assert "left out names that last one connection: as/as-rkm-1" in found.said


async def test_pjsip_contacts_are_offered_by_their_address_of_record(tmp_path):
    async with Asterisk({}) as pbx:
        pbx.contacts = {
            "t/sip:192.0.2.1": "Unavail",
            "t/sip:192.0.2.2": "Avail",
            "u/sip:192.0.2.3": "NonQual",
        }
        found, states = await found_in(tmp_path, pbx.agent)
    assert states == {"x": "up", "x/contact/t": "up"}
    assert "no known state: contact/u" in found.said


async def test_freeswitch_gateways(tmp_path):
    async with FreeSwitch({"north": "UP", "south": "DOWN"}) as switch:
        _, states = await found_in(tmp_path, switch.agent)
    assert states == {"x": "up", "x/gateway/north": "up", "x/gateway/south": "down"}


def test_real_kamailio_and_a_destination_in_two_sets(tmp_path):
    port, one, other = free_port(), "sip:127.0.23.9:5061", "sip:127.0.23.9:5062"
    with dispatcher(tmp_path, port, [f"1 {one} 0", f"2 {one} 0", f"2 {other} 4"]):
        states = Found(tmp_path, {"k": {"port": port}}, "--only=voice", "--timeout=5s").states()
    assert states == {"k": "up", f"k/destination/{one}": "up", f"k/destination/{other}": "shut"}


def test_a_destination_is_named_and_watched_without_its_password(tmp_path):
    port = free_port()
    with dispatcher(tmp_path, port, ["1 sip:noc:hunter2@127.0.23.9:5061 0"]):
        found = Found(tmp_path, {"k": {"port": port}}, "--only=voice", "--timeout=5s")
        assert found.states() == {"k": "up", "k/destination/sip:noc@127.0.23.9:5061": "up"}
    assert "hunter2" not in (tmp_path / "found.yaml").read_text() + found.said


def test_no_password_in_a_name_or_an_index_over_snmp_is_printed(tmp_path, agents):
    uri, acme = "sip:noc:hunter2@192.0.2.1", "1.3.6.1.4.1.9148.3.2.1.2.2.1"
    values = itp(1, {7: [7]}, network=uri) | under(acme, {"2.4": uri, "22.4": 3})
    found = Found(tmp_path, agents(a=values))
    assert found.states() == {"a": "up", "a/session_agent/sip:noc@192.0.2.1": "up"}
    assert "a password in its SNMP index: link/sip:noc@192.0.2.1/ls7/0" in found.said
    assert "hunter2" not in (tmp_path / "found.yaml").read_text() + found.said


def test_stock_osmo_stp_is_offered_by_point_code(tmp_path):
    stp, host = stock_stp(tmp_path)
    with stp, M3uaPeer(host, "0.23.1"):
        found = Found(tmp_path, {"o": {"host": host}})
    assert list(found.elements) == ["o", "o/destination/0.23.1"]
    assert found.blocks == {"o/to/0.23.1": series("o", "o/destination/0.23.1")}


async def test_a_console_that_hangs_up_halfway_gives_no_half_of_a_diagram(tmp_path):
    async def serve(reader, writer):
        writer.write(b"stp> ")
        while b"route" not in (line := await reader.readline()) and line:
            writer.write(line + b"-----\npeer AS_ACTIVE 1 0.0.2\nstp> ")
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        with pytest.raises(InputError, match="x could not be read in full"):
            await found_in(tmp_path, {"port": server.sockets[0].getsockname()[1]})


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("links", {"object": "lnk"}, "did you mean 'link'"),
        ("links", {"oid": None}, "`links` under `routing` needs `oid`"),
        ("links", {"index": {"network": "text", "linkset": "text"}}, "needs the field 'slc' of link"),
        ("linksets", {"index": {"linkset": "text"}}, "needs the field 'network'"),
        ("destinations", {"index": {"network": "text"}}, "must share a field with `routes`"),
    ],
)
def test_routing_tables_that_do_not_fit_are_explained(table, change, message):
    profile = built_in()["cisco-itp"].model_dump(mode="json", exclude_defaults=True)
    profile["routing"][table] |= change
    with pytest.raises(ValueError, match=message):
        Profile.model_validate(profile)
