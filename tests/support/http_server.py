"""A scripted HTTP server, for the replies that a real one cannot be made to send."""

import contextlib

from aiohttp import web

from tests.support.processes import free_port


@contextlib.asynccontextmanager
async def http_server(handle):
    """Gives its URL."""
    runner, port = web.ServerRunner(web.Server(handle, handler_cancellation=True)), free_port()
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port, backlog=1024).start()
    try:
        yield f"http://127.0.0.1:{port}"
    finally:
        await runner.cleanup()
