"""One GET in HTTP/1.1 or HTTP/2, behind one interface. No I/O.

h2 parses HTTP/2. HTTP/1.1 is read here, because no library at hand reads all that curl does. h11 and aiohttp
refuse a header such as `Server : a`. http.client ignores the headers after it, and so misreads the body.
"""

import errno
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import h2.config
import h2.connection
import h2.events
import h2.exceptions

from collector.net.faults import NoVerdictError
from collector.probes.http.body import Body
from collector.probes.http.settings import Url

LARGEST_HEAD_BYTES = 65536
_SETTINGS_FRAME, _GOAWAY_FRAME = 4, 7
_FRAME_HEAD_BYTES = 9
_STATUS_LINE = re.compile(rb"HTTP/[0-9](?:\.[0-9])?[ \t]+([1-9][0-9][0-9])(?![0-9])", re.I)
_END_OF_HEAD = re.compile(rb"\n\r*+\n")
_FOLD = re.compile(rb"\n[ \t]++(?=[^\n:]*+\n)")
_CHUNK_SIZE = re.compile(rb"\s*+([0-9a-f]{1,16}+)[^\n]*+\n", re.I)
_WITHOUT_BODY = (204, 304)
_NOT_HTTP_1 = "it is not a whole HTTP/1.1 reply"


class MalformedError(ValueError):
    """The bytes are not HTTP, or are over a limit."""


def _listed(fields: Iterable[tuple[bytes, bytes]], header: bytes) -> list[str]:
    """The items of a header that holds a list, from all its lines, in lower case."""
    values = b",".join(value for name, value in fields if name.strip().lower() == header)
    return values.decode("latin-1").lower().replace(",", " ").split()


class Exchange(ABC):
    version: str

    def __init__(self) -> None:
        self.status = 0
        """The reply's status, or 0 until the final head has come."""
        self.body = Body()
        self.complete = False
        self._first = b""

    @abstractmethod
    def to_send(self) -> bytes: ...

    def receive(self, data: bytes) -> None:
        """Takes bytes, or none at the connection's end. Raises MalformedError, OSError or NoVerdictError."""
        self._first += data[: 5 - len(self._first)]
        try:
            self._parse(data)
        except zlib.error:
            raise MalformedError("its compressed body is damaged") from None
        if not data and not self.status:
            raise OSError(errno.ECONNRESET, "closed")

    @abstractmethod
    def _parse(self, data: bytes) -> None: ...


class Http1(Exchange):
    version = "HTTP/1.1"

    def __init__(self, url: Url, headers: dict[str, str]) -> None:
        super().__init__()
        fields = (f"{name}: {value}" for name, value in {**headers, "connection": "close"}.items())
        self._unsent = "\r\n".join([f"GET {url.path} HTTP/1.1", *fields, "", ""]).encode()
        self._unread = bytearray()
        self._is_chunked = False
        self._bytes_left: int | None = None
        """What is left of the body or of its chunk. None if the body lasts until the connection ends."""

    def to_send(self) -> bytes:
        data, self._unsent = self._unsent, b""
        return data

    def _parse(self, data: bytes) -> None:
        if self._first[:2] == bytes(2) and self._first[3:4] == bytes([_SETTINGS_FRAME]):
            raise NoVerdictError("protocol_mismatch", "It speaks only HTTP/2. Set http2: true.")
        # A one-line server may end its head by closing the connection, and not with an empty line.
        self._unread += data if data or self.status else b"\n"
        while not self.complete and (self._read_body() if self.status else self._read_head()):
            pass
        if not data and self.status and not self.complete:
            if self._bytes_left is not None:
                raise MalformedError(_NOT_HTTP_1)
            self.complete = True

    def _read_head(self) -> bool:
        """Reads a head, if a whole one has come. Lines that are not needed may hold anything."""
        unread = self._unread = self._unread.lstrip()
        if len(unread) >= 5 and unread[:5].upper() != b"HTTP/":
            raise MalformedError(_NOT_HTTP_1)
        if not (end := _END_OF_HEAD.search(unread, 0, LARGEST_HEAD_BYTES)):
            if len(unread) > LARGEST_HEAD_BYTES:
                raise MalformedError(f"its headers are over {LARGEST_HEAD_BYTES} bytes")
            return False
        head = bytes(unread[: end.start() + 1])
        del unread[: end.end()]
        if not (status := _STATUS_LINE.match(head)):
            raise MalformedError(_NOT_HTTP_1)
        if int(status[1]) >= 200:
            self.status = int(status[1])
            self._expect_body([line.partition(b":")[::2] for line in _FOLD.sub(b" ", head).split(b"\n")])
        return True

    def _expect_body(self, fields: list[tuple[bytes, bytes]]) -> None:
        """Finds how the body ends (RFC 9112, 6.3). A length that is unclear leaves that to the connection."""
        transfer, lengths = _listed(fields, b"transfer-encoding"), set(_listed(fields, b"content-length"))
        self.body = Body(_listed(fields, b"content-encoding") + transfer)
        if self.status in _WITHOUT_BODY:
            self._bytes_left = 0
        elif "chunked" in transfer:
            self._is_chunked, self._bytes_left = True, 0
        elif len(lengths) == 1 and re.fullmatch("[0-9]{1,18}", length := lengths.pop()):
            self._bytes_left = int(length)

    def _read_body(self) -> bool:
        """Reads some of the body, or the size of its next chunk. Returns whether there was any to read."""
        unread = self._unread
        if self._bytes_left != 0:
            data = bytes(unread[: self._bytes_left])
            del unread[: len(data)]
            if self._bytes_left:
                self._bytes_left -= len(data)
            self.body.add(data)
            return bool(data)
        if not self._is_chunked:
            self.complete = True
        elif size := _CHUNK_SIZE.match(unread):
            self._bytes_left = int(size[1], 16)
            self.complete = not self._bytes_left
            del unread[: size.end()]
            return True
        elif b"\n" in unread.lstrip():
            raise MalformedError(_NOT_HTTP_1)
        return False


