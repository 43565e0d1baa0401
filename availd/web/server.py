"""The routes, and listening."""

import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from availd.daemon.threads import in_thread
from availd.metrics.parts import gzipped
from availd.metrics.scrape import scrape
from availd.web import limits
from availd.web.api import Api
from availd.web.connections import Connection, accepting
from availd.web.guard import guard, respond, takes_gzip
from availd.web.replies import Reply

if TYPE_CHECKING:
    from availd.daemon.app import Daemon

DAEMON: "web.AppKey[Daemon]" = web.AppKey("daemon")
_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

log = logging.getLogger("availd.web")
# A malformed request is the client's fault, and aiohttp would quote it, with any password in it.
log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


async def _metrics(request: web.Request) -> web.Response:
    parts = await scrape(request.app[DAEMON])
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    if takes_gzip(request):
        body = await in_thread(gzipped, parts)
        headers["Content-Encoding"] = "gzip"
    else:
        body = b"".join(part.text for part in parts)
    return web.Response(body=body, headers=headers)


async def _healthy(_: web.Request) -> web.Response:
    return web.Response(text="availd is healthy.\n")


async def _ready(request: web.Request) -> web.Response:
    if request.app[DAEMON].ready:
        return web.Response(text="availd is ready.\n")
    return web.Response(status=503, text="availd is not ready.\n")


def _file(path: Path) -> Handler:
    reply = Reply.of_bytes(path.read_bytes(), content_type=_TYPES[path.suffix])

    async def handler(request: web.Request) -> web.Response:
        return respond(request, reply)

    return handler


def _page_routes() -> Iterator[web.RouteDef]:
    """Each file has its own route and is read now, so no request names a path on disk."""
    for path in _STATIC.rglob("*"):
        if path.suffix in _TYPES:
            name = path.relative_to(_STATIC).as_posix()
            yield web.get("/" if name == "index.html" else f"/static/{name}", _file(path))


@asynccontextmanager
async def serving(daemon: "Daemon") -> AsyncIterator[str]:
    """Listens for as long as the block runs, and gives it the URL."""
    app = web.Application(middlewares=[guard(lambda: daemon.access)])
    app[DAEMON] = daemon
    app.add_routes(
        [web.get("/metrics", _metrics), web.get("/-/healthy", _healthy), web.get("/-/ready", _ready)]
    )
    app.add_routes([*Api(daemon).routes(), *_page_routes()])
    runner = web.AppRunner(
        app,
        access_log=None,
        logger=log,
        shutdown_timeout=1,
        keepalive_timeout=limits.IDLE_SECONDS,
        max_line_size=limits.MAX_LINE_BYTES,
        max_field_size=limits.MAX_LINE_BYTES,
        max_headers=limits.MAX_HEADERS,
        auto_decompress=False,
        lingering_time=1,
    )
    await runner.setup()
    server = runner.server
    assert server
    try:
        async with accepting(daemon.address, lambda: Connection(server(), daemon.access.tls)) as address:
            yield f"{'https' if daemon.access.tls else 'http'}://{address}"
    finally:
        await runner.cleanup()
