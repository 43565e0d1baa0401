"""The pysnmp engine: reads a PDU by pysnmp's ASN.1 definitions, which allow no value outside its range."""

from typing import Any

from pyasn1.codec.ber import decoder
from pyasn1.type import univ
from pysnmp.proto.api import v2c
from pysnmp.proto.rfc1905 import PDUs

from collector.devices.oid import Value
from collector.probes.snmp.protocol.ber import MalformedError
from collector.probes.snmp.protocol.message import Memo, Pdu


def decode_pdu(data: bytes, memo: Memo) -> Pdu:
    try:
        pdu = decoder.decode(data, asn1Spec=PDUs())[0].getComponent()
        bindings = [(str(pair[0]), _value(pair[1].getComponent(True))) for pair in pdu["variable-bindings"]]
        return Pdu(data[0], int(pdu[0]), int(pdu[1]), int(pdu[2]), bindings)
    except Exception as error:  # On damaged input pyasn1 raises TypeError, IndexError and more.
        raise MalformedError from error


def _value(value: Any) -> Value | None:
    if isinstance(value, univ.Null):
        return None
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.ObjectIdentifier):
        return str(value)
    if isinstance(value, v2c.IpAddress):
        return ".".join(map(str, value.asNumbers()))
    return bytes(value)
