"""The requests of one Call-ID: our transactions (RFC 3261 section 17.1), and our responses to the peer's."""

import asyncio
import contextlib
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from collector.address import Address, spell
from collector.net.datagram import FIRST_RETRANSMIT_SECONDS, LONGEST_RETRANSMIT_SECONDS
from collector.probe import Trace
from collector.probes.calls.channels import SipChannel
from collector.probes.sip.message import Message, reply_port, respond
from collector.probes.sip.options import describe_reply, own_address, quote, usual_headers
from collector.probes.sip.settings import SipPeer

TRANSACTION_SECONDS = 32.0
"""For how long a request is repeated, and its reply awaited: RFC 3261's timers B and F."""
ALLOWED = "INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE"
MOST_MESSAGES = 500
"""The most messages that are taken for one Call-ID. A peer that sends more is flooding us."""

_OF_A_DIALOG = {b"INVITE", b"UPDATE", b"ACK", b"BYE"}
_CREDENTIALS = re.compile(r"^((?:Proxy-)?Authorization:).*", re.I | re.M)


def new_branch() -> str:
    return f"z9hG4bK{os.urandom(12).hex()}"


@dataclass(frozen=True, slots=True)
class Request:
    method: str
    uri: str
    to: str
    routes: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()
    body: bytes = b""
    credentials: tuple[str, ...] = field(default=(), repr=False)
    sequence: int = 0
    branch: str = ""


class Response(NamedTuple):
    status: str
    sdp: bytes = b""


OK, NO_SUCH_CALL = Response("200 OK"), Response("481 Call Does Not Exist")


@dataclass(eq=False, slots=True)
class Transaction:
    request: Request
    hop: Address
    began: float = field(default_factory=time.monotonic)
    provisional: Message | None = None
    final: Message | None = None
    error: OSError | None = None
    """Why the last datagram could not be sent."""
    timer: asyncio.TimerHandle | None = None
    rang: bool = False
    """Whether a provisional reply other than 100 came. A server may send 100 before it checks anything."""
    admitted: bool = False
    """Whether the replies show that the request got past any login, so that a 403 is about something else."""

    def stop_repeating(self) -> None:
        if self.timer:
            self.timer.cancel()


class UserAgent:
    """Sends requests, and stores each reply in its transaction. Callers wait for that with `until`."""

    def __init__(
        self, probe: SipPeer, channel: SipChannel, user: str, caller: str, trace: Trace | None
    ) -> None:
        self.channel, self.trace = channel, trace
        self.contact = probe.contact or own_address(probe, channel.transport, channel.local, user)
        self.on_reply: Callable[[Transaction, Message], None] = lambda transaction, reply: None
        self.on_request: Callable[[Message], Response] = lambda request: NO_SUCH_CALL
        """Takes an INVITE, UPDATE, ACK or BYE, and gives the response. None is sent to an ACK."""
        self._probe, self._from = probe, f"{caller};tag={os.urandom(8).hex()}"
        self._transactions: list[Transaction] = []
        self._sequence = self._messages = 0
        self._changed = asyncio.Event()
        channel.on_message, channel.on_error = self._take, self.notify

    def begin(self, request: Request, hop: Address | None = None) -> Transaction:
        """Send a request, and over UDP repeat it. A CANCEL keeps the numbers of its INVITE."""
        if request.method != "CANCEL":
            self._sequence += 1
            request = replace(request, sequence=self._sequence, branch=new_branch())
        transaction = Transaction(request, hop or self.channel.peer)
        self._transactions.append(transaction)
        self._repeat(transaction, FIRST_RETRANSMIT_SECONDS)
        return transaction

    def send(self, request: Request, hop: Address) -> OSError | None:
        if self.trace:
            text = _CREDENTIALS.sub(r"\1 <hidden>", self._compose(request, True).decode(errors="replace"))
            self.trace(quote(f"Sent to {spell(hop)} over {self.channel.transport.upper()}:", "> ", text))
        try:
            self.channel.send(self._compose(request, False), hop)
        except OSError as error:
            return error.with_traceback(None)
        return None

    async def until(self, condition: Callable[[], object], seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._changed.clear()
                    await self._changed.wait()
        return bool(condition())

    def notify(self) -> None:
        self._changed.set()

    def close(self) -> None:
        for transaction in self._transactions:
            transaction.stop_repeating()
        self.channel.close()

    def _repeat(self, transaction: Transaction, wait: float) -> None:
        transaction.error = self.send(transaction.request, transaction.hop)
        if (
            self.channel.transport == "udp"
            and time.monotonic() + wait < transaction.began + TRANSACTION_SECONDS
        ):
            next_wait = min(2 * wait, LONGEST_RETRANSMIT_SECONDS)
            transaction.timer = asyncio.get_running_loop().call_later(
                wait, self._repeat, transaction, next_wait
            )

    def _compose(self, request: Request, hide_values: bool) -> bytes:
        channel = self.channel
        lines = [
            f"{request.method} {request.uri} SIP/2.0",
            f"Via: SIP/2.0/{channel.transport.upper()} {spell(channel.local)};branch={request.branch};rport",
            *(f"Route: {route}" for route in request.routes),
            f"From: {self._from}",
            f"To: {request.to}",
            f"Call-ID: {channel.call_id}",
            f"CSeq: {request.sequence} {request.method}",
            *usual_headers(self._probe, hide_values),
            *request.headers,
            *request.credentials,
            f"Content-Length: {len(request.body)}\r\n\r\n",
        ]
        return "\r\n".join(lines).encode(errors="surrogateescape") + request.body

    def _take(self, message: Message, sender: Address) -> None:
        self._messages += 1
        if self._messages > MOST_MESSAGES:
            return
        if self.trace:
            seconds = time.monotonic() - self._transactions[0].began if self._transactions else 0.0
            self.trace(describe_reply(self._probe, message, seconds))
        if message.code:
            self._take_reply(message)
        else:
            self._answer(message, sender)
        self.notify()

    def _take_reply(self, reply: Message) -> None:
        for transaction in self._transactions:
            request = transaction.request
            if reply.branch(request.method.encode()) != request.branch.lower().encode():
                continue
            if reply.code < 200:
                transaction.provisional = reply
                transaction.rang |= reply.code > 100
            else:
                transaction.final = transaction.final or reply
            # Authentication-Info confirms our credentials (RFC 3261, 20.6).
            if transaction.rang or reply.values("authentication-info", "proxy-authentication-info"):
                transaction.admitted = True
            if transaction.final or request.method == "INVITE":
                transaction.stop_repeating()
            self.on_reply(transaction, reply)
            return

    def _answer(self, request: Message, sender: Address) -> None:
        if request.method == b"OPTIONS":
            status, sdp = OK
        elif request.value("call-id", "i") != self.channel.call_id or request.method in (b"CANCEL", b"PRACK"):
            status, sdp = NO_SUCH_CALL
        elif request.method in _OF_A_DIALOG:
            status, sdp = self.on_request(request)
        else:
            status, sdp = Response("405 Method Not Allowed")
        headers = [f"Allow: {ALLOWED}"]
        if request.method in (b"INVITE", b"UPDATE"):
            headers.append(f"Contact: {self.contact}")
        if sdp:
            headers.append("Content-Type: application/sdp")
        if request.method == b"ACK" or not (response := respond(request, sender, status, headers, sdp)):
            return
        hop = sender[0], reply_port(request, sender[1])
        if self.trace:
            self.trace(quote(f"Answered to {spell(hop)}:", "> ", response.decode(errors="replace")))
        with contextlib.suppress(OSError):
            self.channel.send(response, hop)
