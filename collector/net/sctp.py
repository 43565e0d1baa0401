"""A transport over a connected SCTP socket. uvloop's own sets TCP options, which SCTP refuses."""

import asyncio
import socket
from typing import Any

SCTP, SCTP_NODELAY = 132, 3


class SctpTransport(asyncio.Transport):
    """A transport for small messages. Each write is one message, and a peer with no room is cut off."""

    def __init__(self, sock: socket.socket, protocol: asyncio.Protocol) -> None:
        super().__init__({"sockname": sock.getsockname()})
        self._socket, self._protocol, self._loop = sock, protocol, asyncio.get_running_loop()
        sock.setsockopt(SCTP, SCTP_NODELAY, 1)
        protocol.connection_made(self)
        self._loop.add_reader(sock.fileno(), self._read)

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        try:
            self._socket.send(data)
        except OSError as error:
            self._end(error)

    def get_write_buffer_size(self) -> int:
        return 0

    def is_closing(self) -> bool:
        return self._socket.fileno() < 0

    def close(self) -> None:
        self._end(None)

    abort = close

    def _read(self) -> None:
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            return
        except OSError as error:
            self._end(error)
            return
        if data:
            self._protocol.data_received(data)
        else:
            self._protocol.eof_received()
            self._end(None)

    def _end(self, error: OSError | None) -> None:
        if not self.is_closing():
            self._loop.remove_reader(self._socket.fileno())
            self._socket.close()
            self._protocol.connection_lost(error)
