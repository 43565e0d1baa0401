"""Thousands of sockets behind one epoll descriptor, so that the reads in a turn of the loop can be limited.

The loop serves every socket that is ready before it runs a timer. When an outage ends and thousands of agents
answer their old requests at once, that would hold up the polls for half a second. So a turn reads about as
many datagrams as were sent since the last, which keeps up with the polls, and only a few more.
A reply may therefore lie unread: read its socket before declaring a timeout.
"""

import asyncio
import select
import sys
from collections.abc import Callable

SPARE_READS_A_TURN = 64
MOST_READS_A_TURN = 1024

_of_loop: dict[asyncio.AbstractEventLoop, "Readers"] = {}


def readers_of(loop: asyncio.AbstractEventLoop) -> "Readers":
    """The loop's `Readers`. Do not keep it after removing your socket: it closes with its last socket."""
    if loop not in _of_loop:
        _of_loop[loop] = Readers(loop)
    return _of_loop[loop]


class Readers:
    """Serves the ready sockets in turns. Without Linux's epoll, the loop watches each socket itself."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.sent = 0
        """Requests sent since the last turn. Senders add to it, and the next turn may read as many more."""
        self._loop = loop
        self._callbacks: dict[int, Callable[[], object]] = {}
        self._epoll = select.epoll() if sys.platform == "linux" else None
        if self._epoll:
            loop.add_reader(self._epoll.fileno(), self._serve)

    def add(self, descriptor: int, callback: Callable[[], object]) -> None:
        if self._epoll:
            self._epoll.register(descriptor, select.EPOLLIN)
        else:
            self._loop.add_reader(descriptor, callback)
        self._callbacks[descriptor] = callback

    def remove(self, descriptor: int) -> None:
        if not self._callbacks.pop(descriptor, None):
            return
        (self._epoll.unregister if self._epoll else self._loop.remove_reader)(descriptor)
        if not self._callbacks:
            del _of_loop[self._loop]
            if self._epoll:
                self._loop.remove_reader(self._epoll.fileno())
                self._epoll.close()

    def _serve(self) -> None:
        assert self._epoll
        most, self.sent = min(self.sent + SPARE_READS_A_TURN, MOST_READS_A_TURN), 0
        for descriptor, _ in self._epoll.poll(0, most):
            if callback := self._callbacks.get(descriptor):
                callback()
