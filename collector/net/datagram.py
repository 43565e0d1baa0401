"""A datagram socket that many pollers share, with retransmission and a watch on its own losses."""

import asyncio
import contextlib
import errno
import socket
import sys
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from collector.address import Address
from collector.net.faults import SilenceError

T = TypeVar("T")

BUFFER_BYTES = 8 << 20
LARGEST_DATAGRAM = 65535
FIRST_RETRANSMIT_SECONDS = 0.5
LONGEST_RETRANSMIT_SECONDS = 4.0
READS_A_TURN = 512
"""A flood must not keep the event loop to itself."""

_SO_MEMINFO = 55
_MEMINFO_BYTES = 36
_MEMINFO_DROPS = slice(32, 36)


def last_retransmit_seconds(timeout: float) -> float:
    """How long after the first request the last one leaves."""
    sent, wait = 0.0, FIRST_RETRANSMIT_SECONDS
    while sent + wait < timeout:
        sent, wait = sent + wait, min(2 * wait, LONGEST_RETRANSMIT_SECONDS)
    return sent


@dataclass(slots=True)
class _Exchange(Generic[T]):
    request: bytes
    address: Address
    reply: asyncio.Future[T]
    seconds: float
    seconds_left: float
    drops: bytes
    wait: float = FIRST_RETRANSMIT_SECONDS
    timer: asyncio.TimerHandle | None = None
    error: OSError | None = None


class DatagramSocket(ABC, Generic[T]):
    def __init__(self, sock: socket.socket, source: Address) -> None:
        try:
            sock.setblocking(False)
            for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
                # Linux cuts the size down to what is allowed; other systems refuse it.
                with contextlib.suppress(OSError):
                    sock.setsockopt(socket.SOL_SOCKET, option, BUFFER_BYTES)
            sock.bind(source)
        except OSError:
            sock.close()
            raise
        self.socket = sock
        self._exchanges: dict[bytes, _Exchange[T]] = {}
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(sock.fileno(), self._read)

    @abstractmethod
    def received(self, data: bytes, sender: Address) -> None:
        """Take a datagram, and pass it to `answer` if it is a reply."""

    async def exchange(self, key: bytes, request: bytes, address: Address, seconds: float) -> tuple[T, float]:
        """The reply and its round-trip time. The request is repeated after 0.5, 1, 2, 4, 4... seconds.

        Silence is a SilenceError, or another OSError if this machine may have lost the request or the reply.
        """
        exchange = _Exchange(request, address, self._loop.create_future(), seconds, seconds, self._drops())
        self._exchanges[key] = exchange
        sent = time.monotonic()
        try:
            self._send(exchange)
            return await exchange.reply, time.monotonic() - sent
        finally:
            del self._exchanges[key]
            if exchange.timer:
                exchange.timer.cancel()
            # An exception would otherwise form a cycle with this frame, for the garbage collector to find.
            del exchange

    def answer(self, key: bytes, reply: T) -> None:
        exchange = self._exchanges.get(key)
        if exchange and not exchange.reply.done():
            exchange.reply.set_result(reply)

    def close(self) -> None:
        if self.socket.fileno() >= 0:
            self._loop.remove_reader(self.socket.fileno())
            self.socket.close()

    def _send(self, exchange: _Exchange[T]) -> None:
        try:
            self.socket.sendto(exchange.request, exchange.address)
        except OSError as error:
            exchange.error = error.with_traceback(None)
        wait = min(exchange.wait, exchange.seconds_left)
        exchange.seconds_left -= wait
        exchange.wait = min(2 * exchange.wait, LONGEST_RETRANSMIT_SECONDS)
        exchange.timer = self._loop.call_later(wait, self._on_silence, exchange)

    def _on_silence(self, exchange: _Exchange[T]) -> None:
        exchange.timer = None
        # The reply may be waiting: an event loop that is late can run timers before it reads.
        emptied = exchange.seconds_left > 0 or self._read()
        if exchange.reply.done():
            return
        if exchange.seconds_left > 0:
            self._send(exchange)
        elif not emptied or self._drops() != exchange.drops:
            exchange.reply.set_exception(OSError(errno.ENOBUFS, "the receive buffer overflowed"))
        else:
            silence = SilenceError(last_retransmit_seconds(exchange.seconds))
            exchange.reply.set_exception(exchange.error or silence)

    def _read(self) -> bool:
        """Whether everything that was waiting has been read."""
        for _ in range(READS_A_TURN):
            try:
                data, sender = self.socket.recvfrom(LARGEST_DATAGRAM)
            except OSError:
                return True
            self.received(data, sender)
        return False

    def _drops(self) -> bytes:
        """The kernel's count of datagrams that found this socket's buffer full, where it keeps one."""
        if sys.platform != "linux":
            return b""
        try:
            return self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_BYTES)[_MEMINFO_DROPS]
        except OSError:
            return b""
