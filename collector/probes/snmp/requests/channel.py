"""One agent's UDP socket.

The socket is not connected, because an agent may answer from another of its addresses. Only Linux tells such
a socket that a port is closed. Elsewhere that looks like silence.
"""

import asyncio
import contextlib
import socket
import sys
from collections.abc import Callable

from collector.address import Address, family
from collector.net.socket_readers import Readers, readers_of
from collector.probes.snmp.protocol.usm import LARGEST_MESSAGE_BYTES

_RECEIVE_ERRORS = {socket.AF_INET: (socket.IPPROTO_IP, 11), socket.AF_INET6: (socket.IPPROTO_IPV6, 25)}
"""IP_RECVERR and IPV6_RECVERR."""
_MOST_WAITING = 64


class Channel:
    """A socket that opens on first use. `received` gets each datagram, and whether `address` sent it."""

    _readers: Readers

    def __init__(
        self, address: Address, received: Callable[[bytes, bool], None], refused: Callable[[OSError], None]
    ) -> None:
        self.address, self._received, self._refused = address, received, refused
        self._loop = asyncio.get_running_loop()
        self._socket: socket.socket | None = None

    def send(self, datagram: bytes) -> None:
        try:
            (self._socket or self._open()).sendto(datagram, self.address)
        except OSError:
            self.close()
            raise
        self._readers.sent += 1

    def drain(self) -> None:
        """Read what is waiting. An event loop that is late can run a timer before it reads."""
        for _ in range(_MOST_WAITING):
            if not self._read():
                return

    def close(self) -> None:
        if self._socket:
            self._readers.remove(self._socket.fileno())
            self._socket.close()
            self._socket = None

    def _open(self) -> socket.socket:
        udp = socket.socket(family(self.address[0]), socket.SOCK_DGRAM)
        udp.setblocking(False)
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                udp.setsockopt(*_RECEIVE_ERRORS[udp.family], 1)
        try:
            self._readers = readers_of(self._loop)
            self._readers.add(udp.fileno(), self._read)
        except OSError:
            udp.close()
            raise
        self._socket = udp
        return udp

    def _read(self) -> bool:
        if not self._socket:
            return False
        try:
            datagram, sender = self._socket.recvfrom(LARGEST_MESSAGE_BYTES)
        except BlockingIOError:
            return False
        except OSError as error:
            # The error stays queued on the socket, which would then be ready for ever.
            self.close()
            # Other ICMP errors come from routers on the way and may pass, so they count as silence.
            if isinstance(error, ConnectionRefusedError):
                self._refused(error)
            return False
        self._received(datagram, sender[0] == self.address[0])
        return True
