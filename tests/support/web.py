"""Asking availd over HTTP, as a script and as a browser does."""

import base64
import contextlib
import http.client
import json
import socket
import sys
from typing import NamedTuple
from urllib.parse import urlencode

import bcrypt
from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import Daemon, write_config
from tests.support.processes import need

AWKWARD = '<img src=x onerror=alert(1)>"\\'
_QUIET = (
    "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
    "disable-component-update", "disable-sync",
)  # fmt: skip


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def request(port, path, method="GET", tls=None, headers=None, body=None):
    if tls:
        connection = http.client.HTTPSConnection("127.0.0.1", port, timeout=40, context=tls)
    else:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=40)
    with contextlib.closing(connection):
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())


def api(daemon, route, status=200, **parameters):
    answer = request(daemon.port, f"/api/v1/{route}?{urlencode(parameters, doseq=True)}")
    assert answer.status == status, answer.body
    return answer.json


def with_limits(**limits):
    """A `program` for `Daemon`: availd with lower limits, which a test can reach quickly."""
    code = (
        f"import availd.web.limits as l; vars(l).update({limits}); from availd.__main__ import main; main()"
    )
    return sys.executable, "-c", code


@contextlib.contextmanager
def chromium():
    program = need("chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[f"--{flag}" for flag in _QUIET])


def listening():
    """An element that is up until it is closed. The kernel alone answers its first 4,096 probes."""
    return socket.create_server(("127.0.0.1", 0), backlog=4096)


def tcp_probe(peer):
    return {"tcp": {"host": "127.0.0.1", "port": peer.getsockname()[1]}}


def hashed(password):
    """In the `$2y$` form that htpasswd writes."""
    return bcrypt.hashpw(password.encode()[:72], bcrypt.gensalt(4)).decode().replace("$2b$", "$2y$")


def basic(user, password):
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def with_users(folder, config):
    """A daemon on which `noc` may write and `viewer` may not. Each one's password is `secret`."""
    users = {name: hashed("secret") for name in ("noc", "viewer")}
    web = write_config(folder, "web.yml", basic_auth_users=users)
    daemon = Daemon(folder, "run", config, "--web.config.file", web, "--web.writer", "noc")
    viewer = {"Authorization": basic("viewer", "secret")}
    daemon.ready = lambda: request(daemon.port, "/-/ready", headers=viewer).status == 200
    return daemon
