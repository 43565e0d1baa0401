"""Heartbeats on one kept SCTP association. An established association alone proves nothing about the peer."""

import asyncio
import contextlib
import errno
import logging
import os
import socket
import struct
import time

from collector.address import family, spell
from collector.net.agent_failures import Failure, NoAnswer, answered_within, failure_of, resolve
from collector.net.sctp import SCTP, SCTP_NODELAY
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.probes.m3ua import codec
from collector.probes.m3ua.settings import M3uaSettings

log = logging.getLogger(__name__)

NO_SCTP = "this kernel has no SCTP, so m3ua elements stay unknown: load it with `modprobe sctp`"
_SCTP_DEFAULT_SEND_PARAM = 10
_M3UA_ON_STREAM_0 = struct.pack("!8xI20x", 3)
"""Linux's struct sctp_sndrcvinfo, with the payload protocol in network order."""
_ABORT_ON_CLOSE = struct.pack("ii", 1, 0)


def _sctp_socket(domain: int) -> socket.socket:
    try:
        return socket.socket(domain, socket.SOCK_STREAM, SCTP)
    except OSError as error:
        if error.errno in (errno.EPROTONOSUPPORT, errno.ESOCKTNOSUPPORT):
            raise Failure("no_sctp", NO_SCTP) from None
        raise


class _KernelCheck:
    """Warns if the kernel has no SCTP. Pollers share it, so that the warning is logged once."""

    def __init__(self, context: Context) -> None:
        try:
            with contextlib.suppress(OSError):
                _sctp_socket(socket.AF_INET).close()
        except Failure:
            log.warning(NO_SCTP)

    async def aclose(self) -> None:
        pass


class M3uaPoller:
    """Sends heartbeats. A failure aborts the association, whose retransmission timer would delay recovery."""

    def __init__(self, probe: M3uaSettings, target: Target, context: Context) -> None:
        self._probe, self._timeout, self._context = probe, target.timeout, context
        self._address = probe.host, probe.port
        self._socket: socket.socket | None = None
        self._parser = codec.Parser()
        self._data = b""
        self._waiter: asyncio.Future[Failure | None] | None = None
        context.shared(_KernelCheck)

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        try:
            host = await resolve(self._context, self._probe.host)
            if not self._socket or host != self._address[0]:
                await self._connect(host, trace)
            return [await self._beat(trace)]
        except Failure as failure:
            self.close()
            return [failure.of_node()]

    async def _connect(self, host: str, trace: Trace | None) -> None:
        self.close()
        probe, loop = self._probe, asyncio.get_running_loop()
        self._address, self._parser = (host, probe.port), codec.Parser()
        if trace:
            trace(f"> SCTP association to {spell(self._address)}")
        async with answered_within(self._timeout, self._address, "association"):
            with contextlib.ExitStack() as on_failure:
                sctp = on_failure.enter_context(_sctp_socket(family(host)))
                sctp.setblocking(False)
                sctp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _ABORT_ON_CLOSE)
                sctp.setsockopt(SCTP, SCTP_NODELAY, 1)
                sctp.setsockopt(SCTP, _SCTP_DEFAULT_SEND_PARAM, _M3UA_ON_STREAM_0)
                self._bind(sctp)
                await loop.sock_connect(sctp, self._address)
                on_failure.pop_all()
        self._socket = sctp
        loop.add_reader(sctp.fileno(), self._read, sctp)

    def _bind(self, sctp: socket.socket) -> None:
        # No SO_REUSEADDR: a second availd must fail here, and not restart the daemon's association.
        source, port = self._probe.source or "", self._probe.source_port or 0
        try:
            sctp.bind((source, port))
        except OSError as error:
            detail = f"cannot use source {source or 'any'} and source_port {port}: {error.strerror}"
            raise Failure("local_error", detail) from None

    async def _beat(self, trace: Trace | None) -> Observation:
        self._data, self._waiter = os.urandom(8), asyncio.get_running_loop().create_future()
        if trace:
            trace(f"> BEAT {self._data.hex()}")
        began = time.monotonic()
        async with answered_within(self._timeout, self._address, "BEAT ACK"):
            self._send(self._data, acknowledge=False)
            if failure := await self._waiter:
                raise failure
        if trace:
            trace(f"< BEAT ACK {self._data.hex()}")
        return Observation(State.UP, round_trip_seconds=time.monotonic() - began)

    def _send(self, data: bytes | None, *, acknowledge: bool) -> None:
        """Sends a heartbeat or its acknowledgement. Nothing else writes to the association."""
        assert self._socket
        self._socket.send(codec.heartbeat(data, acknowledge=acknowledge))

    def _read(self, sctp: socket.socket) -> None:
        try:
            data = sctp.recv(codec.LARGEST_MESSAGE_BYTES)
            for message in self._parser.feed(data):
                self._take(message)
            if data:
                return
            failure: Failure = NoAnswer(
                "closed", "the gateway ended the association: has it an ASP for our source?"
            )
        except BlockingIOError:
            return
        except OSError as error:
            failure = failure_of(error, self._address)
        except codec.MalformedError as error:
            failure = Failure("bad_reply", f"the peer does not speak M3UA: {error}")
        self._finish(failure)
        self.close()

    def _take(self, message: codec.Message) -> None:
        data = message.parameters.get(codec.HEARTBEAT_DATA)
        if message.kind == codec.BEAT:
            self._send(data, acknowledge=True)
        elif message.kind == codec.BEAT_ACK and data == self._data:
            self._finish(None)
        elif message.kind == codec.ERROR:
            code = int.from_bytes(message.parameters.get(codec.ERROR_CODE, b"")[:4])
            self._finish(
                Failure("m3ua_error", f"the gateway answers the heartbeat with the M3UA error {code}")
            )

    def _finish(self, failure: Failure | None) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(failure)

    def close(self) -> None:
        if self._socket:
            asyncio.get_running_loop().remove_reader(self._socket.fileno())
            self._socket.close()
        self._socket = None
