import asyncio
import contextlib
from dataclasses import replace

import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from collector.net.faults import NoVerdictError
from collector.probes.http.exchanges import Http1, Http2, MalformedError
from collector.probes.http.settings import parse_url
from tests.support.core import nghttpd
from tests.support.http_server import http_server
from tests.support.probing import BRIEF, Watch, explain, target, verdict
from tests.support.processes import free_port


def settings_for(folder, port, tls, path="/nf-instances"):
    (folder / "nf-instances").write_text("." * 200_000 + "REGISTERED")
    if not tls:
        return {"url": f"http://127.0.0.1:{port}{path}", "http2": True}
    trust = {"ca": folder / "ca.pem", "server_name": "nrf.test.example"}
    return {"url": f"https://127.0.0.1:{port}{path}", "http2": True, "tls": trust}


@pytest.mark.parametrize("tls", [False, True])
async def test_it_follows_an_http2_server_down_and_up(tmp_path, tls):
    port = free_port()
    settings = settings_for(tmp_path, port, tls)
    with nghttpd(tmp_path, port, tls=tls) as server:
        async with Watch(replace(target("http", **settings, expect="REGISTERED"), interval=0.1)) as watch:
            await watch.reach("up", "peer")
            server.kill()
            await watch.reach("down", "peer")
            await asyncio.to_thread(server.start)
            await watch.reach("up", "peer")
        assert [change.reason for change in watch.outages()] == ["refused"]
        assert await verdict("http", **settings, expect="SUSPENDED") == "down wrong_answer"
        assert await verdict("http", **settings_for(tmp_path, port, tls, "/gone")) == "down 404"
        assert await verdict("http", **settings | {"http2": False}) == (
            "up" if tls else "unknown protocol_mismatch"
        )


async def test_a_refusal_of_either_certificate_is_unknown(tmp_path):
    port = free_port()
    settings = settings_for(tmp_path, port, True)
    with nghttpd(tmp_path, port, "--verify-client", tls=True):
        assert await verdict("http", **settings) == "unknown client_certificate"
        assert await verdict("http", url=settings["url"]) == "unknown certificate"


async def respond(request):
    if request.path == "/slow":
        await asyncio.sleep(60)
    if request.path == "/large":
        return web.Response(body=bytes(2 << 20))
    text = f"Grüße {request.headers.get('X-Key')} {request.query.get('q')}"
    return web.Response(status=int(request.path[1:]), text=text, headers={"Location": "/200"})


@pytest.mark.parametrize(
    ("path", "settings", "expected"),
    [
        ("/200?q=ü b", {"expect": "Grüße s3cret ü b", "headers": {"X-Key": "s3cret"}}, "up"),
        ("/302", {}, "down 302"),
        ("/503", {}, "down 503"),
        ("/503", {"shut": ["503"]}, "shut 503"),
        ("/401", {}, "unknown identity_refused"),
        ("/401", {"accept": ["4xx"]}, "up"),
        ("/large", {}, "up"),
        ("/large", {"expect": "x"}, "unknown too_large"),
        ("/200", {"http2": True}, "unknown protocol_mismatch"),
        ("/200", {"headers": {"X-Key": "${AVAILD_UNSET}"}}, "unknown no_secret"),
        ("/slow", {"timeout": BRIEF}, "down timeout"),
    ],
)
async def test_each_http1_reply_has_its_verdict(path, settings, expected):
    async with http_server(respond) as url:
        assert await verdict("http", url=url + path, **settings) == expected


async def test_a_trace_shows_neither_headers_nor_the_query():
    async with http_server(respond) as url:
        report = await explain("http", url=f"{url}/500?q=s3cret", headers={"X-Key": "s3cret"})
    assert report.trace[1:] == ("> GET /500 HTTP/1.1", "< HTTP/1.1 500")
    assert "s3cret" not in repr(report)


@pytest.mark.parametrize(
    "url", ["ftp://a/", "http://u:p@a/", "http://a:0/", "http://a/\r\nX: y", "a.example"]
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(ValueError, match="url"):
        target("http", url=url)


REPLIES = {
    Http1: b"HTTP/1.1 100\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
    Http2: bytes.fromhex("000000040000000000 000001010400000001 88 000002000100000001 6f6b"),
}


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(
    ("last_stream", "error", "expected"),
    [(1, 0, "up"), (2**31 - 1, 0, "up"), (0, 0, "down closed"), (1, 2, "down closed")],
)
async def test_a_goaway_is_an_outage_only_if_it_drops_our_request(last_stream, error, expected, size):
    goaway = bytes.fromhex("000008070000000000") + last_stream.to_bytes(4) + error.to_bytes(4)
    reply = REPLIES[Http2][:9] + goaway + REPLIES[Http2][9:]

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            for at in range(0, len(reply), size):
                writer.write(reply[at : at + size])
                await writer.drain()
                await asyncio.sleep(0)
            await reader.read()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
        assert await verdict("http", url=url, http2=True, expect="ok") == expected


@pytest.mark.parametrize("kind", REPLIES)
@given(damage=st.dictionaries(st.integers(0, 100), st.integers(0, 255), max_size=4))
def test_a_damaged_reply_ends_the_exchange_one_way_or_another(kind, damage):
    exchange, data = kind(parse_url("http://a/"), {"host": "a"}), bytearray(REPLIES[kind])
    for at, value in damage.items():
        data[at % len(data)] = value
    with contextlib.suppress(MalformedError, OSError, NoVerdictError):
        exchange.receive(bytes(data))
        if not exchange.complete:
            exchange.receive(b"")
        assert exchange.complete
    assert damage or (exchange.status, exchange.body) == (200, b"ok")
