"""The routes, and listening."""

import gzip
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from aiohttp import web

from availd.config.keys import Address
from availd.daemon.threads import in_thread
from availd.errors import InputError
from availd.metrics.scrape import scrape

if TYPE_CHECKING:
    from availd.daemon.app import Daemon

DAEMON: "web.AppKey[Daemon]" = web.AppKey("daemon")


async def _metrics(request: web.Request) -> web.Response:
    body = b"".join(await scrape(request.app[DAEMON]))
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        body = await in_thread(gzip.compress, body, 1)
        headers["Content-Encoding"] = "gzip"
    return web.Response(body=body, headers=headers)


async def _healthy(_: web.Request) -> web.Response:
    return web.Response(text="availd is healthy.\n")


async def _ready(request: web.Request) -> web.Response:
    if request.app[DAEMON].ready:
        return web.Response(text="availd is ready.\n")
    return web.Response(status=503, text="availd is not ready.\n")


@asynccontextmanager
async def serving(daemon: "Daemon") -> AsyncIterator[str]:
    """Listens for as long as the block runs, and gives it the URL."""
    app = web.Application()
    app[DAEMON] = daemon
    app.add_routes(
        [web.get("/metrics", _metrics), web.get("/-/healthy", _healthy), web.get("/-/ready", _ready)]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *daemon.address).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise InputError(f"Cannot listen on {daemon.address}: {cause}. Give another --listen.") from None
        yield f"http://{Address(*runner.addresses[0][:2])}"
    finally:
        await runner.cleanup()
