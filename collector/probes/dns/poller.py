"""One DNS query, and what its reply means. dnspython reads and writes the messages."""

import asyncio
import errno
import re
import time

import dns.exception
import dns.flags
import dns.message
import dns.rcode
import dns.rdata
import dns.rdtypes.IN.NAPTR
import dns.rdtypes.txtbase

from collector.address import Address, as_ip, spell
from collector.net.dialer import Dialer
from collector.net.faults import printable
from collector.net.peer import PeerPoller
from collector.net.udp_requests import Requests
from collector.observation import Observation, State
from collector.probe import Context, Trace
from collector.probes.dns.settings import DnsSettings

PAYLOAD_BYTES = 1232
"""The largest reply that crosses any path without being fragmented."""
_HEADER_BYTES = 12


class DnsPoller(PeerPoller):
    def __init__(self, probe: DnsSettings, timeout: float, context: Context) -> None:
        super().__init__((probe.server, probe.port), probe, timeout, context)
        self._probe = probe

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        probe, started = self._probe, time.monotonic()
        query = dns.message.make_query(probe.name, probe.type, use_edns=0, payload=PAYLOAD_BYTES)
        reply = read_reply(query, await self._exchange(query, address, seconds, trace))
        if reply and reply.rcode() in (dns.rcode.FORMERR, dns.rcode.NOTIMP):
            # This is how a server from before EDNS answers.
            query = dns.message.make_query(probe.name, probe.type, use_edns=False)
            reply = read_reply(query, await self._exchange(query, address, seconds, trace))
        if not reply:
            return Observation(
                State.DOWN, "bad_reply", f"What {spell(address)} sent is no answer to the query."
            )
        if trace:
            trace("\n".join(f"< {line}" for line in reply.to_text().splitlines()[:100]))
        return judge(probe, reply, time.monotonic() - started)

    async def _exchange(
        self, query: dns.message.Message, address: Address, seconds: float, trace: Trace | None
    ) -> bytes:
        probe, request = self._probe, query.to_wire()
        if trace:
            trace(f"Asking {spell(address)} for {query.question[0]}")

        def is_reply(data: bytes) -> bool:
            return (
                len(data) >= _HEADER_BYTES and data[:2] == request[:2] and bool(_flags(data) & dns.flags.QR)
            )

        if probe.transport == "udp":
            requests = self.context.shared(Requests)
            data, _ = await requests.ask(request, is_reply, address, seconds, probe.source)
            if not _flags(data) & dns.flags.TC:
                return data
        reader = asyncio.StreamReader()
        transport, _ = await Dialer(probe.server, probe.source).connect(
            address, seconds, lambda: asyncio.StreamReaderProtocol(reader), trace
        )
        try:
            transport.write(len(request).to_bytes(2) + request)
            async with asyncio.timeout(seconds):
                return await reader.readexactly(int.from_bytes(await reader.readexactly(2)))
        except asyncio.IncompleteReadError:
            raise OSError(errno.ECONNRESET, "closed") from None
        finally:
            transport.close()


def _flags(data: bytes) -> int:
    return int.from_bytes(data[2:4])


def read_reply(query: dns.message.Message, data: bytes) -> dns.message.QueryMessage | None:
    try:
        reply = dns.message.from_wire(data, ignore_trailing=True)
    except (dns.exception.DNSException, ValueError):
        return None
    return reply if isinstance(reply, dns.message.QueryMessage) and query.is_response(reply) else None


def judge(probe: DnsSettings, reply: dns.message.QueryMessage, seconds: float) -> Observation:
    code = reply.rcode()
    answered = f"It answered {dns.rcode.to_text(code)}"
    if code == dns.rcode.REFUSED:
        fix = "Check that it admits this machine's address, and that it serves `name`."
        return Observation(State.UNKNOWN, "identity_refused", f"{answered}. {fix}")
    if code in (dns.rcode.SERVFAIL, dns.rcode.NXDOMAIN):
        return Observation(State.DOWN, code.name.lower(), f"{answered} for {probe.name}.", seconds)
    if code != dns.rcode.NOERROR:
        return Observation(State.UNKNOWN, "request_refused", f"{answered}. Check `name` and `type`.")
    try:
        records = list(reply.resolve_chaining().answer or ())
    except dns.exception.DNSException:
        return Observation(State.DOWN, "bad_reply", "Its aliases lead nowhere.", seconds)
    if not records:
        return Observation(
            State.DOWN, "no_record", f"It gave no {probe.type} record for {probe.name}.", seconds
        )
    answered = f"It answered {printable(', '.join(map(str, records))[:200])}"
    if probe.expect and not any(holds(text, probe.expect) for each in records for text in _texts(each)):
        return Observation(State.DOWN, "wrong_answer", f"{answered}, which does not hold `expect`.", seconds)
    return Observation(State.UP, "", answered, seconds)


def _texts(record: dns.rdata.Rdata) -> list[str]:
    """A record as a zone file has it, and the text that it holds with no quotes or escapes.

    A long text is sent in strings of 255 bytes, which are joined with nothing between them (RFC 7208, 3.3).
    """
    plain = []
    if isinstance(record, dns.rdtypes.txtbase.TXTBase):
        plain = [b"".join(record.strings), *record.strings]
    elif isinstance(record, dns.rdtypes.IN.NAPTR.NAPTR):
        plain = [record.regexp]
    return [record.to_text(), *(text.decode(errors="replace") for text in plain)]


def holds(record: str, expected: str) -> bool:
    """Whether a record holds the text as whole words, so that 192.0.2.1 is not found in 192.0.2.10."""
    if address := as_ip(record):
        return address == as_ip(expected)
    before, after = (r"\b" if re.match(r"\w", end) else "" for end in (expected[0], expected[-1]))
    return bool(re.search(before + re.escape(expected) + after, record, re.I))
