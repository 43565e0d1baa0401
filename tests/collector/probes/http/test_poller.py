import asyncio
import contextlib
import gzip
import zlib
from dataclasses import replace

import hpack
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

    assert await verdict_on(reply, size, http2=True, expect="ok") == expected


async def verdict_on(reply, size=1 << 20, **settings):
    """The verdict on a server that sends this reply in pieces of `size` bytes."""

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            for at in range(0, len(reply), size):
                writer.write(reply[at : at + size])
                await writer.drain()
                await asyncio.sleep(0)
            writer.write_eof()
            await reader.read()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        return await verdict(
            "http", url=f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/", **settings
        )


OK, TEXT = b"HTTP/1.1 200 OK\r\n", b"status: REGISTERED"
GZIP = gzip.compress(TEXT)
CHUNKS = b"%x ;a=b\r\n%b\r\n%x\n%b\n0\r\n\r\n"
SLOPPY = {
    "a space before the colon": OK + b"Server : a\r\nContent-Length : 18\r\n\r\n" + TEXT,
    "odd lines": OK + b" first\r\nno colon\r\nA b/\xff: \0\1\r\n: c\r\n\r\n" + TEXT,
    "a loose status line": b"\r\nHTTP/1.0  200\nContent-Length:\n 18\n\n" + TEXT,
    "two lengths": OK + b"Content-Length: 2\r\nContent-Length: 18\r\n\r\n" + TEXT,
    "no number": OK + b"Content-Length: -1\r\nTransfer-Encoding: identity\r\n\r\n" + TEXT,
    "chunked twice": OK
    + b"Transfer-Encoding: chunked\r\nContent-Length: 1\r\nTransfer-Encoding: Chunked\r\n\r\n"
    + CHUNKS % (12, TEXT[:12], 6, TEXT[12:]),
    "gzip in chunks": OK
    + b"Transfer-Encoding: gzip, chunked\r\n\r\n"
    + CHUNKS % (1, GZIP[:1], len(GZIP) - 1, GZIP[1:]),
    **{
        name: OK + b"Content-Encoding: %b\r\n\r\n%b" % (coding, body)
        for name, coding, body in [
            ("gzip", b"GZIP", GZIP),
            ("gzip in two parts", b"x-gzip", gzip.compress(TEXT[:12]) + gzip.compress(TEXT[12:])),
            ("deflate", b"deflate", zlib.compress(TEXT)),
            ("bare deflate", b"deflate", zlib.compress(TEXT, wbits=-15)),
            ("gzip in name only", b"gzip", TEXT),
            ("a charset for a coding", b"UTF-8", TEXT),
        ]
    },
}


@pytest.mark.parametrize("name", SLOPPY)
async def test_a_sloppy_or_compressed_reply_is_read(name):
    assert await verdict_on(SLOPPY[name], 1, expect="REGISTERED") == "up"
    assert await verdict_on(SLOPPY[name], expect="SUSPENDED") == "down wrong_answer"


@pytest.mark.parametrize(
    ("reply", "expected"),
    [(OK, "up"), (b"HTTP/1.0 503 Busy\nServer: a\n", "down 503"), (OK + b"Serv", "down closed")],
)
async def test_a_head_of_whole_lines_may_end_with_the_connection(reply, expected):
    assert await verdict_on(reply) == expected


async def test_a_sloppy_and_compressed_http2_reply_is_read():
    head = hpack.Encoder().encode(
        [(":status", "200"), ("Content-Encoding", "gzip "), ("connection", "close")]
    )
    reply = REPLIES[Http2][:9] + len(head).to_bytes(3) + b"\1\4\0\0\0\1" + head
    reply += len(GZIP).to_bytes(3) + b"\0\1\0\0\0\1" + GZIP
    assert await verdict_on(reply, http2=True, expect="REGISTERED") == "up"


@pytest.mark.parametrize(
    ("header", "body", "expected"),
    [
        (b"Content-Encoding: br", TEXT, "unknown protocol_mismatch"),
        (b"Content-Encoding: gzip", gzip.compress(bytes(2 << 20) + TEXT), "unknown too_large"),
        (b"Content-Encoding: gzip", GZIP[:10] + b"\xff" * 20, "down bad_reply"),
        (b"Content-Length: 99", b"cut short", "down bad_reply"),
        (b"Transfer-Encoding: chunked", b"no size\r\n", "down bad_reply"),
    ],
    ids=["brotli", "too large", "damaged", "cut short", "no chunk"],
)
async def test_a_body_that_cannot_be_read_matters_only_for_expect(header, body, expected):
    reply = OK + header + b"\r\n\r\n" + body
    assert [await verdict_on(reply), await verdict_on(reply, expect="REGISTERED")] == ["up", expected]


@pytest.mark.parametrize(
    "reply",
    [b"SSH-2.0-OpenSSH\r\n", b"HTTP/1.1 OK\r\n\r\n", OK + b"a" * 70_000],
    ids=["ssh", "no code", "long"],
)
async def test_what_is_no_http_reply_is_down(reply):
    assert await verdict_on(reply) == "down bad_reply"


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
    assert damage or (exchange.status, exchange.body.text) == (200, b"ok")
