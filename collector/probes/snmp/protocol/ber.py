"""The part of ASN.1's Basic Encoding Rules that SNMP uses (RFC 3417, section 8). No I/O; linear time.

What is written is minimal. What is read may be as sloppy as Net-SNMP's tools allow: padded lengths, numbers
and OIDs, and unsigned numbers that lack their leading zero or are too long.
"""

import functools
import sys

from collector.devices.oid import LARGEST_ARC, MOST_ARCS, Value, arcs

INTEGER, OCTETS, NULL, OID, SEQUENCE = 0x02, 0x04, 0x05, 0x06, 0x30
IP_ADDRESS, COUNTER, GAUGE, TICKS, COUNTER64, UNSIGNED = 0x40, 0x41, 0x42, 0x43, 0x46, 0x47

_MASKS = {COUNTER: 2**32 - 1, GAUGE: 2**32 - 1, TICKS: 2**32 - 1, UNSIGNED: 2**32 - 1, COUNTER64: 2**64 - 1}
_NO_VALUE = frozenset({NULL, 0x80, 0x81, 0x82})
"""The tags that mean no value: NULL, noSuchObject, noSuchInstance and endOfMibView."""
_LONGEST_NUMBER_BYTES = 9
_LONGEST_OID_BYTES = 5 * MOST_ARCS


class MalformedError(Exception):
    """The bytes are not an SNMP message."""


def frame(tag: int, body: bytes) -> bytes:
    size = len(body)
    if size < 0x80:
        return b"%c%c%b" % (tag, size, body)
    if size < 0x100:
        return b"%c\x81%c%b" % (tag, size, body)
    return b"%c\x82%b%b" % (tag, size.to_bytes(2), body)


def integer(number: int, tag: int = INTEGER) -> bytes:
    size = (number + (number < 0)).bit_length() // 8 + 1
    return b"%c%c%b" % (tag, size, number.to_bytes(size, signed=True))


@functools.lru_cache(8192)
def oid(name: str) -> bytes:
    first, second, *others = arcs(name)
    body = bytearray()
    for arc in (40 * first + second, *others):
        body += bytes(0x80 | arc >> shift & 0x7F for shift in range((arc.bit_length() - 1) // 7 * 7, 0, -7))
        body.append(arc & 0x7F)
    return frame(OID, bytes(body))


def contents(data: bytes, at: int, tag: int | None) -> tuple[int, int]:
    """Where the contents of the item at `at` start and end. A tag of None stands for any."""
    try:
        found, size = data[at], data[at + 1]
    except IndexError:
        raise MalformedError from None
    start = at + 2
    if size > 0x80:
        start += size - 0x80
        size = int.from_bytes(data[at + 2 : start])
    elif size == 0x80:  # SNMP forbids the indefinite form.
        raise MalformedError
    if start + size > len(data) or (found != tag and tag is not None):
        raise MalformedError
    return start, start + size


def read_integer(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where the next item starts."""
    start, end = contents(data, at, INTEGER)
    if end - start > _LONGEST_NUMBER_BYTES:
        raise MalformedError
    return int.from_bytes(data[start:end], signed=True), end


def read_octets(data: bytes, at: int) -> tuple[bytes, int]:
    start, end = contents(data, at, OCTETS)
    return data[start:end], end


@functools.lru_cache(8192)
def read_oid(body: bytes) -> str:
    if not body:
        return "0.0"
    if body[-1] & 0x80 or len(body) > _LONGEST_OID_BYTES:
        raise MalformedError
    numbers, arc = [], 0
    for byte in body:
        arc = arc << 7 | byte & 0x7F
        if byte < 0x80:
            numbers.append(arc & LARGEST_ARC)
            arc = 0
    first = min(numbers[0] // 40, 2)
    return sys.intern(".".join(map(str, (first, numbers[0] - 40 * first, *numbers[1:]))))


def read_value(tag: int, body: bytes) -> Value | None:
    """A binding's value, or None where the agent has none."""
    if mask := _MASKS.get(tag):
        return int.from_bytes(body) & mask if body else None
    if tag == INTEGER:
        return int.from_bytes(body, signed=True) if 0 < len(body) <= _LONGEST_NUMBER_BYTES else None
    if tag in _NO_VALUE:
        return None
    if tag == OID:
        return read_oid(body)
    return ".".join(map(str, body)) if tag == IP_ADDRESS else body
