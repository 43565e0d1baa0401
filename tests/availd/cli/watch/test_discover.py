"""`availd discover` on recorded devices, and on a made-up network for what the recordings do not show."""

import asyncio
import dataclasses
from collections import Counter

import pytest
import yaml
from typer.testing import CliRunner

from availd.cli import app
from availd.config.load import load_config
from availd.errors import InputError
from collector.discover import interfaces, neighbours
from collector.discover.hardware import ENTITY_CLASS
from collector.discover.vendors import vendors
from collector.probes.snmp.states.readings import IF_ADMIN, IF_DESCR, IF_NAME, IF_OPER, IF_TYPE
from collector.runtime.one_off import run_with_context
from tests.support.processes import free_port
from tests.support.snmpsim import excerpt, lines_of, recordings, snmpsim

COLUMNS = {
    *("1.3.6.1.2.1.1", IF_ADMIN, IF_DESCR, IF_NAME, IF_OPER, IF_TYPE, ENTITY_CLASS, interfaces.IF_STACK),
    *(interfaces.ATTACHED_AGGREGATE, interfaces.SELECTED_AGGREGATE),
    *(neighbours.OWN_CHASSIS, neighbours.OWN_NAME, neighbours.PORT_ID, neighbours.PORT_DESCRIPTION),
    *(neighbours.REMOTE_CHASSIS, neighbours.REMOTE_NAME, neighbours.BRIDGE_PORT),
    *(column for each in vendors().hardware for column in (each.state, *each.names, *each.where)),
}
# Counted in the recordings: power supplies, fans, processors, and values of a UPS.
HARDWARE = {
    "UPS-eaton-93e-80": (0, 0, 0, 3),
    "cloud-arista-dcs-7150s-52-cl": (2, 6, 0, 0),
    "switch-brocade-icx6430-24": (1, 0, 0, 0),
    "switch-cisco-c3750": (1, 1, 0, 0),
    "switch-cisco-n5000": (2, 6, 0, 0),
    "switch-hpe-procurve-516733-b21": (2, 1, 0, 0),
}
KINDS = "power", "fan", "processor", "ups"


def discover(folder, port, devices, *arguments, status=0, **more_agents):
    """The command's result, what it printed as data, and the configuration that includes that."""
    agents = {name: {"host": "127.0.0.1", "port": port, "community": name} for name in devices}
    config = folder / "availd.yaml"
    config.write_text(yaml.safe_dump({"include": "found*.yaml", "agents": agents | more_agents}))
    (folder / "found.yaml").unlink(missing_ok=True)
    command = ["discover", str(config), "--timeout=60s", *arguments]
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == status, result.output
    (folder / "found.yaml").write_text(result.stdout)
    return result.stderr, yaml.safe_load(result.stdout), load_config(config)


def polled(config, agent):
    targets = [each for each in config.inventory.targets.values() if each.probe.agent == agent]
    targets = [dataclasses.replace(each, timeout=60) for each in targets]

    async def poll(context):
        poller = targets[0].probe.open(targets, context)
        try:
            return {
                each.name: seen.state for each, seen in zip(targets, await poller.poll(None), strict=True)
            }
        finally:
            poller.close()

    return asyncio.run(run_with_context(config.inventory, poll))


@pytest.mark.timeout(3600)
def test_what_is_in_use_on_recorded_devices_loads_and_is_up(tmp_path, request):
    files = recordings()
    chosen = files if request.config.getoption("--full") else HARDWARE
    devices = {name: lines for name in chosen if (lines := excerpt(files[name], COLUMNS))}
    with snmpsim(tmp_path, devices) as port:
        _, found, config = discover(tmp_path, port, devices, "--in-use")
        states = {name: state for device in devices for name, state in polled(config, device).items()}
    assert {name: state for name, state in states.items() if state != "up"} == {}
    parts = Counter(tuple(name.split("/")[:2]) for name in found["elements"])
    assert {device: tuple(parts[device, kind] for kind in KINDS) for device in HARDWARE} == HARDWARE
    arista = "cloud-arista-dcs-7150s-52-cl"
    pair = [f"{arista}/Ethernet47", f"{arista}/Ethernet48"]
    assert {"parallel": pair} in found["blocks"].values()
    links = found["topologies"]["lldp"]["links"]
    assert [link for link in links if link[0] == arista] == [[arista, "ZJ-BP-Bak-Arista", p] for p in pair]
    assert not any("procurve" in name for name in found["blocks"])  # It stacks VLANs on ports.
    assert not any(link[2].endswith("mgmt0") for link in links)


def switch(number, ports, heard, more=()):
    """`ports` has names and ifOperStatus. LLDP numbers them from 1, and ifIndex from 101."""
    values = {f"{neighbours.OWN_CHASSIS}.0": f"00:00:5E:00:53:0{number}", "1.3.6.1.2.1.1.3.0": 1}
    for port, (name, state) in enumerate(ports, 1):
        columns = {IF_NAME: name, IF_TYPE: 6, IF_ADMIN: 1, IF_OPER: state}
        values |= {f"{column}.{100 + port}": value for column, value in columns.items()}
        values[f"{neighbours.BRIDGE_PORT}.{port}"] = 100 + port
    for port, (chassis, name) in heard.items():
        values[f"{neighbours.REMOTE_CHASSIS}.0.{port}.1"] = bytes([0, 0, 0x5E, 0, 0x53, chassis])
        values[f"{neighbours.REMOTE_NAME}.0.{port}.1"] = name
    return lines_of(values | dict(more))


