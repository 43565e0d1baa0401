"""The estimator process is set to work before the daemon runs, and anything may happen in between."""

import asyncio
import os
import pickle
import socket
import sys
import time
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path

import pytest

from availd.app.inputs import configuration
from availd.errors import InputError
from availd.store.store import create_store
from availd.worker.client import EstimatorClient, begin
from availd.worker.messages import LENGTH, EstimatorRequest
from availd.worker.process import EstimatorProcess
from tests.support.daemon import Daemon, write_config
from tests.support.processes import ROOT, wait_for
from tests.support.store import watch

SERVICES = attrgetter("predictions.services")


@dataclass
class Raise(EstimatorRequest):
    error: Exception

    def answer(self, estimator):
        raise self.error


@dataclass
class Hang(EstimatorRequest):
    sign: Path

    def answer(self, estimator):
        self.sign.touch()
        time.sleep(3600)


class ServiceNames(EstimatorRequest):
    def answer(self, estimator):
        return list(estimator.predicted.services)


def framed(request):
    data = pickle.dumps(request)
    return LENGTH.pack(len(data)) + data


def config_of(folder, service="line"):
    elements = {"a": {"mtbf": "999h", "mttr": "1h"}}
    return configuration(write_config(folder, elements=elements, services={service: {"model": "a"}}), None)


@pytest.fixture
def launch(monkeypatch):
    """The estimator process must be able to import this file's requests."""
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")])))
    return lambda: closing(EstimatorProcess())


@asynccontextmanager
async def client_of(config, process):
    snapshots = asyncio.Queue()
    client = EstimatorClient(config, None, SERVICES, snapshots.put_nowait, process)
    try:
        yield client, snapshots
    finally:
        await client.close()


async def first_snapshot(config, process):
    async with client_of(config, process) as (client, snapshots):
        running = asyncio.create_task(client.run())
        running.add_done_callback(snapshots.put_nowait)
        snapshot = await snapshots.get()
        running.cancel()
        assert (client.errors, client.fresh) == (0, True)
        return snapshot


async def test_the_first_figures_are_those_of_an_ordinary_refresh(tmp_path, launch):
    config, start = config_of(tmp_path), time.time() - 90_000
    with create_store(config.storage) as store:
        changes = [(start, "a", "up"), (start + 5000, "a", "down"), (start + 5600, "a", "up")]
        watch(store, start, start + 80_000, changes)
    with launch() as early, launch() as plain:
        begin(early, config, SERVICES)
        first, second = await asyncio.gather(*map(partial(first_snapshot, config), (early, plain)))
    assert (first.states, first.failures) == (second.states, second.failures)
    lines = first.rendered["line"], second.rendered["line"]
    assert lines[0].unavailability == pytest.approx(lines[1].unavailability, rel=1e-3)
    assert lines[0].evidence_share > 0


@pytest.mark.parametrize("error", [None, KeyError("crash"), InputError("refusal")], ids=repr)
async def test_the_first_figures_come_even_if_the_early_request_is_killed_or_fails(tmp_path, launch, error):
    config = config_of(tmp_path)
    with launch() as process:
        if error:
            process.send_ahead(framed(Raise(error)))
        else:
            process.popen.kill()
            begin(process, config, SERVICES)
        snapshot = await first_snapshot(config, process)
    assert snapshot.rendered["line"].unavailability == pytest.approx(0.001)


async def test_a_question_and_a_reload_before_the_first_reply_each_get_their_own(tmp_path, launch):
    config = config_of(tmp_path)
    with launch() as process:
        begin(process, config, SERVICES)
        async with client_of(config, process) as (client, _):
            assert await client.ask(ServiceNames()) == ["line"]
    with launch() as process:
        begin(process, config, SERVICES)
        async with client_of(config, process) as (client, snapshots):
            await client.configure(config_of(tmp_path, "other"))
            assert [[*snapshots.get_nowait().rendered] for _ in range(2)] == [["line"], ["other"]]


@pytest.mark.parametrize("kept", [3, -3], ids=["in the length", "in the request"])
def test_the_process_ends_quietly_if_the_daemon_ends_while_it_sends(launch, capfd, kept):
    with launch() as process:
        process.channel.sendall(framed(ServiceNames())[:kept])
        process.channel.shutdown(socket.SHUT_WR)
        assert process.popen.wait(120) == 0
    assert "Traceback" not in capfd.readouterr().err


def test_the_process_does_not_outlive_the_daemon_to_finish_its_work(tmp_path, launch):
    with launch() as process:
        process.channel.sendall(framed(Hang(tmp_path / "working")))
        wait_for((tmp_path / "working").exists, 120)
        process.channel.close()
        assert process.popen.wait(60) == 0


_FIGURES_FIRST = """
import select, time
from pathlib import Path
from availd.__main__ import main
from availd.store.lease import FileLease
from availd.store.sql_ledger import SqlLedger
from availd.worker import client

def begin_while_the_old_run_looks_alive(process, *arguments, begin=client.begin):
    lease = FileLease(Path("availd.db"))
    begin(process, *arguments)
    select.select([process.channel], [], [])
    lease.release()

def prepare_slowly(ledger, prepare=SqlLedger.prepare):
    time.sleep(0.2)
    prepare(ledger)

client.begin, SqlLedger.prepare = begin_while_the_old_run_looks_alive, prepare_slowly
main()
"""


def test_a_daemon_that_polls_does_not_show_the_states_of_a_run_that_was_just_killed(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        probe = {"sip": {"uri": f"sip:127.0.0.1:{silent.getsockname()[1]}"}, "interval": "1h"}
        config, now = write_config(tmp_path, elements={"a": probe}), time.time()
        with create_store(configuration(config, None).storage) as store:
            watch(store, now - 60, now, [(now - 60, "a", "up")], closed=False)
        with Daemon(tmp_path, "run", config, program=(sys.executable, "-c", _FIGURES_FIRST)) as daemon:
            metrics = daemon.metrics()
    assert metrics.value("availd_element_up", element="a") is None
    assert metrics.value("availd_element_unknown", element="a") == 1
