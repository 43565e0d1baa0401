"""The body of an HTTP reply, inflated if the server compressed it although it was asked not to. No I/O."""

import zlib
from collections.abc import Sequence

MOST_BYTES = 1 << 20
"""How much of a reply is read, and how much of a body is inflated."""
_INFLATABLE = {"gzip", "x-gzip", "deflate"}
_UNREADABLE = {"br", "zstd", "compress", "x-compress"}
_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_OR_ZLIB, _BARE_DEFLATE = 32 + zlib.MAX_WBITS, -zlib.MAX_WBITS
"""zlib's `wbits` for a stream with either header, and for one with none."""


class Body:
    def __init__(self, codings: Sequence[str] = ()) -> None:
        """`codings` come from the headers. One that is no compression, such as utf-8, is ignored."""
        applied = [coding for coding in codings if coding in _INFLATABLE | _UNREADABLE]
        self.text = bytearray()
        self.unreadable = ", ".join(applied[:3]) if len(applied) > 1 or _UNREADABLE & {*applied} else ""
        """The codings, if they cannot be undone. `text` then stays empty."""
        self._coding = applied[0] if applied else ""
        self._unread = b""
        self._inflater: zlib._Decompress | None = None

    def add(self, data: bytes) -> None:
        """Takes the next bytes. Raises zlib.error."""
        if self.unreadable:
            return
        data, self._unread = self._unread + data, b""
        while data and self._coding and len(self.text) <= MOST_BYTES:
            if self._inflater and not self._inflater.eof:
                self.text += self._inflater.decompress(data, MOST_BYTES + 1 - len(self.text))
                data = self._inflater.unused_data
            elif len(data) < len(_GZIP_MAGIC):
                data, self._unread = b"", data
            else:
                self._begin(data[:2])
        if not self._coding:
            self.text += data

    def _begin(self, first: bytes) -> None:
        """Starts a stream, of which gzip may have several. Its first bytes are surer than the headers."""
        has_zlib_header = first[0] & 0x0F == zlib.DEFLATED and int.from_bytes(first) % 31 == 0  # RFC 1950
        if first == _GZIP_MAGIC or has_zlib_header:
            self._inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
        elif self._coding == "deflate" and not self._inflater:
            self._inflater = zlib.decompressobj(_BARE_DEFLATE)
        else:
            self._coding = ""