class Http2(Exchange):
    version = "HTTP/2"

    def __init__(self, url: Url, headers: dict[str, str]) -> None:
        super().__init__()
        self._connection = h2.connection.H2Connection(
            h2.config.H2Configuration(client_side=True, validate_inbound_headers=False)
        )
        self._connection.initiate_connection()
        self._unread = bytearray()
        fields = {":method": "GET", ":scheme": url.scheme, ":authority": headers["host"], ":path": url.path}
        fields |= {name: value for name, value in headers.items() if name != "host"}
        self._connection.send_headers(1, list(fields.items()), end_stream=True)

    def to_send(self) -> bytes:
        return self._connection.data_to_send()

    def _parse(self, data: bytes) -> None:
        if self._first == b"HTTP/":
            raise not_http2()
        if not data:
            raise OSError(errno.ECONNRESET, "closed")
        try:
            for frame in self._frames(data):
                if not _is_graceful_goaway(frame):
                    for event in self._connection.receive_data(frame):
                        self._take(event)
        except (h2.exceptions.H2Error, ValueError):
            raise MalformedError("it is not a whole HTTP/2 reply") from None

    def _frames(self, data: bytes) -> Iterator[bytes]:
        unread = self._unread
        unread += data
        while len(unread) >= _FRAME_HEAD_BYTES:
            if (length := int.from_bytes(unread[:3])) > self._connection.max_inbound_frame_size:
                raise ValueError("not a frame")
            if len(unread) < (end := _FRAME_HEAD_BYTES + length):
                return
            frame = bytes(unread[:end])
            del unread[:end]
            yield frame

    def _take(self, event: h2.events.Event) -> None:
        if isinstance(event, h2.events.DataReceived):
            self._connection.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
        if getattr(event, "stream_id", 1) != 1 or self.complete:
            return
        if isinstance(event, h2.events.ResponseReceived):
            self.status = int(dict(event.headers).get(b":status", 0))
            if not 200 <= self.status <= 999:
                raise ValueError("not a status")
            self.body = Body(_listed(event.headers, b"content-encoding"))
        elif isinstance(event, h2.events.DataReceived):
            self.body.add(event.data)
        elif isinstance(event, h2.events.StreamEnded):
            self.complete = True
        elif isinstance(event, h2.events.StreamReset | h2.events.ConnectionTerminated):
            raise OSError(errno.ECONNRESET, "reset")


def _is_graceful_goaway(frame: bytes) -> bool:
    """Whether this is a GOAWAY after which our request is still answered (RFC 9113, 6.8).

    h2 would read nothing after such a frame.
    """
    last_stream, error = frame[9:13], frame[13:17]
    return frame[3] == _GOAWAY_FRAME and any(last_stream) and error == bytes(4)


def not_http2() -> NoVerdictError:
    return NoVerdictError("protocol_mismatch", "It does not speak HTTP/2. Remove `http2`.")
