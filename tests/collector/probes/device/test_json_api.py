"""JSON replies: Kamailio's dispatcher, against the real program, and the forms that others take."""

import base64

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from collector.probes.device.terminal_text import LONGEST_OUTPUT_BYTES
from tests.support.agents import Rig
from tests.support.kamailio import dispatcher, rpc
from tests.support.processes import free_port

A, B, C = (f"sip:127.0.0.9:{port}" for port in (5061, 5062, 5063))
TRUNKS = {
    "command": "/trunks",
    "fields": {"trunk": "trunks.id.name", "state": "trunks.working"},
    "index": {"trunk": "text"},
    "up": ["true", "1"],
    "down": ["false"],
    "missing": "down",
}
UNKNOWN = "unknown no_such_instance"


async def test_kamailios_destinations_are_followed_down_up_and_shut(tmp_path):
    port = free_port()
    keys = [{"destination": A}, {"destination": B}, {"destination": B, "set": "1"}, {"destination": C}]
    elements = [{"profile": "kamailio"} | each for each in [{"object": "node"}, *keys]]
    async with Rig({"port": port}, *elements) as polled:
        with dispatcher(tmp_path, port, [f"1 {A} 0", f"1 {B} 1", f"2 {B} 0"]):
            assert await polled.verdicts() == ["up", "up", "up", "down inactive", UNKNOWN]
            for state, verdict in (
                ("ip", "down inactive"),
                ("a", "up"),
                ("d", "shut admin_down"),
                ("t", "up trying"),
            ):
                rpc(port, "dispatcher.set_state", state, 1, A)
                assert (await polled.verdicts())[1] == verdict
        await polled.until("down refused", *["unknown agent_silent"] * 4)


async def test_a_destination_s_password_is_not_needed_and_is_never_shown(tmp_path):
    port, trace = free_port(), []
    uris = ["sip:noc:hunter2@127.0.0.9", "sip:noc@127.0.0.9", "sip:other:hunter2@127.0.0.9"]
    async with Rig({"port": port}, *({"profile": "kamailio", "destination": uri} for uri in uris)) as polled:
        with dispatcher(tmp_path, port, [f"1 {uris[0]} 0"]):
            seen = await polled.poll(trace=trace.append)
    assert [each.state for each in seen] == ["up", "up", "unknown"]
    assert uris[1] in seen[2].detail
    assert uris[1] in trace[-1]
    assert "hunter2" not in repr([seen, trace])


@pytest.mark.parametrize(
    ("status", "reply", "verdict", "shown"),
    [
        (200, '{"trunks": [{"working": true, "id": {"name": "a"}}]}', "up", "true"),
        (200, '\ufeff{"trunks": {"id": {"name": "a"}, "working": 1}}', "up", "1"),
        (
            200,
            '{"trunks": {"id": {"name": "a"}, "working": false}, "trunks": {}}',
            "down reported_down",
            "false",
        ),
        (200, '{"trunks": [{"id": {"name": "b"}, "working": true}]}', "down no_row", "there are b"),
        (
            200,
            '{"trunks": [{"id": {"name": "a"}, "working": "\\u001bodd"}]}',
            "unknown unlisted_value",
            "x1bodd",
        ),
        (200, '{"error": "no such method"}', UNKNOWN, "no such method"),
        (200, "<html>Log in</html>", UNKNOWN, "Log in"),
        (500, '{"trunks": [{"id": {"name": "a"}, "working": true}]}', UNKNOWN, "HTTP 500"),
        (401, "", "unknown access_denied", "401"),
        pytest.param(200, "[" * 100_000, UNKNOWN, "[[[", id="deep"),
        pytest.param(200, " " * (LONGEST_OUTPUT_BYTES + 1), "unknown bad_reply", "longer than", id="long"),
    ],
)
async def test_a_reply_is_read_or_is_shown_as_the_cause(status, reply, verdict, shown):
    async def answer(request):
        assert base64.b64decode(request.headers["Authorization"].removeprefix("Basic ")) == b"noc:secret"
        return web.Response(status=status, text=reply)

    app, profiles = web.Application(), {"own": {"via": "json", "port": "80", "objects": {"trunk": TRUNKS}}}
    app.router.add_get("/trunks", answer)
    async with TestServer(app) as server:
        agent = {"port": server.port, "user": "noc", "password": "secret"}
        async with Rig(agent, {"profile": "own", "trunk": "a"}, profiles=profiles) as polled:
            (seen,) = await polled.poll()
    assert f"{seen.state} {seen.reason}".strip() == verdict
    assert shown in seen.detail
