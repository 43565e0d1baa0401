"""The estimator process and its client, when either end fails."""

import asyncio
import os
import pickle
import signal
import socket
import time
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

import pytest

from availd.app.inputs import configuration
from availd.errors import InputError
from availd.worker.client import EstimatorClient, EstimatorUnavailable
from availd.worker.launch import EstimatorProcess
from availd.worker.messages import LENGTH, EstimatorRequest, ReadLog
from tests.support.daemon import write_config
from tests.support.processes import ROOT, wait_for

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


@pytest.fixture(autouse=True)
def importable_requests(monkeypatch):
    """The estimator process must be able to import this file's requests."""
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")])))


@contextmanager
def launch():
    process = EstimatorProcess()
    with process.popen, process.channel:
        try:
            yield process
        finally:
            process.popen.kill()


@asynccontextmanager
async def client_of(config):
    snapshots = asyncio.Queue()
    client = EstimatorClient(config, None, SERVICES, snapshots.put_nowait)
    try:
        yield client, snapshots
    finally:
        await client.close()


@pytest.mark.parametrize("error", [None, KeyError("crash"), InputError("refusal")], ids=repr)
async def test_the_first_figures_come_even_if_the_process_is_killed_or_a_request_fails(tmp_path, error):
    async with client_of(config_of(tmp_path)) as (client, snapshots):
        if error:
            with pytest.raises(InputError if isinstance(error, InputError) else EstimatorUnavailable):
                await client.ask(Raise(error))
        else:
            await client.ask(ReadLog(time.time()))
            os.kill(client.pid, signal.SIGKILL)
        running = asyncio.create_task(client.run())
        running.add_done_callback(snapshots.put_nowait)
        snapshot = await snapshots.get()
        running.cancel()
        assert (client.errors, client.fresh) == (0, True)
    assert snapshot.rendered["line"].unavailability == pytest.approx(0.001)


async def test_a_question_before_the_first_reply_and_a_reload_each_get_their_own(tmp_path):
    async with client_of(config_of(tmp_path)) as (client, snapshots):
        _, names = await asyncio.gather(client.refresh(), client.ask(ServiceNames()))
        await client.configure(config_of(tmp_path, "other"))
        assert names == ["line"]
        assert [[*snapshots.get_nowait().rendered] for _ in range(2)] == [["line"], ["other"]]


@pytest.mark.parametrize("kept", [3, -3], ids=["in the length", "in the request"])
def test_the_process_ends_quietly_if_the_daemon_ends_while_it_sends(capfd, kept):
    with launch() as process:
        process.channel.sendall(framed(ServiceNames())[:kept])
        process.channel.shutdown(socket.SHUT_WR)
        assert process.popen.wait(120) == 0
    assert "Traceback" not in capfd.readouterr().err


def test_the_process_does_not_outlive_the_daemon_to_finish_its_work(tmp_path):
    with launch() as process:
        process.channel.sendall(framed(Hang(tmp_path / "working")))
        wait_for((tmp_path / "working").exists, 120)
        process.channel.close()
        assert process.popen.wait(60) == 0
