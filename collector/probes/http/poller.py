"""A GET on a new connection, and what its reply means."""

import asyncio
import time

from collector.address import Address, spell
from collector.net.dialer import Dialer
from collector.net.faults import NoVerdictError, revealed, unusable
from collector.net.peer import PeerPoller
from collector.net.tls import Tls
from collector.observation import Observation, State
from collector.probe import Context, Trace
from collector.probes.http.body import MOST_BYTES
from collector.probes.http.exchanges import Exchange, Http1, Http2, MalformedError, not_http2
from collector.probes.http.settings import HttpSettings, parse_url

_USUAL_HEADERS = {"user-agent": "availd", "accept": "*/*", "accept-encoding": "identity"}


class HttpPoller(PeerPoller):
    def __init__(self, probe: HttpSettings, timeout: float, context: Context) -> None:
        url = self._url = parse_url(probe.url)
        super().__init__((url.host, url.port), probe, timeout, context)
        self._probe, self._expected = probe, (probe.expect or "").encode()
        tls = (probe.tls or Tls()) if url.scheme == "https" else None
        self._dialer = Dialer(url.host, probe.source, tls, alpn=("h2", "http/1.1"))

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        headers, reader, transport = self._headers(), asyncio.StreamReader(), None
        try:
            transport, _ = await self._dialer.connect(
                address, seconds, lambda: asyncio.StreamReaderProtocol(reader), trace
            )
            exchange = (Http2 if self._speaks_http2(transport) else Http1)(self._url, headers)
            if trace:
                # A query may hold a key.
                trace(f"> GET {self._url.path.partition('?')[0]} {exchange.version}")
            sent = time.monotonic()
            async with asyncio.timeout(seconds):
                await self._read(exchange, reader, transport)
        except TimeoutError:
            raise
        except MalformedError as error:
            return unusable(error, spell(address), "scheme")
        except OSError as error:
            return await self._dialer.explain(error, address, seconds, transport is not None)
        finally:
            if transport:
                transport.abort()
        self._dialer.admitted = True
        if trace:
            trace(f"< {exchange.version} {exchange.status}")
        return self._judge(exchange, time.monotonic() - sent)

    def _headers(self) -> dict[str, str]:
        extra = {name.lower(): value.strip() for name, value in revealed(self._probe.headers).items()}
        return {"host": self._url.authority} | _USUAL_HEADERS | extra

    def _speaks_http2(self, transport: asyncio.Transport) -> bool:
        if not (session := transport.get_extra_info("ssl_object")):
            return self._probe.http2
        chosen: bool = session.selected_alpn_protocol() == "h2"
        if self._probe.http2 and not chosen:
            raise not_http2()
        return chosen

    async def _read(
        self, exchange: Exchange, reader: asyncio.StreamReader, transport: asyncio.Transport
    ) -> None:
        """Sends the request, and reads the reply only as far as the verdict needs."""
        received = 0
        while not self._is_decided(exchange):
            if coding := exchange.body.unreadable:
                detail = f"It compressed the body with {coding}, which availd cannot undo to find `expect`."
                raise NoVerdictError("protocol_mismatch", detail)
            if max(received, len(exchange.body.text)) > MOST_BYTES:
                if not exchange.status:
                    raise MalformedError(f"there is no status in its first {MOST_BYTES >> 20} MiB")
                detail = f"`expect` is not in the first {MOST_BYTES >> 20} MiB. Ask for a smaller page."
                raise NoVerdictError("too_large", detail)
            if not transport.is_closing():
                transport.write(exchange.to_send())
            data = await reader.read(1 << 16)
            received += len(data)
            try:
                exchange.receive(data)
            except (MalformedError, OSError):
                if not self._is_decided(exchange):
                    raise

    def _is_decided(self, exchange: Exchange) -> bool:
        if not exchange.status:
            return False
        body = exchange.body
        is_all_read = exchange.complete and not body.unreadable and len(body.text) <= MOST_BYTES
        return is_all_read or not self._is_good(exchange.status) or self._expected in body.text

    def _is_good(self, status: int) -> bool:
        return status in (self._probe.accept or range(200, 300)) and status not in (self._probe.shut or ())

    def _judge(self, exchange: Exchange, seconds: float) -> Observation:
        status = exchange.status
        answered = f"It answered {status}"
        if self._is_good(status):
            if self._expected in exchange.body.text:
                return Observation(State.UP, "", f"{answered}.", seconds)
            return Observation(
                State.DOWN, "wrong_answer", f"{answered}, with no `expect` in the body.", seconds
            )
        if status in (self._probe.shut or ()):
            return Observation(State.SHUT, str(status), f"{answered}, which `shut` lists.", seconds)
        if status in (401, 403, 407):
            fix = "Give it credentials in `headers` or `tls`, or admit this machine's address."
            return Observation(State.UNKNOWN, "identity_refused", f"{answered}: it does not admit us. {fix}")
        redirect = " Redirects are not followed." if 300 <= status < 400 else ""
        detail = f"{answered}.{redirect} If this status means up, list it in `accept`."
        return Observation(State.DOWN, str(status), detail, seconds)
