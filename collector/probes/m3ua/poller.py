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
_TRY_ASPUP = "it may want ASPUP first: if this ASP is availd's alone, set `asp_up: true`"
_ERRORS = {
    13: "its operator has blocked our ASP",
    14: "it wants an ASP Identifier: set `asp_id`",
    15: "it does not take our ASP Identifier: check `asp_id`",
}
"""What the error codes that can answer ASPUP mean (RFC 4666, 3.8.1)."""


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
        self._awaited = codec.Message(codec.BEAT_ACK, {})
        self._asp_is_up = self._answers_heartbeats = False
        self._waiter: asyncio.Future[Failure | None] | None = None
        context.shared(_KernelCheck)

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        try:
            host = await resolve(self._context, self._probe.host)
            if not self._socket or host != self._address[0]:
                await self._connect(host, trace)
            if self._probe.asp_up and not self._asp_is_up:
                acknowledgement = codec.Message(codec.ASPUP_ACK, {})
                await self._ask("ASPUP", codec.asp_up(self._probe.asp_id), acknowledgement, trace)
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
        data, began = os.urandom(8), time.monotonic()
        acknowledgement = codec.Message(codec.BEAT_ACK, {codec.HEARTBEAT_DATA: data})
        try:
            await self._ask("BEAT", codec.heartbeat(data), acknowledgement, trace)
        except NoAnswer as silence:
            if self._answers_heartbeats or silence.reason != "timeout":
                raise
            # A gateway may discard what an ASP sends before ASPUP (RFC 4666, 4.3.4.1).
            detail = "the gateway takes the association, but has never answered a heartbeat"
            raise Failure("no_heartbeat", self._with_advice(detail)) from None
        self._answers_heartbeats = True
        return Observation(State.UP, round_trip_seconds=time.monotonic() - began)

    async def _ask(self, name: str, request: bytes, awaited: codec.Message, trace: Trace | None) -> None:
        """Sends a request, and waits for a message of the awaited kind that has the awaited parameters."""
        self._awaited, self._waiter = awaited, asyncio.get_running_loop().create_future()
        data = "".join(f" {value.hex()}" for value in awaited.parameters.values())
        if trace:
            trace(f"> {name}{data}")
        async with answered_within(self._timeout, self._address, f"{name} ACK"):
            self._send(request)
            if failure := await self._waiter:
                raise failure
        if trace:
            trace(f"< {name} ACK{data}")

    def _with_advice(self, detail: str) -> str:
        return detail if self._probe.asp_up else f"{detail}; {_TRY_ASPUP}"

    def _send(self, message: bytes) -> None:
        if not self._socket:
            raise OSError(errno.ECONNRESET, "closed")
        self._socket.send(message)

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
        kind, parameters = message.kind, message.parameters
        if kind in (codec.ASPUP_ACK, codec.ASPDN_ACK):
            # A gateway takes an ASP down by an ASPDN ACK that nobody asked for.
            self._asp_is_up = kind == codec.ASPUP_ACK
        if kind == codec.BEAT:
            self._send(codec.heartbeat(parameters.get(codec.HEARTBEAT_DATA), acknowledge=True))
        elif kind == self._awaited.kind and self._awaited.parameters.items() <= parameters.items():
            self._finish(None)
        elif kind == codec.ERROR:
            code = int.from_bytes(parameters.get(codec.ERROR_CODE, b"")[:4])
            detail = f"the gateway answers with the M3UA error {code}"
            detail = f"{detail}; {_ERRORS[code]}" if code in _ERRORS else self._with_advice(detail)
            self._finish(Failure("m3ua_error", detail))

    def _finish(self, failure: Failure | None) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(failure)

    def close(self) -> None:
        if self._socket:
            asyncio.get_running_loop().remove_reader(self._socket.fileno())
            self._socket.close()
        self._socket, self._asp_is_up = None, False
