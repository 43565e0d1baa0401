"""A datagram socket that many pollers share, with retransmission and a watch on its own losses.

Requests that wait equally long fall due in the order in which they left. So they stand in one queue with one
timer, and a request that is answered in time costs no timer at all.
"""

import asyncio
import contextlib
import errno
import socket
import sys
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, takewhile
from typing import Generic, TypeVar

from collector.address import Address
from collector.net.faults import SilenceError

T = TypeVar("T")

BUFFER_BYTES = 8 << 20
LARGEST_DATAGRAM = 65535
FIRST_RETRANSMIT_SECONDS = 0.5
LONGEST_RETRANSMIT_SECONDS = 4.0
READS_A_TURN = 512
"""The most datagrams to read in one turn of the event loop, so that a flood cannot hold the loop up."""
SILENCES_A_TURN = 512
"""The most retransmissions and timeouts in one turn. A late timeout harms less than a late poll."""

_DROPS_FRESH_SECONDS = 0.005
"""How long a reading of the kernel's count of drops is reused.

An older reading can only make more silences unknown, and never one more of them down.
"""
_LONGEST_READING_SECONDS = 0.5
"""How long a timeout waits for a backlog to be read, in which its reply may lie."""
_SHORTEST_PAUSE_SECONDS = 0.004
"""The shortest pause between runs of a queue's timer, so that one or two runs serve a slot's requests."""
_SO_MEMINFO = 55
_MEMINFO_BYTES = 36
_MEMINFO_DROPS = slice(32, 36)


@lru_cache(64)
def last_retransmit_seconds(timeout: float) -> float:
    """How long after the first request the last one leaves."""
    sent, wait = 0.0, FIRST_RETRANSMIT_SECONDS
    while sent + wait < timeout:
        sent, wait = sent + wait, min(2 * wait, LONGEST_RETRANSMIT_SECONDS)
    return sent


@dataclass(slots=True)
class _Exchange(Generic[T]):
    key: bytes
    request: bytes
    address: Address
    done: Callable[[T | OSError, float], None]
    seconds: float
    seconds_left: float
    began: float
    drops: bytes
    wait: float = 0.0
    """The seconds from the latest try until `due`."""
    due: float = 0.0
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
        self._queues: defaultdict[float, dict[bytes, _Exchange[T]]] = defaultdict(dict)
        self._timers: dict[float, asyncio.TimerHandle] = {}
        """The queues and their timers are both keyed by the length of the wait."""
        self._known_drops, self._drops_stale_at = b"", 0.0
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(sock.fileno(), self._read)

    @abstractmethod
    def received(self, data: bytes, sender: Address) -> None:
        """Take a datagram, and pass it to `answer` if it is a reply."""

    def begin(
        self,
        key: bytes,
        request: bytes,
        address: Address,
        seconds: float,
        done: Callable[[T | OSError, float], None],
    ) -> None:
        """Send a request, and again after 0.5, 1, 2, 4, 4... seconds.

        `done` is called later, once, with the reply and its round-trip time. In place of a reply, silence
        is a SilenceError, or another OSError if this machine may have lost the request or the reply.
        """
        now = time.monotonic()
        if now > self._drops_stale_at:
            self._known_drops, self._drops_stale_at = self._drops(), now + _DROPS_FRESH_SECONDS
        exchange: _Exchange[T] = _Exchange(
            key, request, address, done, seconds, seconds, now, self._known_drops
        )
        self._exchanges[key] = exchange
        self._send(exchange, FIRST_RETRANSMIT_SECONDS)

    async def exchange(self, key: bytes, request: bytes, address: Address, seconds: float) -> tuple[T, float]:
        """Like `begin`, but returns the reply and its round-trip time, or raises the error."""
        outcome: asyncio.Future[tuple[T | OSError, float]] = self._loop.create_future()

        def done(reply: T | OSError, round_trip: float) -> None:
            if not outcome.cancelled():
                outcome.set_result((reply, round_trip))

        self.begin(key, request, address, seconds, done)
        try:
            reply, round_trip = await outcome
            if isinstance(reply, OSError):
                raise reply
            return reply, round_trip
        finally:
            self.abandon(key)
            # An exception would otherwise form a cycle with this frame, for the garbage collector to find.
            reply = outcome = None  # type: ignore[assignment]

    def answer(self, key: bytes, reply: T | OSError) -> None:
        if exchange := self._exchanges.pop(key, None):
            del self._queues[exchange.wait][key]
            exchange.done(reply, time.monotonic() - exchange.began)

    def abandon(self, key: bytes) -> None:
        if exchange := self._exchanges.pop(key, None):
            del self._queues[exchange.wait][key]

    def close(self) -> None:
        if self.socket.fileno() >= 0:
            self._loop.remove_reader(self.socket.fileno())
            self.socket.close()
        while self._timers:
            self._timers.popitem()[1].cancel()
        for key in list(self._exchanges):
            self.answer(key, OSError(errno.EBADF, "the socket was closed"))

    def _send(self, exchange: _Exchange[T], wait: float) -> None:
        if wait > exchange.seconds_left:
            wait = exchange.seconds_left
        exchange.seconds_left -= wait
        try:
            self.socket.sendto(exchange.request, exchange.address)
        except OSError as error:
            exchange.error = error.with_traceback(None)
        exchange.wait, exchange.due = wait, time.monotonic() + wait
        self._queues[wait][exchange.key] = exchange
        if wait not in self._timers:
            self._timers[wait] = self._loop.call_later(wait, self._on_silence, wait)

    def _on_silence(self, wait: float) -> None:
        queue, now = self._queues[wait], time.monotonic()
        try:
            # Replies may be waiting: an event loop that is late can run timers before it reads.
            emptied, drops = self._read(), self._drops()
            due = takewhile(lambda each: each.due <= now, queue.values())
            for exchange in list(islice(due, SILENCES_A_TURN)):
                if exchange.key not in queue:
                    continue
                if exchange.seconds_left > 0:
                    del queue[exchange.key]
                    self._send(exchange, min(2 * wait, LONGEST_RETRANSMIT_SECONDS))
                elif not emptied and now < exchange.due + _LONGEST_READING_SECONDS:
                    continue
                elif not emptied or drops != exchange.drops:
                    self.answer(exchange.key, OSError(errno.ENOBUFS, "the receive buffer overflowed"))
                else:
                    silence = exchange.error or SilenceError(last_retransmit_seconds(exchange.seconds))
                    self.answer(exchange.key, silence)
        finally:
            self._timers.pop(wait, None)
            if first := next(iter(queue.values()), None):
                pause = max(first.due - time.monotonic(), _SHORTEST_PAUSE_SECONDS)
                self._timers[wait] = self._loop.call_later(pause, self._on_silence, wait)

    def _read(self) -> bool:
        """Reads the waiting datagrams, up to READS_A_TURN. Returns whether none is left."""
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
