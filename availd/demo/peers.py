"""Simulated peers: SIP with an echo, two SNMP agents and an osmo-stp console. Each obeys `down`."""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from typing import Any, TypeAlias, cast

from pyasn1.codec.ber import decoder, encoder
from pyasn1.error import PyAsn1Error
from pysnmp.proto.api import v2c

Oid: TypeAlias = tuple[int, ...]

_LOOPBACK = "127.0.0.1"
_FIBRES = ("fibre-a-c", "fibre-a-d", "fibre-c-d", "fibre-c-b", "fibre-d-b")
_ITP = "1.3.6.1.4.1.9.9.336.1"
_LINKSET = "0.3.108.115.49"
_CALLS_A_SECOND = 200
_ANSWER = b"v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/AVP 0\r\n"
_ECHOED = re.compile(rb"^(?:Via|From|To|Call-ID|CSeq):.*\n", re.MULTILINE | re.IGNORECASE)


class _Responder(asyncio.DatagramProtocol):
    def __init__(self, answer: Callable[[bytes], bytes | None]) -> None:
        self._answer = answer

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, address: tuple[Any, ...]) -> None:
        if reply := self._answer(data):
            self._transport.sendto(reply, address)


class SimulatedPeers:
    def __init__(self) -> None:
        self.down: set[str] = set()
        self._booted = time.monotonic() - 86400
        self._echo_port = 0
        self._attempts = self._successes = 0.0
        self._counted = time.monotonic()

    async def start(self, stack: AsyncExitStack) -> dict[str, int]:
        """Listens until the stack closes, and gives each peer's port."""

        async def udp(answer: Callable[[bytes], bytes | None]) -> int:
            loop = asyncio.get_running_loop()
            transport, _ = await loop.create_datagram_endpoint(lambda: _Responder(answer), (_LOOPBACK, 0))
            stack.callback(transport.close)
            return int(transport.get_extra_info("sockname")[1])

        async def tcp(talk: Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]) -> int:
            async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
                with suppress(OSError, EOFError, asyncio.LimitOverrunError, asyncio.CancelledError):
                    await talk(reader, writer)
                writer.close()

            server = await asyncio.start_server(serve, _LOOPBACK, 0)
            stack.callback(server.close)
            return int(server.sockets[0].getsockname()[1])

        self._echo_port = await udp(lambda packet: None if "audio" in self.down else packet)
        return {
            "sip_udp": await udp(self._answer_sip),
            "sip_tcp": await tcp(self._talk_sip),
            "core": await udp(lambda request: _answer_snmp(request, self._core_values())),
            "stp_north": await udp(lambda request: _answer_snmp(request, self._stp_values())),
            "stp_south": await tcp(self._talk_console),
        }

    def _answer_sip(self, request: bytes) -> bytes | None:
        """Answers SIP for the element that the Request-URI's user names, unless that element is down."""
        line = re.match(rb"(OPTIONS|INVITE|BYE) sip:([\w-]+)@", request)
        if not line or line[2].decode() in self.down:
            return None
        head, body = b"SIP/2.0 200 OK\r\n" + b"".join(_ECHOED.findall(request)), b""
        if line[1] == b"INVITE":
            head = re.sub(rb"(\nTo:[^\r]*)", rb"\1;tag=demo", head) + b"Content-Type: application/sdp\r\n"
            body = _ANSWER % self._echo_port
        return head + b"Content-Length: %d\r\n\r\n%b" % (len(body), body)

    async def _talk_sip(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while request := await reader.readuntil(b"\r\n\r\n"):
            writer.write(self._answer_sip(request) or b"")

    async def _talk_console(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write(b"A simulated STP\r\nOsmoSTP> ")
        while command := (await reader.readuntil(b"\n")).strip():
            state = b"ASP_DOWN" if "asp-south" in self.down else b"ASP_ACTIVE"
            table = b"peer1  ?  %s  ipa  127.0.0.1:5000\r\n" % state if command.endswith(b" asp") else b""
            writer.write(command + b"\r\n" + table + b"OsmoSTP> ")

    def _state(self, element: str) -> Any:
        return v2c.Integer(2 if element in self.down else 1)

    def _uptime(self) -> dict[str, Any]:
        return {"1.3.6.1.2.1.1.3.0": v2c.TimeTicks(int((time.monotonic() - self._booted) * 100))}

    def _trunk_counters(self) -> dict[str, Any]:
        """While the trunk is among those that are down, it loses three calls in ten."""
        calls = _CALLS_A_SECOND * ((now := time.monotonic()) - self._counted)
        self._counted, self._attempts = now, self._attempts + calls
        self._successes += calls * 0.98 * (0.7 if "trunk" in self.down else 1)
        counts = enumerate((self._attempts, self._successes), 1)
        return {f"1.3.6.1.4.1.32473.2.{arc}": v2c.Counter32(int(count) % 2**32) for arc, count in counts}

    def _core_values(self) -> dict[str, Any]:
        values = (
            self._uptime()
            | self._trunk_counters()
            | {f"1.3.6.1.4.1.32473.1.{unit}": self._state(f"hss-{unit}") for unit in (1, 2)}
        )
        for index, fibre in enumerate(_FIBRES, 1):
            values[f"1.3.6.1.2.1.2.2.1.2.{index}"] = v2c.OctetString(f"TenGigabitEthernet0/{index}")
            values[f"1.3.6.1.2.1.2.2.1.7.{index}"] = v2c.Integer(1)
            values[f"1.3.6.1.2.1.2.2.1.8.{index}"] = self._state(fibre)
            values[f"1.3.6.1.2.1.31.1.1.1.1.{index}"] = v2c.OctetString(f"Te0/{index}")
        return values

    def _stp_values(self) -> dict[str, Any]:
        links = {f"{_ITP}.6.1.1.3.{_LINKSET}.{slc}": self._state(f"link-{slc}") for slc in (0, 1)}
        return self._uptime() | links | {f"{_ITP}.5.1.1.6.{_LINKSET}": v2c.Integer(1)}


def _answer_snmp(request: bytes, values: dict[str, Any]) -> bytes | None:
    """Answers SNMPv2c. A bulk request gets one row, as a get-next does."""
    try:
        message, _ = decoder.decode(request, asn1Spec=v2c.Message())
    except PyAsn1Error:
        return None
    table = {tuple(map(int, oid.split("."))): value for oid, value in values.items()}
    asked = v2c.apiMessage.get_pdu(message)

    def look_up(oid: Oid) -> tuple[Oid, Any]:
        if asked.isSameTypeWith(v2c.GetRequestPDU()):
            return oid, table.get(oid, v2c.NoSuchInstance(""))
        following = min((each for each in table if each > oid), default=None)
        return (following, table[following]) if following else (oid, v2c.EndOfMibView(""))

    response = v2c.apiMessage.get_response(message)
    bindings = [look_up(tuple(oid)) for oid, _ in v2c.apiPDU.get_varbinds(asked)]
    v2c.apiPDU.set_varbinds(v2c.apiMessage.get_pdu(response), bindings)
    return bytes(encoder.encode(response))
