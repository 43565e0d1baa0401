"""Asking availd over HTTP, as a script and as a browser does."""

import contextlib
import http.client
import json
import sys
from typing import NamedTuple
from urllib.parse import urlencode

from playwright.sync_api import expect, sync_playwright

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
