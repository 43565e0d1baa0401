"""A scripted SIP peer, for the replies that Kamailio cannot be made to send."""

import asyncio
import contextlib
import re

from tests.support.processes import free_port


def reply(request, status="200 OK", body=b""):
    copied = re.findall(rb"^(?:Via|From|To|Call-ID|CSeq): .*\n", request, re.M)
    return b"SIP/2.0 %b\r\n%bContent-Length: %d\r\n\r\n%b" % (
        status.encode(),
        b"".join(copied),
        len(body),
        body,
    )


@contextlib.asynccontextmanager
async def udp_peer(script):
    """Sends back each datagram of `script(message)`. Gives its URI and the list of what it has received."""
    received = []

    class Peer(asyncio.DatagramProtocol):
        def datagram_received(self, data, sender):
            received.append(data)
            for datagram in script(data):
                transport.sendto(datagram, sender)

    port = free_port()
    transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(Peer, ("127.0.0.1", port))
    try:
        yield f"sip:127.0.0.1:{port}", received
    finally:
        transport.close()


@contextlib.asynccontextmanager
async def tcp_peer(script):
    """Awaits `script(message, writer)` for each message. Gives its URI and the list of its connections."""
    connections, handlers = [], []

    async def serve(reader, writer):
        connections.append(writer)
        handlers.append(asyncio.current_task())
        with contextlib.suppress(asyncio.IncompleteReadError, OSError), contextlib.closing(writer):
            while True:
                await script(await reader.readuntil(b"\r\n\r\n"), writer)

    port = free_port()
    server = await asyncio.start_server(serve, "127.0.0.1", port)
    try:
        yield f"sip:127.0.0.1:{port};transport=tcp", connections
    finally:
        server.close()
        for writer in connections:
            writer.transport.abort()
        await asyncio.gather(*handlers)
