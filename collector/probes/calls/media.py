"""A call's RTP socket."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Callable

from collector.address import Address, family
from collector.probes.calls.rtp import PACKET_SECONDS, MarkedAudio
from collector.probes.calls.sdp import Audio

LARGEST_PACKET_BYTES = 2048
READS_A_TURN = 64
ECHO_SECONDS = 0.5
"""How long after the last packet its echo still counts."""


class Media:
    def __init__(self, host: str, port: int | None) -> None:
        self._socket = _bound(host, port or 0)
        # RTP uses even ports, and some gateways round an odd one down.
        for _ in range(20):
            if port or self._socket.getsockname()[1] % 2 == 0:
                break
            with self._socket:
                self._socket = _bound(host, 0)
        self.local: Address = self._socket.getsockname()[:2]

    async def exchange(
        self, to: Audio, seconds: float, is_allowed: Callable[[str], bool], ended: Callable[[], bool]
    ) -> MarkedAudio:
        """Send for `seconds`, or until the call has `ended`, and hear what the allowed addresses send."""
        audio, loop = MarkedAudio(to.payload_type), asyncio.get_running_loop()

        def read() -> None:
            with contextlib.suppress(OSError):
                for _ in range(READS_A_TURN):
                    packet, sender = self._socket.recvfrom(LARGEST_PACKET_BYTES)
                    if is_allowed(sender[0]):
                        audio.receive(packet, time.monotonic())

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
        return audio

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
