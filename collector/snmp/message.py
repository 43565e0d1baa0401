"""SNMP messages to and from bytes, by pysnmp's ASN.1 definitions. No I/O; linear in a message's size."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import univ
from pysnmp.proto.api import v1, v2c

from collector.oid import Value, arcs

TRAP_OID = "1.3.6.1.6.3.1.1.4.1.0"
_GENERIC_TRAPS = "1.3.6.1.6.3.1.1.5"
_ENTERPRISE_SPECIFIC = 6
_KINDS = {"get-response": "response", "snmpV2-trap": "trap", "inform-request": "inform"}

Asn1: TypeAlias = Any


class MalformedError(Exception):
    """The bytes are not an SNMP message."""


@dataclass(frozen=True, slots=True)
class Pdu:
    """A received PDU. A binding's value is None where the agent has none."""

    kind: str
    request_id: int
    error: str
    error_index: int
    bindings: list[tuple[str, Value | None]]
    asn1: Asn1
    scope: tuple[bytes, bytes] | None = None
    """In v3, the context's engine ID and name."""


@contextlib.contextmanager
def decoding() -> Iterator[None]:
    """On damaged input pyasn1 raises TypeError, IndexError and more besides its own errors."""
    try:
        yield
    except Exception as error:
        raise MalformedError from error


def _value(value: Asn1) -> Value | None:
    if isinstance(value, univ.Null):
        return None
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.ObjectIdentifier):
        return str(value)
    if isinstance(value, v1.IpAddress | v2c.IpAddress):
        return ".".join(map(str, value.asNumbers()))
    return bytes(value)


def read_pdu(choice: Asn1) -> Pdu:
    """A v1 trap is given the snmpTrapOID that it would have in v2c (RFC 3584)."""
    pdu, name = choice.getComponent(), choice.getName()
    bindings = [(str(pair[0]), _value(pair[1].getComponent(True))) for pair in pdu["variable-bindings"]]
    if name == "trap":
        generic, specific = int(pdu["generic-trap"]), f"{pdu['enterprise']}.0.{int(pdu['specific-trap'])}"
        trap = specific if generic == _ENTERPRISE_SPECIFIC else f"{_GENERIC_TRAPS}.{generic + 1}"
        return Pdu("trap", 0, "", 0, [(TRAP_OID, trap), *bindings], pdu)
    error = pdu[1].prettyPrint() if int(pdu[1]) else ""
    return Pdu(_KINDS.get(name, name), int(pdu[0]), error, int(pdu[2]), bindings, pdu)


def _filled(pdu: Asn1, request_id: int, bindings: Sequence[tuple[str, Asn1]], repetitions: int = 0) -> Asn1:
    pdu[0], pdu[1], pdu[2] = request_id, 0, repetitions
    v2c.apiPDU.set_varbinds(pdu, [(arcs(oid), value) for oid, value in bindings])
    return pdu


def request(verb: str, request_id: int, oids: Sequence[str], repetitions: int = 0) -> Asn1:
    """GET, GETNEXT or GETBULK. The first two are the same bytes in every version."""
    pdu = {"GET": v2c.GetRequestPDU, "GETNEXT": v2c.GetNextRequestPDU, "GETBULK": v2c.GetBulkRequestPDU}
    return _filled(pdu[verb](), request_id, [(oid, v2c.null) for oid in oids], repetitions)


def acknowledgement(inform: Pdu) -> Asn1:
    response = _filled(v2c.ResponsePDU(), inform.request_id, [])
    response["variable-bindings"] = inform.asn1["variable-bindings"]
    return response


def report(request_id: int, counter: str) -> Asn1:
    return _filled(v2c.ReportPDU(), request_id, [(counter, v2c.Counter32(1))])


def version_of(datagram: bytes) -> str:
    """Read from the first bytes, where it follows the outer length."""
    with decoding():
        start = 2 + (datagram[1] & 0x7F if datagram[1] & 0x80 else 0)
        return {b"\2\1\0": "1", b"\2\1\1": "2c", b"\2\1\3": "3"}[datagram[start : start + 3]]


def encode_community(version: str, community: bytes, pdu: Asn1) -> bytes:
    message = univ.Sequence()
    message[0], message[1], message[2] = univ.Integer(int(version != "1")), univ.OctetString(community), pdu
    return bytes(encoder.encode(message))


def decode_community(version: str, datagram: bytes) -> tuple[bytes, Pdu]:
    with decoding():
        message, _ = decoder.decode(datagram, asn1Spec=v1.Message() if version == "1" else v2c.Message())
        return bytes(message["community"]), read_pdu(message["data"])
