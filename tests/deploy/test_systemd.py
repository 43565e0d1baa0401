"""No systemd runs here. The unit is analysed, and its commands are run with a socket of the test's own."""

import asyncio
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress

import pytest

from availd.runtime.systemd import Notifier
from tests.support.daemon import AVAILD, QUICK, fetch, write_config
from tests.support.processes import ROOT, Process, free_port, need, wait_for

UNITS = ROOT / "deploy/systemd"
UNIT = (UNITS / "availd.service").read_text().replace("/opt/availd/bin/availd", AVAILD)


class Manager:
    """Receives what systemd would."""

    def __init__(self, stack, abstract=False):
        # pytest's folders are too long for a socket's address.
        path = f"{stack.enter_context(tempfile.TemporaryDirectory())}/notify"
        self.address = f"@{path}" if abstract else path
        self._socket = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._socket.bind(f"\0{path}" if abstract else path)
        self._socket.setblocking(False)
        self._lines = []

    def heard(self):
        with suppress(BlockingIOError):
            while True:
                self._lines += self._socket.recv(1000).decode().split("\n")
        return self._lines

    def wait_for(self, line):
        wait_for(lambda: line in self.heard(), 60, line)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def analyse(*arguments):
    return subprocess.run([need("systemd-analyze"), *arguments], capture_output=True, text=True)


def test_systemd_finds_no_fault_in_the_unit_or_its_drop_ins_and_little_exposure(tmp_path):
    unit = tmp_path / "availd.service"
    unit.write_text(UNIT)
    assert analyse("security", "--offline=true", "--threshold=20", unit).returncode == 0
    shutil.copytree(UNITS, tmp_path / "availd.service.d", ignore=shutil.ignore_patterns("availd*"))
    verified = analyse("verify", unit)
    assert verified.returncode == 0, verified.stderr
    assert "availd.service" not in verified.stderr


def test_systemd_finds_no_fault_in_the_timer_that_teaches_the_shares(tmp_path):
    service, timer = (tmp_path / f"availd-learn.{kind}" for kind in ("service", "timer"))
    for unit in (service, timer):
        unit.write_text((UNITS / unit.name).read_text().replace("/opt/availd/bin/availd", AVAILD))
    assert analyse("security", "--offline=true", "--threshold=20", service).returncode == 0
    verified = analyse("verify", service, timer)
    assert verified.returncode == 0, verified.stderr
    assert "availd-learn" not in verified.stderr


def test_the_units_commands_start_reload_and_stop_a_daemon_that_reports_to_systemd(tmp_path, stack):
    manager, port = Manager(stack), free_port()
    listener = stack.enter_context(socket.create_server(("127.0.0.1", free_port())))
    elements = {"peer": {"tcp": {"host": "127.0.0.1", "port": listener.getsockname()[1]}}}
    config = write_config(tmp_path, defaults=QUICK, elements=elements)
    unit = UNIT.replace("/etc/availd/availd.yaml", str(config))
    options = f"--listen 127.0.0.1:{port} --log-format json"
    command = re.search(r"^ExecStart=(.*)", unit, re.M)[1].replace("$AVAILD_OPTIONS", options).split()
    shared = {"AVAILD_RELOAD_SOCKET": f"{stack.enter_context(tempfile.TemporaryDirectory())}/reload"}
    env = shared | {"NOTIFY_SOCKET": manager.address, "WATCHDOG_USEC": "1000000"}
    daemon = stack.enter_context(Process(command, tmp_path, env=env))

    def reload():
        script = "\n".join(re.findall(r"^ExecReload=(.*)", unit, re.M))
        # systemd reads the environment file afresh for each command, but the daemon keeps what it began with.
        fresh = os.environ | shared | {"ADDED_SINCE": "public"}
        return subprocess.run(["sh", "-ec", script], env=fresh, capture_output=True, text=True)

    manager.wait_for("READY=1")
    assert fetch(f"http://127.0.0.1:{port}/-/ready")
    fed = manager.heard().count("WATCHDOG=1")
    wait_for(lambda: manager.heard().count("WATCHDOG=1") > fed + 1, what="the watchdog")
    assert "nothing added or removed" in reload().stdout
    agents = {"a": {"host": "127.0.0.1", "port": free_port(), "community": "${ADDED_SINCE}"}}
    write_config(tmp_path, agents=agents, elements={"node": {"snmp": {"agent": "a"}}})
    refused = reload()
    assert refused.returncode == 2
    assert "the environment variable ADDED_SINCE is not set" in refused.stderr
    manager.wait_for("STATUS=Running; the last reload was refused")

    listener.close()
    wait_for(lambda: manager.heard() and "is down" in daemon.output())
    daemon.popen.terminate()
    assert daemon.popen.wait(30) == 0
    assert manager.heard()[-1] == "STOPPING=1"
    [outage] = [line for line in map(json.loads, daemon.output().splitlines()) if line.get("state") == "down"]
    documented = re.search(r"```json\n(.*)", (ROOT / "docs/guides/install.md").read_text())[1]
    assert outage.keys() == json.loads(documented).keys()


def test_a_daemon_whose_database_is_away_counts_as_started(tmp_path, stack):
    manager = Manager(stack)
    storage = f"postgresql://availd@127.0.0.1:{free_port()}/availd"
    config = write_config(tmp_path, storage=storage, elements={"carrier": {"availability": "99.9%"}})
    command = [AVAILD, "run", config, "--listen", f"127.0.0.1:{free_port()}"]
    stack.enter_context(Process(command, tmp_path, env={"NOTIFY_SOCKET": manager.address}))
    manager.wait_for("READY=1")
    manager.wait_for("STATUS=The store is failing")
    assert "WATCHDOG=1" not in manager.heard()


@pytest.mark.parametrize("abstract", [False, True])
async def test_a_blocked_event_loop_starves_the_watchdog(monkeypatch, stack, abstract):
    manager = Manager(stack, abstract)
    monkeypatch.setenv("NOTIFY_SOCKET", manager.address)
    monkeypatch.setenv("WATCHDOG_USEC", "100000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    task = asyncio.create_task(Notifier().run(lambda: None))
    stack.callback(task.cancel)
    await asyncio.sleep(0)
    time.sleep(0.7)
    assert manager.heard() == ["WATCHDOG=1"]
    while len(manager.heard()) < 2:
        await asyncio.sleep(0.05)
    assert set(manager.heard()) == {"WATCHDOG=1"}
    assert "NOTIFY_SOCKET" not in os.environ


async def test_a_socket_that_has_gone_is_one_warning_and_no_crash(monkeypatch, caplog, tmp_path):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    task = asyncio.create_task(Notifier().run(lambda: "Running"))
    await asyncio.sleep(0)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert caplog.text.count("systemd cannot be notified") == 1
