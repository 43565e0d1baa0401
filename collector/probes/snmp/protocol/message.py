"""SNMP's PDUs, and the messages of v1 and v2c, to and from bytes. No I/O; linear in a message's size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from collector.devices.oid import Value
from collector.probes.snmp.protocol import ber
from collector.probes.snmp.protocol.ber import SEQUENCE, MalformedError, contents, frame, read_integer

GET, GETNEXT, RESPONSE, TRAP_V1, GETBULK, INFORM, TRAP, REPORT = (0xA0 + n for n in (0, 1, 2, 4, 5, 6, 7, 8))
VERBS = {GET: "GET", GETNEXT: "GETNEXT", GETBULK: "GETBULK"}
TOO_BIG, NO_SUCH_NAME, GEN_ERR, NO_ACCESS, AUTHORIZATION_ERROR = 1, 2, 5, 6, 16
TRAP_OID = "1.3.6.1.6.3.1.1.4.1.0"

_ERROR_NAMES = {
    TOO_BIG: "tooBig",
    NO_SUCH_NAME: "noSuchName",
    GEN_ERR: "genErr",
    NO_ACCESS: "noAccess",
    AUTHORIZATION_ERROR: "authorizationError",
}
_VERSIONS = {0: "1", 1: "2c", 3: "3"}
_GENERIC_TRAPS = "1.3.6.1.6.3.1.1.5"
_ENTERPRISE_SPECIFIC = 6
_NULL = frame(ber.NULL, b"")

Binding: TypeAlias = tuple[str, Value | None]
"""An OID and its value, which is None where the agent has none."""
Memo: TypeAlias = list[tuple[bytes, list[Binding]]]
"""A cache of the last reply's bindings after the first, with their bytes. It starts empty.

The first binding may be the agent's uptime, and the others seldom change from poll to poll.
"""


@dataclass(slots=True)
class Pdu:
    """A received PDU. In a GETBULK, `error_index` holds the repetitions."""

    kind: int
    request_id: int
    error: int
    error_index: int
    bindings: list[Binding]

    @property
    def error_name(self) -> str:
        return _ERROR_NAMES.get(self.error, f"error {self.error}")


Decoder: TypeAlias = Callable[[bytes, Memo], Pdu]


class Request:
    """A GET, GETNEXT or GETBULK, encoded once for all the polls that send it."""

    __slots__ = ("_rest", "memo", "oids", "size", "verb")

    def __init__(self, verb: int, oids: Sequence[str], repetitions: int = 0) -> None:
        self.verb, self.oids = verb, oids
        self.size = repetitions or len(oids)
        """How many values the request asks for."""
        self.memo: Memo = []
        self._rest = _after_id(0, repetitions, [(oid, _NULL) for oid in oids])

    def encode(self, request_id: int) -> bytes:
        return frame(self.verb, ber.integer(request_id) + self._rest)


def _after_id(error: int, index: int, bindings: Sequence[tuple[str, bytes]]) -> bytes:
    pairs = b"".join(frame(SEQUENCE, ber.oid(oid) + value) for oid, value in bindings)
    return ber.integer(error) + ber.integer(index) + frame(SEQUENCE, pairs)


def encode_pdu(
    kind: int, request_id: int, bindings: Sequence[tuple[str, bytes]], error: int = 0, index: int = 0
) -> bytes:
    """Encodes a PDU, whose bindings' values are already encoded."""
    return frame(kind, ber.integer(request_id) + _after_id(error, index, bindings))


def acknowledgement(inform: bytes) -> bytes:
    """The response to an inform, which repeats all of it."""
    start, end = contents(inform, 0, INFORM)
    return frame(RESPONSE, inform[start:end])


def request_id_of(pdu: bytes) -> int:
    return read_integer(pdu, contents(pdu, 0, None)[0])[0]


def decode_pdu(data: bytes, memo: Memo) -> Pdu:
    """Decodes a PDU. Bytes after it, such as a cipher's padding, are ignored."""
    at, _ = contents(data, 0, None)
    if data[0] == TRAP_V1:
        return _decode_v1_trap(data, at)
    request_id, at = read_integer(data, at)
    if data.startswith(b"\2\1\0\2\1\0", at):
        error, index, at = 0, 0, at + 6
    else:
        error, at = read_integer(data, at)
        index, at = read_integer(data, at)
    return Pdu(data[0], request_id, error, index, _read_bindings(data, at, memo))


def _read_bindings(data: bytes, at: int, memo: Memo) -> list[Binding]:
    at, end = contents(data, at, SEQUENCE)
    bindings: list[Binding] = []
    rest = b""
    while at < end:
        if len(bindings) == 1:
            rest = data[at:end]
            if memo and memo[0][0] == rest:
                return bindings + memo[0][1]
        start, after = contents(data, at, SEQUENCE)
        name, name_end = contents(data, start, ber.OID)
        value, value_end = contents(data, name_end, None)
        if value_end > after:
            raise MalformedError
        bindings.append(
            (ber.read_oid(data[name:name_end]), ber.read_value(data[name_end], data[value:value_end]))
        )
        at = after
    if rest and at == end:
        memo[:] = [(rest, bindings[1:])]
    return bindings


def _decode_v1_trap(data: bytes, at: int) -> Pdu:
    """Decodes a v1 trap, and gives it the snmpTrapOID that it would have in v2c (RFC 3584)."""
    start, at = contents(data, at, ber.OID)
    enterprise = ber.read_oid(data[start:at])
    _, at = contents(data, at, None)  # The agent's address.
    generic, at = read_integer(data, at)
    specific, at = read_integer(data, at)
    _, at = contents(data, at, None)  # The time stamp.
    is_specific = generic == _ENTERPRISE_SPECIFIC
    trap = f"{enterprise}.0.{specific}" if is_specific else f"{_GENERIC_TRAPS}.{generic + 1}"
    return Pdu(TRAP, 0, 0, 0, [(TRAP_OID, trap), *_read_bindings(data, at, [])])


def version_of(datagram: bytes) -> str:
    number, _ = read_integer(datagram, contents(datagram, 0, SEQUENCE)[0])
    if number not in _VERSIONS:
        raise MalformedError
    return _VERSIONS[number]


def community_header(version: str, community: bytes) -> bytes:
    return ber.integer(int(version != "1")) + frame(ber.OCTETS, community)


def encode_community(version: str, community: bytes, pdu: bytes) -> bytes:
    return frame(SEQUENCE, community_header(version, community) + pdu)


def decode_community(datagram: bytes) -> tuple[bytes, bytes]:
    """The community and the encoded PDU."""
    _, at = contents(datagram, contents(datagram, 0, SEQUENCE)[0], ber.INTEGER)
    community, at = ber.read_octets(datagram, at)
    return community, datagram[at:]
