"""Real devices, as recorded in snmpsim-data and served by snmpsim. The large recordings need --full."""

from collections import Counter

import pytest

from collector.discover import discover
from tests.support.agents import Rig, inventory_of
from tests.support.snmpsim import excerpt, recordings, snmpsim

SMALL_BYTES = 60_000
UPTIME, NAME = "1.3.6.1.2.1.1.3", "1.3.6.1.2.1.31.1.1.1.1"
DESCRIPTION, TYPE, ADMIN, OPER, LAST_CHANGE = (f"1.3.6.1.2.1.2.2.1.{n}" for n in (2, 3, 7, 8, 9))
COLUMNS = UPTIME, NAME, DESCRIPTION, TYPE, ADMIN, OPER, LAST_CHANGE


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
    files = list(recordings().items())
    if not request.config.getoption("--full"):
        files = [(name, file) for name, file in files if file.stat().st_size < SMALL_BYTES][::2]
    served = {name: lines for name, file in files if (lines := excerpt(file, COLUMNS))}
    with snmpsim(tmp_path, served) as port:
        yield port, served


@pytest.mark.timeout(1200)
async def test_every_interface_that_is_discovered_on_a_recorded_device_has_its_recorded_state(devices):
    port, served = devices
    counts = Counter()
    for device, lines in served.items():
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
    print(f"{len(served)} devices, {counts.total()} interfaces")
    assert len(served) >= 20
    assert min(counts["up"], counts["down"], counts["shut"]) > 10
