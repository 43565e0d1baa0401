"""A call's RTP socket."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Callable, Sequence

from collector.address import Address, family
from collector.probes.calls.rtp import PACKET_SECONDS, MarkedAudio
from collector.probes.calls.sdp import Audio

LARGEST_PACKET_BYTES = 2048
READS_A_TURN = 64
ECHO_SECONDS = 0.5
"""How long after the last packet its echo still counts."""
RINGBACK_TAIL_SECONDS = 0.2
"""How long after the answer ringback may still arrive, since media and signalling take different paths."""
MOST_QUEUED_PACKETS = 10_000
"""More packets than a socket's buffer holds."""


class Media:
    def __init__(self, host: str, port: int | None, is_allowed: Callable[[str], bool]) -> None:
        self._is_allowed = is_allowed
        self._ringback_sources: set[Address] = set()
        self._ringback_until = 0.0
        self._socket = _bound(host, port or 0)
        # RTP uses even ports, and some gateways round an odd one down.
        for _ in range(20):
            if port or self._socket.getsockname()[1] % 2 == 0:
                break
            with self._socket:
                self._socket = _bound(host, 0)
        self.local: Address = self._socket.getsockname()[:2]

    def discard_early(self, early: Sequence[Audio], rang: bool) -> None:
        """Discards what came before the answer, and notes where and for how long more of it may come."""
        self._ringback_sources = {audio.address for audio in early}
        with contextlib.suppress(OSError):
            for _ in range(MOST_QUEUED_PACKETS):
                self._socket.recv(LARGEST_PACKET_BYTES)
                if rang:
                    self._ringback_until = time.monotonic() + RINGBACK_TAIL_SECONDS

    async def exchange(
        self, audio: MarkedAudio, to: Audio, seconds: float, ended: Callable[[], bool]
    ) -> None:
        """Send for `seconds`, or until the call has `ended`, and hear what the allowed addresses send."""
        loop = asyncio.get_running_loop()
        ringback_sources = self._ringback_sources - {to.address}

        def read() -> None:
            with contextlib.suppress(OSError):
                for _ in range(READS_A_TURN):
                    packet, sender = self._socket.recvfrom(LARGEST_PACKET_BYTES)
                    if self._is_allowed(sender[0]):
                        now = time.monotonic()
                        audio.receive(
                            packet, now, now < self._ringback_until or sender[:2] in ringback_sources
                        )

        loop.add_reader(self._socket.fileno(), read)
        try:
            began, packets = time.monotonic(), round(seconds / PACKET_SECONDS)
            for tick in range(packets + round(ECHO_SECONDS / PACKET_SECONDS)):
                if ended() or audio.echoed == packets:
                    break
                if tick < packets:
                    self._socket.sendto(audio.packet(time.monotonic()), to.address)
                    await asyncio.sleep(began + (tick + 1) * PACKET_SECONDS - time.monotonic())
                else:
                    await asyncio.sleep(PACKET_SECONDS)
            read()
        finally:
            loop.remove_reader(self._socket.fileno())

    def close(self) -> None:
        self._socket.close()


def _bound(host: str, port: int) -> socket.socket:
    sock = socket.socket(family(host), socket.SOCK_DGRAM)
    try:
        sock.setblocking(False)
        sock.bind((host, port))
    except OSError:
        sock.close()
        raise
    return sock
