"""A scrape as parts, each compressed once for as long as it does not change.

Deflate streams that end in a sync flush can be joined, so the reply is one ordinary gzip member.
"""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"
_FINAL_EMPTY_BLOCK = b"\x03\0"


@dataclass(eq=False)
class Part:
    text: bytes = b""
    _deflated: bytes | None = None

    def deflated(self) -> bytes:
        if self._deflated is None:
            deflater = zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
            self._deflated = deflater.compress(self.text) + deflater.flush(zlib.Z_SYNC_FLUSH)
        return self._deflated


def gzipped(parts: Sequence[Part]) -> bytes:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part.text, checksum)
    trailer = struct.pack("<II", checksum, sum(len(part.text) for part in parts) % 2**32)
    return b"".join([_GZIP_HEADER, *(part.deflated() for part in parts), _FINAL_EMPTY_BLOCK, trailer])