ODD_NAME = "no: {x}, #" + "y" * 130
SUPPLY, JUNIPER = "1.3.6.1.4.1.9.9.13.1.5.1.3", "1.3.6.1.4.1.2636.3.1.13.1"
NETWORK = {
    "sw-1": switch(
        1,
        [
            ("e1", 1),
            ("e2", 1),
            ("e3", 1),
            ("e4", 2),
            ("Po1", 1),
            ("twin", 1),
            ("twin", 1),
            ("", 1),
            (ODD_NAME, 1),
        ],
        {1: (2, "second"), 2: (2, "second"), 3: (8, "Switch")},
        {f"{interfaces.ATTACHED_AGGREGATE}.{row}": 105 for row in (101, 102, 104)}
        | {f"{interfaces.IF_ALIAS}.103": "Uplink to the core"}
        | {f"{SUPPLY}.1": 1, f"{SUPPLY}.2": 6, f"{SUPPLY}.3": 5},
    ),
    "sw-2": switch(
        2,
        [("xe-0", 1), ("xe-1", 1), ("xe-2", 1), ("ae0", 1), ("ae0.0", 1), ("xe-0.0", 1), ("xe-1.0", 1)],
        {1: (1, "first"), 2: (1, "first"), 3: (9, "Switch")},
        {f"{interfaces.IF_STACK}.{pair}": 1 for pair in ("105.106", "105.107", "105.104", "106.101", "0.105")}
        | {f"{JUNIPER}.6.9.1.0.0": 2, f"{JUNIPER}.6.9.2.0.0": 7}
        | {f"{JUNIPER}.5.9.1.0.0": "RE 0", f"{JUNIPER}.5.9.2.0.0": "RE 1"},
    ),
}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with snmpsim(tmp_path_factory.mktemp("network"), NETWORK) as port:
        yield port


def test_a_cable_is_one_link_and_strangers_with_one_name_stay_apart(tmp_path, port):
    _, found, _ = discover(tmp_path, port, NETWORK)
    assert found["topologies"]["lldp"] == {
        "links": [
            ["sw-1", "sw-2", "sw-1/e1"],
            ["sw-1", "sw-2", "sw-1/e2"],
            ["sw-1", "Switch (00:00:5e:00:53:08)", "sw-1/e3"],
            ["sw-2", "Switch (00:00:5e:00:53:09)", "sw-2/xe-2"],
        ],
        "nodes": {"sw-1": "sw-1", "sw-2": "sw-2"},
    }
    assert found["blocks"] == {
        "sw-1/Po1/members": {"parallel": ["sw-1/e1", "sw-1/e2", "sw-1/e4"]},
        "sw-2/ae0/members": {"parallel": ["sw-2/xe-0", "sw-2/xe-1"]},
    }


def test_a_failed_part_is_down_and_a_standby_is_up(tmp_path, port):
    said, _, config = discover(tmp_path, port, NETWORK, "sw-*", "--only=power,processor")
    assert polled(config, "sw-1") == {"sw-1": "up", "sw-1/power/1": "up", "sw-1/power/2": "down"}
    assert polled(config, "sw-2") == {"sw-2": "up", "sw-2/processor/RE 0": "up", "sw-2/processor/RE 1": "up"}
    assert "absent or report no state: power/3" in said


def test_it_says_which_ports_it_skips_and_points_to_the_filter(tmp_path, port):
    said, _, config = discover(tmp_path, port, NETWORK, "sw-1")
    assert "ifIndex 106 'twin', ifIndex 107 'twin', ifIndex 108 ''" in said
    assert "1 interface not up now. --in-use" in said
    assert polled(config, "sw-1")[f"sw-1/{ODD_NAME}"] == "up"


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (["--in-use", "--match=^e.$"], ["e1", "e2", "e3"]),
        (["--match=uplink"], ["e3"]),
        (["--match=^e", "--exclude=core|1"], ["e2", "e4"]),
    ],
)
def test_filters_choose_interfaces_and_leave_no_dangling_name(tmp_path, port, flags, names):
    _, _, config = discover(tmp_path, port, NETWORK, "sw-1", "--only=aggregates,neighbours", *flags)
    assert list(config.elements) == ["sw-1", *(f"sw-1/{name}" for name in names)]


def test_the_files_of_single_agents_can_be_included_together(tmp_path, port):
    discover(tmp_path, port, NETWORK, "sw-1")
    (tmp_path / "found.yaml").rename(tmp_path / "found-1.yaml")
    assert {"sw-1/e1", "sw-2/xe-0"} <= set(discover(tmp_path, port, NETWORK, "sw-2")[2].elements)


def test_an_agent_that_fails_does_not_stop_the_others(tmp_path, port):
    dead = {"host": "127.0.0.1", "port": free_port(), "community": "public"}
    said, found, _ = discover(tmp_path, port, NETWORK, status=1, dead=dead)
    assert "nothing was found on dead" in said
    assert {"sw-1", "sw-2"} <= set(found["elements"])
    with pytest.raises(InputError, match="nothing was found on dead"):
        discover(tmp_path, port, NETWORK, "dead", dead=dead)


@pytest.mark.parametrize(
    ("argument", "message"),
    [("--only=fans", "Did you mean 'fan'"), ("--match=(", "not a regular expression"), ("x*", "no agent")],
)
def test_a_wrong_argument_is_explained(tmp_path, argument, message):
    with pytest.raises(InputError, match=message):
        discover(tmp_path, free_port(), NETWORK, argument)
