"""The HTTP server: it joins the routes of the metrics, health checks, API and page, and listens."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from availd.config.keys import Address
from availd.status import Status
from availd.web import limits
from availd.web.access.load import Access
from availd.web.api.endpoints import Api
from availd.web.http.connections import HttpConnection, accepting
from availd.web.http.guard import guard, respond, takes_gzip
from availd.web.http.replies import Reply

Scrape = Callable[[bool], Awaitable[bytes]]
"""Gives the text of the metrics, gzipped if asked."""

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

log = logging.getLogger("availd.web")
# A malformed request is the client's fault, and aiohttp would quote it, with any password in it.
log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


def _exporter_routes(status: Status, scrape: Scrape) -> list[web.RouteDef]:
    async def metrics(request: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        if compressed := takes_gzip(request):
            headers["Content-Encoding"] = "gzip"
        return web.Response(body=await scrape(compressed), headers=headers)

    async def healthy(_: web.Request) -> web.Response:
        return web.Response(text="availd is healthy.\n")

    async def ready(_: web.Request) -> web.Response:
        if status.ready:
            return web.Response(text="availd is ready.\n")
        return web.Response(status=503, text="availd is not ready.\n")

    return [web.get("/metrics", metrics), web.get("/-/healthy", healthy), web.get("/-/ready", ready)]


def _file(path: Path) -> Handler:
    reply = Reply.of_bytes(path.read_bytes(), content_type=_TYPES[path.suffix])

    async def handler(request: web.Request) -> web.Response:
        return respond(request, reply)

    return handler


def _page_routes() -> Iterator[web.RouteDef]:
    """A route for each of the page's files. They are read now, so no request names a path on disk."""
    for path in _STATIC.rglob("*"):
        if path.suffix in _TYPES:
            name = path.relative_to(_STATIC).as_posix()
            yield web.get("/" if name == "index.html" else f"/static/{name}", _file(path))


@asynccontextmanager
async def serving(
    address: Address, status: Status, access: Callable[[], Access], scrape: Scrape
) -> AsyncIterator[str]:
    """Listens for as long as the block runs, and gives it the URL."""
    app = web.Application(middlewares=[guard(access)], client_max_size=limits.MAX_BODY_BYTES)
    app.add_routes([*_exporter_routes(status, scrape), *Api(status).routes(), *_page_routes()])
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
        async with accepting(address, lambda: HttpConnection(server(), access().tls)) as bound:
            yield f"{'https' if access().tls else 'http'}://{bound}"
    finally:
        await runner.cleanup()
