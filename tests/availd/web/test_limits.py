"""Requests that are too large, too many or too slow, against a daemon with lowered limits."""

import contextlib
import signal
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed

import psutil
import pytest

from tests.support.daemon import Daemon, availd, write_config
from tests.support.processes import wait_for
from tests.support.web import request, with_limits


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    # Enough metrics that a few scrapes fill the kernel's buffers.
    elements = {f"{number}-{'x' * 100}": {} for number in range(2000)}
    return write_config(tmp_path_factory.mktemp("limits"), elements=elements)


@pytest.fixture(scope="module")
def daemon(config):
    program = with_limits(
        MAX_CONNECTIONS=8, MAX_REQUESTS=2, MAX_SCRAPES=1, FIRST_REQUEST_SECONDS=2, EXCHANGE_SECONDS=6
    )
    with Daemon(config.parent, "run", config, program=program) as daemon:
        yield daemon
        assert "Traceback" not in daemon.output()


def connected(daemon, sent=b""):
    sock = socket.create_connection(("127.0.0.1", daemon.port), timeout=30)
    sock.sendall(sent)
    return sock


def is_ended(sock):
    with sock, contextlib.suppress(ConnectionResetError):
        return sock.recv(1) == b""
    return True


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ({"path": "/?" + "a" * 9000}, 400, b"8190"),
        ({"path": "/", "headers": {"Authorization": "hunter2" * 1300}}, 400, b"8190"),
        ({"path": "/", "headers": {f"X-{number}": "1" for number in range(70)}}, 400, b"headers"),
        ({"path": "/", "headers": {"Content-Length": "9999999999"}}, 413, b"no body"),
        ({"path": "/api/v1/predict", "method": "POST"}, 405, b"read-only"),
        ({"path": "/nowhere"}, 404, b"no such route"),
    ],
)
def test_a_request_past_a_limit_is_refused_with_the_cause(daemon, arguments, status, message):
    answer = request(daemon.port, **arguments)
    assert answer.status == status
    assert message in answer.body
    assert "hunter2" not in daemon.output()


def test_a_client_that_never_finishes_its_request_is_dropped(daemon):
    silent, slow = connected(daemon), connected(daemon, b"GET / HTTP/1.1\r\nHost: a")
    assert is_ended(silent)
    assert is_ended(slow)


def test_idle_connections_make_way_for_a_scrape(daemon):
    idle = [connected(daemon) for _ in range(20)]
    assert request(daemon.port, "/metrics").status == 200
    held = [each for each in psutil.Process(daemon.popen.pid).net_connections("tcp") if each.raddr]
    assert len(held) <= 8
    assert all(map(is_ended, idle))


def test_a_client_that_does_not_read_holds_its_place_only_until_the_deadline(daemon):
    def scrape():
        return request(daemon.port, "/metrics").status

    with connected(daemon, b"GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n" * 100):
        wait_for(lambda: scrape() == 429)
        assert request(daemon.port, "/-/healthy").status == 200
        wait_for(lambda: scrape() == 200)


def test_requests_past_the_limit_are_refused_at_once_and_scrapes_go_on(daemon):
    wait_for(lambda: request(daemon.port, "/api/v1/estimate?limit=1").status == 200, what="a first answer")
    (estimator,) = psutil.Process(daemon.popen.pid).children()
    estimator.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(3) as pool:
        try:
            asked = as_completed([pool.submit(request, daemon.port, "/api/v1/events") for _ in range(3)])
            refused = next(asked).result()
            assert (refused.status, refused.headers["Retry-After"]) == (429, "1")
            assert request(daemon.port, "/metrics").status == 200
        finally:
            estimator.send_signal(signal.SIGCONT)
        assert [each.result().status for each in asked] == [200, 200]


def test_a_port_in_use_is_one_line(daemon, tmp_path):
    config = write_config(tmp_path, elements={"a": {}})
    error = availd("run", config, "--listen", f"127.0.0.1:{daemon.port}", status=2).stderr
    assert "Address already in use. Give another --listen." in error
