"""Real devices, as recorded in snmpsim-data and served by snmpsim. The large recordings need --full."""

import bz2
import sys
from collections import Counter
from importlib import resources
from pathlib import Path

import pytest

from collector.discover import discover
from tests.support.agents import Rig, inventory_of
from tests.support.processes import Process, free_port
from tests.support.snmpd import tool

SMALL_BYTES = 60_000
UPTIME, NAME = "1.3.6.1.2.1.1.3", "1.3.6.1.2.1.31.1.1.1.1"
DESCRIPTION, TYPE, ADMIN, OPER, LAST_CHANGE = (f"1.3.6.1.2.1.2.2.1.{n}" for n in (2, 3, 7, 8, 9))
COLUMNS = UPTIME, NAME, DESCRIPTION, TYPE, ADMIN, OPER, LAST_CHANGE


def excerpt(recording):
    """The lines of the columns that are polled. snmpsim would need minutes to index the rest."""
    prefixes = tuple(f"{column}.".encode() for column in COLUMNS)
    lines = [
        line for line in bz2.decompress(recording.read_bytes()).splitlines() if line.startswith(prefixes)
    ]
    # A type with a colon calls for a simulated value, not a recorded one.
    return [line for line in lines if b":" not in line.split(b"|")[1]]


def recorded_states(lines):
    """The state of each interface that has a name of its own, worked out from the file alone."""
    table = {column: {} for column in COLUMNS}
    for line in lines:
        oid, kind, value = line.strip().split(b"|", 2)
        column, _, row = oid.decode().rpartition(".")
        value = bytes.fromhex(value.decode()) if kind.endswith(b"x") else value
        table.get(column, {})[row] = value.rstrip(b"\0").decode(errors="replace").strip()
    states = {"1": "up", "2": "down", "6": "down", "7": "down"}
    return {
        name: "shut" if table[ADMIN].get(row) in ("2", "3") else states.get(table[OPER].get(row), "unknown")
        for column in (DESCRIPTION, NAME)
        for counts in [Counter(table[column].values())]
        for row, name in table[column].items()
        if counts[name] == 1
    }


@pytest.fixture
def devices(tmp_path, request):
    """snmpsim's port, and each device's lines by its community."""
    files = sorted(Path(str(resources.files("snmpsim_data"))).rglob("*.snmprec.bz2"))
    if not request.config.getoption("--full"):
        files = [file for file in files if file.stat().st_size < SMALL_BYTES][::2]
    recordings = {f"{file.parent.name}-{file.name.split('.')[0]}": excerpt(file) for file in files}
    recordings = {name: lines for name, lines in recordings.items() if lines}
    (tmp_path / "data").mkdir()
    for name, lines in recordings.items():
        (tmp_path / "data" / f"{name}.snmprec").write_bytes(b"\n".join([*lines, b""]))
    port, last = free_port(), list(recordings)[-1]
    command = [Path(sys.executable).with_name("snmpsim-command-responder"), "--log-level=error"]
    command += ["--data-dir=data", "--cache-dir=cache", f"--agent-udpv4-endpoint=127.0.0.1:{port}"]
    ask = "snmpgetnext", "-v2c", f"-c{last}", "-t1", "-r0", f"127.0.0.1:{port}", "1.3"
    with Process(command, tmp_path, lambda: not tool(*ask).returncode, {"SNMPSIM_ALLOW_ROOT": "true"}):
        yield port, recordings


@pytest.mark.timeout(1200)
async def test_every_interface_that_is_discovered_on_a_recorded_device_has_its_recorded_state(devices):
    port, recordings = devices
    counts = Counter()
    for device, lines in recordings.items():
        agent, truth = {"port": port, "community": device}, recorded_states(lines)
        found = await discover(inventory_of(agent), "a", timeout=20)
        names = [element["snmp"]["interface"] for element in list(found.values())[1:]]
        async with Rig(agent, {}, *({"interface": name} for name in names), timeout=60) as polled:
            node, *interfaces = await polled.poll()
        assert node.state == "up", device
        for name, seen in zip(names, interfaces, strict=True):
            if not name.startswith("0x"):  # It is not text.
                assert seen.state == truth[name], (device, name, seen)
                counts[seen.state] += 1
    print(f"{len(recordings)} devices, {counts.total()} interfaces")
    assert len(recordings) >= 20
    assert min(counts["up"], counts["down"], counts["shut"]) > 10
