"""The `gtp` probe: an echo request of GTPv1 (TS 29.060, TS 29.281) or GTPv2 (TS 29.274)."""

import secrets
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from collector.address import Address, Host, Routing, spell
from collector.net.peer import PeerPoller
from collector.net.restart_counter import RestartCounter
from collector.net.udp_requests import Requests
from collector.observation import Observation, State
from collector.probe import Context, Pace, Poller, Probe, Target, Trace
from collector.settings import Port

PORTS = {"control": 2123, "user": 2152}
ECHO_RESPONSE, VERSION_NOT_SUPPORTED = 2, 3
_V1_RECOVERY, _V2_RECOVERY = 14, 3
_OUR_RECOVERY = bytes([_V2_RECOVERY, 0, 1, 0, 0])
"""Our restart counter, which GTPv2 demands. It is always 0: a change would make the peer drop sessions."""


class GtpProbe(Routing, Probe):
    """Sends a GTP echo request."""

    kind: ClassVar[str] = "gtp"
    pace: ClassVar[Pace] = Pace(60, 4, 60, "TS 29.060 and TS 29.281 allow one GTP echo a minute on a path")

    host: Host = Field(description="A name or an IP address.")
    version: int = Field(1, ge=1, le=2, description="The version of GTP. The user plane has only 1.")
    plane: Literal["control", "user"] = Field("control", description="GTP-C or GTP-U.")
    port: Port | None = Field(None, description="By default 2123 for control, and 2152 for user.")
    source_port: Port | None = Field(None, description="The UDP port to send from.")

    @model_validator(mode="after")
    def _version_fits_plane(self) -> Self:
        if self.plane == "user" and self.version != 1:
            raise ValueError("the user plane has only version 1, also in LTE and 5G: remove `version`")
        return self

    def descriptors(self) -> int:
        return 0

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        return GtpPoller(self, targets[0].timeout, context)


class EchoReply(NamedTuple):
    version: int
    kind: int
    sequence: int | None = None
    restart_counter: int | None = None


def echo_request(version: int, sequence: int) -> bytes:
    if version == 1:
        return bytes.fromhex("32 01 0004 00000000") + sequence.to_bytes(2) + bytes(2)
    return bytes.fromhex("40 01 0009") + sequence.to_bytes(3) + bytes(1) + _OUR_RECOVERY


def parse(data: bytes) -> EchoReply | None:
    """The fields of a reply, or None if the bytes are not a whole GTP message."""
    if len(data) < 8:
        return None
    flags, kind, length = data[0], data[1], int.from_bytes(data[2:4])
    version = flags >> 5
    if kind == VERSION_NOT_SUPPORTED:
        return EchoReply(version, kind)
    has_sequence, has_extension, has_tunnel = flags & 0x02, flags & 0x04, flags & 0x08
    if version == 1 and has_sequence and 12 <= 8 + length <= len(data):
        body = _after_extensions(data[11 : 8 + length]) if has_extension else data[12 : 8 + length]
        # Elements come in order of their type, and an echo response has none below Recovery.
        counter = body[1] if len(body) >= 2 and body[0] == _V1_RECOVERY else None
        return EchoReply(1, kind, int.from_bytes(data[8:10]), counter)
    at = 8 if has_tunnel else 4
    if version == 2 and at + 4 <= 4 + length <= len(data):
        elements = _v2_elements(data[at + 4 : 4 + length])
        counter = next((value[0] for each, value in elements if each == _V2_RECOVERY and value), None)
        return EchoReply(2, kind, int.from_bytes(data[at : at + 3]), counter)
    return None


def _after_extensions(data: bytes) -> bytes:
    """The bytes after the extension headers. Each header's type is in the byte before it."""
    at = 0
    while at + 1 < len(data) and data[at]:
        if not data[at + 1]:
            return b""
        at += 4 * data[at + 1]
    return data[at + 1 :]


def _v2_elements(body: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 4 <= len(body):
        end = at + 4 + int.from_bytes(body[at + 1 : at + 3])
        yield body[at], body[at + 4 : end]
        at = end


class GtpPoller(PeerPoller):
    def __init__(self, probe: GtpProbe, timeout: float, context: Context) -> None:
        super().__init__((probe.host, probe.port or PORTS[probe.plane]), probe, timeout, context)
        self._probe, self._restarts = probe, RestartCounter()
        # A peer takes a number that it has just seen for a retransmission, and repeats its old answer.
        self._sequence = secrets.randbits(16)

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        probe = self._probe
        sequence = self._sequence = (self._sequence + 1) & 0xFFFF
        request = echo_request(probe.version, sequence)

        def is_reply(data: bytes) -> bool:
            if not (reply := parse(data)):
                return False
            if reply.kind == VERSION_NOT_SUPPORTED:
                return reply.version != probe.version
            return reply[:3] == (probe.version, ECHO_RESPONSE, sequence)

        if trace:
            trace(f"Sent a GTPv{probe.version} echo request to {spell(address)}:\n> {request.hex(' ')}")
        data, round_trip = await self.context.shared(Requests).ask(
            request, is_reply, address, seconds, probe.source, probe.source_port
        )
        if trace:
            trace(f"< {data[:64].hex(' ')}")
        reply = parse(data)
        assert reply
        if reply.kind == VERSION_NOT_SUPPORTED:
            detail = f"It speaks GTPv{reply.version}, and not GTPv{probe.version}. Set `version`."
            return Observation(State.UNKNOWN, "protocol_mismatch", detail)
        # On the user plane the counter has no meaning (TS 29.281).
        counter = reply.restart_counter if probe.plane == "control" else None
        detail = "It answered the echo" + ("." if counter is None else f", with restart counter {counter}.")
        seen = Observation(State.UP, "", detail, round_trip)
        return self._restarts.read(seen, address, counter, self.context.now())
