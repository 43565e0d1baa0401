"""Signals in the first moments, and reloads that fail in ways that nobody foresaw."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.daemon import AVAILD, Daemon, write_config
from tests.support.processes import Process, wait_for


def starting(folder, *arguments):
    return Process(
        [AVAILD, *arguments, "--listen", "127.0.0.1:0"], folder, env={"TMPDIR": str(folder / "tmp")}
    )


def wait_until_python_runs(process):
    """Nothing can be done about the interpreter's own start, which takes some 20 ms."""
    status = Path(f"/proc/{process.popen.pid}/status")
    wait_for(lambda: int(re.search(r"SigBlk:\s*(\w+)", status.read_text())[1], 16) & 1 or process.output())


def test_signals_are_seen_to_before_any_library_is_imported():
    code = "import sys, availd.__main__; print({'typer', 'pydantic', 'asyncio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("command", ["run", "demo"])
def test_a_stop_during_the_start_is_clean(tmp_path, command, number):
    (tmp_path / "tmp").mkdir()
    config = [write_config(tmp_path, elements={"a": {}})] if command == "run" else []
    with starting(tmp_path, command, *config) as process:
        wait_until_python_runs(process)
        process.signal(number)
        assert process.popen.wait(60) == 0
        assert "Traceback" not in process.output()
    assert list((tmp_path / "tmp").iterdir()) == []


READ_THAT_OUTLASTS_THE_DAEMON = """
import asyncio, threading, time
from availd.config.keys import Address
from availd.daemon import Daemon
from availd.demo.play import play
from availd.store.store import Store

stopped, run = threading.Event(), Daemon.run

async def run_and_tell(daemon):
    await run(daemon)
    stopped.set()

def late_read(store, _):
    stopped.wait()
    time.sleep(0.2)
    print(store.database.path.exists(), flush=True)

Daemon.run, Store.booked_windows = run_and_tell, late_read
asyncio.run(play(Address("127.0.0.1", 0), 0))
"""


def test_the_demo_removes_its_store_only_after_the_last_read():
    assert subprocess.check_output([sys.executable, "-c", READ_THAT_OUTLASTS_THE_DAEMON]) == b"True\n"


def test_a_reload_asked_for_during_the_start_happens_afterwards(tmp_path):
    with starting(tmp_path, "run", write_config(tmp_path, elements={"a": {}})) as process:
        wait_until_python_runs(process)
        process.signal(signal.SIGHUP)
        wait_for(lambda: psutil.Process(process.popen.pid).children(), 60)
        process.signal(signal.SIGHUP)
        wait_for(lambda: "Reloaded" in process.output(), 60)
        process.signal(signal.SIGINT)
        assert process.popen.wait(60) == 0
        assert "error" not in process.output().lower()


@pytest.mark.parametrize("broken", ["availd.daemon.info_text", "availd.runtime.recorder.Recorder.apply"])
def test_no_error_in_a_reload_ends_the_daemon_or_is_quoted(tmp_path, broken):
    code = f"""
import os, pkgutil
from unittest.mock import patch
from availd.__main__ import main

working = pkgutil.resolve_name({broken!r})

def failing_once(*arguments):
    if os.path.exists("break"):
        os.remove("break")
        raise KeyError("hunter" + "2")
    return working(*arguments)

with patch({broken!r}, failing_once):
    main()
"""
    config = write_config(tmp_path, elements={"a": {}})
    with Daemon(tmp_path, "run", config, program=(sys.executable, "-c", code)) as daemon:
        write_config(tmp_path, elements={"b": {}})
        (tmp_path / "break").touch()
        assert not daemon.reload()
        daemon.wait_for_output("An unexpected KeyError")
        assert "hunter2" not in daemon.output()
        assert [
            each.labels["element"] for each in daemon.metrics().named("availd_element_failures_total")
        ] == ["a"]
        daemon.wait_for("availd_config_last_reload_successful", 0)
        assert daemon.reload()
        daemon.wait_for("availd_element_assumed_up", 1, element="b")
