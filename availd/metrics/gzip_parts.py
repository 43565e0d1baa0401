"""A scrape as parts, each compressed once for as long as it does not change.

Deflate streams that end in a sync flush can be joined, so the reply is one ordinary gzip member. The text
itself is not kept: it is ten times as large, and Prometheus never asks for it.
"""

import struct
import zlib
from collections.abc import Iterable, Sequence
from functools import cache

_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"
_FINAL_EMPTY_BLOCK = b"\x03\0"
_CRC_POLYNOMIAL = 0xEDB88320
_ONE = 1 << 31
"""In a CRC-32, the highest bit stands for x to the power 0."""


class Part:
    __slots__ = ("checksum", "deflated", "shift", "size")

    def __init__(self, text: bytes | Iterable[bytes] = b"") -> None:
        """A long text can come in pieces, so that it is never in memory at once."""
        self.size = self.checksum = 0
        deflater, deflated = zlib.compressobj(1, wbits=-zlib.MAX_WBITS), []
        for piece in [text] if isinstance(text, bytes) else text:
            self.size, self.checksum = self.size + len(piece), zlib.crc32(piece, self.checksum)
            deflated.append(deflater.compress(piece))
        self.deflated = b"".join([*deflated, deflater.flush(zlib.Z_SYNC_FLUSH)]) if self.size else b""
        self.shift = _shift(self.size)


def plain(parts: Sequence[Part]) -> bytes:
    return zlib.decompress(gzipped(parts), 16 + zlib.MAX_WBITS, sum(part.size for part in parts))


def gzipped(parts: Sequence[Part]) -> bytes:
    checksum = 0
    for part in parts:
        checksum = _product(checksum, part.shift) ^ part.checksum
    trailer = struct.pack("<II", checksum, sum(part.size for part in parts) % 2**32)
    return b"".join([_GZIP_HEADER, *(part.deflated for part in parts), _FINAL_EMPTY_BLOCK, trailer])


def _shift(size: int) -> int:
    """What a text of this size multiplies the checksum of all before it by: x to the power of its bits."""
    shift = _ONE
    for place in range(size.bit_length()):
        if size >> place & 1:
            shift = _product(shift, _shift_of_power_of_two(place))
    return shift


@cache
def _shift_of_power_of_two(exponent: int) -> int:
    if not exponent:
        return _ONE >> 8
    half = _shift_of_power_of_two(exponent - 1)
    return _product(half, half)


def _product(first: int, second: int) -> int:
    """The product of two polynomials over GF(2), modulo that of CRC-32."""
    product = 0
    while second:
        if second & _ONE:
            product ^= first
        second = second << 1 & 0xFFFFFFFF
        first = first >> 1 ^ (_CRC_POLYNOMIAL if first & 1 else 0)
    return product
