"""Watching thousands of sockets, of which the event loop sees one.

The loop serves every socket that is ready before it runs a timer. When an outage ends and thousands of agents
answer their old requests at once, that would hold up the polls for half a second.
"""

import asyncio
import select
import sys
from collections.abc import Callable

SOCKETS_A_TURN = 256

if sys.platform == "linux":

    class _Readers:
        """Those of one loop, for as long as it has any. Sockets that stay ready take turns."""

        def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
            self.epoll = select.epoll()
            self.callbacks: dict[int, Callable[[], object]] = {}
            loop.add_reader(self.epoll.fileno(), self._serve)

        def _serve(self) -> None:
            for descriptor, _ in self.epoll.poll(0, SOCKETS_A_TURN):
                if callback := self.callbacks.get(descriptor):
                    callback()

    _of_loop: dict[asyncio.AbstractEventLoop, _Readers] = {}

    def add_reader(loop: asyncio.AbstractEventLoop, descriptor: int, callback: Callable[[], object]) -> None:
        if loop not in _of_loop:
            _of_loop[loop] = _Readers(loop)
        _of_loop[loop].epoll.register(descriptor, select.EPOLLIN)
        _of_loop[loop].callbacks[descriptor] = callback

    def remove_reader(loop: asyncio.AbstractEventLoop, descriptor: int) -> None:
        if not (readers := _of_loop.get(loop)):
            return
        if readers.callbacks.pop(descriptor, None):
            readers.epoll.unregister(descriptor)
        if not readers.callbacks:
            loop.remove_reader(readers.epoll.fileno())
            _of_loop.pop(loop).epoll.close()

else:

    def add_reader(loop: asyncio.AbstractEventLoop, descriptor: int, callback: Callable[[], object]) -> None:
        loop.add_reader(descriptor, callback)

    def remove_reader(loop: asyncio.AbstractEventLoop, descriptor: int) -> None:
        loop.remove_reader(descriptor)
