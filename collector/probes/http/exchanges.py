"""One GET in HTTP/1.1 or HTTP/2, behind one interface. No I/O: h11 and h2 do the parsing."""

import errno
from abc import ABC, abstractmethod
from collections.abc import Iterator

import h2.config
import h2.connection
import h2.events
import h2.exceptions
import h11

from collector.net.faults import NoVerdictError
from collector.probes.http.settings import Url

LARGEST_HEAD_BYTES = 65536
_SETTINGS_FRAME, _GOAWAY_FRAME = 4, 7
_FRAME_HEAD_BYTES = 9


class MalformedError(ValueError):
    """The bytes are not HTTP, or are over a limit."""


class Exchange(ABC):
    version: str

    def __init__(self) -> None:
        self.status = 0
        """The reply's status, or 0 until the final head has come."""
        self.body = bytearray()
        self.complete = False
        self._first = b""

    @abstractmethod
    def to_send(self) -> bytes: ...

    def receive(self, data: bytes) -> None:
        """Takes bytes, or none at the connection's end. Raises MalformedError, OSError or NoVerdictError."""
        self._first += data[: 5 - len(self._first)]
        if not data and not self.status:
            raise OSError(errno.ECONNRESET, "closed")
        self._parse(data)

    @abstractmethod
    def _parse(self, data: bytes) -> None: ...


class Http1(Exchange):
    version = "HTTP/1.1"

    def __init__(self, url: Url, headers: dict[str, str]) -> None:
        super().__init__()
        self._connection = h11.Connection(h11.CLIENT, max_incomplete_event_size=LARGEST_HEAD_BYTES)
        fields = [
            (name.encode(), value.encode()) for name, value in {**headers, "connection": "close"}.items()
        ]
        request = h11.Request(method="GET", target=url.path, headers=fields)
        self._unsent = self._connection.send(request) + self._connection.send(h11.EndOfMessage())

    def to_send(self) -> bytes:
        data, self._unsent = self._unsent, b""
        return data

    def _parse(self, data: bytes) -> None:
        if self._first[:2] == bytes(2) and self._first[3:4] == bytes([_SETTINGS_FRAME]):
            raise NoVerdictError("protocol_mismatch", "It speaks only HTTP/2. Set http2: true.")
        self._connection.receive_data(data)
        try:
            while not self.complete and (event := self._connection.next_event()) is not h11.NEED_DATA:
                if isinstance(event, h11.Response):
                    self.status = event.status_code
                elif isinstance(event, h11.Data):
                    self.body += event.data
                elif not isinstance(event, h11.InformationalResponse):
                    self.complete = True
        except h11.ProtocolError:
            # The library's message quotes the peer, which may be quoting our headers.
            raise MalformedError("it is not a whole HTTP/1.1 reply") from None


class Http2(Exchange):
    version = "HTTP/2"

    def __init__(self, url: Url, headers: dict[str, str]) -> None:
        super().__init__()
        self._connection = h2.connection.H2Connection(h2.config.H2Configuration(client_side=True))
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
            self.status = int(dict(event.headers)[b":status"])
            if not 200 <= self.status <= 999:
                raise ValueError("not a status")
        elif isinstance(event, h2.events.DataReceived):
            self.body += event.data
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
