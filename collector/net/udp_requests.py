"""One UDP request and its reply, for protocols in which the peer sends nothing unasked."""

import itertools
import socket
from collections.abc import Callable
from typing import TypeAlias

from collector.address import Address, family
from collector.net.datagram import DatagramSocket
from collector.probe import Context

IsReply: TypeAlias = Callable[[bytes], bool]


class _Socket(DatagramSocket[bytes]):
    def __init__(self, source: Address) -> None:
        super().__init__(socket.socket(family(source[0]), socket.SOCK_DGRAM), source)
        self.waiting: dict[Address, dict[bytes, IsReply]] = {}

    def received(self, data: bytes, sender: Address) -> None:
        for key, is_reply in self.waiting.get(sender[:2], {}).items():
            if is_reply(data):
                self.answer(key, data)


class Requests:
    """Requests from one source share a socket, which is open only while any of them waits."""

    def __init__(self, context: Context) -> None:
        self._sockets: dict[Address, _Socket] = {}
        self._numbers = itertools.count()

    async def ask(
        self,
        request: bytes,
        is_reply: IsReply,
        peer: Address,
        seconds: float,
        source: str | None,
        source_port: int | None = None,
    ) -> tuple[bytes, float]:
        """The reply and its round-trip time. Only a datagram from `peer` can be the reply."""
        local = (source or ("::" if ":" in peer[0] else "0.0.0.0"), source_port or 0)
        if local not in self._sockets:
            self._sockets[local] = _Socket(local)
        sock, key = self._sockets[local], b"%d" % next(self._numbers)
        sock.waiting.setdefault(peer, {})[key] = is_reply
        try:
            return await sock.exchange(key, request, peer, seconds)
        finally:
            del sock.waiting[peer][key]
            if not sock.waiting[peer]:
                del sock.waiting[peer]
            if not sock.waiting:
                self._sockets.pop(local).close()

    async def aclose(self) -> None:
        for sock in self._sockets.values():
            sock.close()
