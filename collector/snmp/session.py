"""The complete engine: one request at a time through pysnmp's codecs, with every fault named.

Each request has a connected socket of its own. So no reply is crowded out, and a refusal is heard.
"""

import asyncio
import functools
import random
import socket
from collections.abc import Callable, Sequence
from dataclasses import replace

from collector.address import Address, family, spell
from collector.agents import Agent
from collector.oid import SYS_UPTIME, as_text
from collector.probe import Trace
from collector.snmp import message, usm
from collector.snmp.failure import Failure, NoAnswer, failure_of, reveal
from collector.snmp.message import Asn1, MalformedError, Pdu
from collector.snmp.usm import Engine, UnauthenticError, User

_REPORTS = {
    "1.3.6.1.6.3.15.1.1.1.0": (
        "security_level",
        "the user is not set up for this level: check auth and privacy",
    ),
    usm.NOT_IN_TIME_WINDOW: ("time_window", "the agent refuses the time that it gave: renew its engine ID"),
    "1.3.6.1.6.3.15.1.1.3.0": ("unknown_user", "the agent knows no such SNMPv3 user: check `user`"),
    usm.UNKNOWN_ENGINE_ID: ("engine_id", "the agent refuses the engine ID that it gave"),
    "1.3.6.1.6.3.15.1.1.5.0": ("wrong_digest", "authentication failed: check auth's password and protocol"),
    "1.3.6.1.6.3.15.1.1.6.0": (
        "decryption",
        "the agent cannot decrypt: check privacy's password and protocol",
    ),
    "1.3.6.1.6.3.12.1.5.0": ("unknown_context", "the agent has no such context: check `context`"),
}
_MOST_DATAGRAMS = 16
_ids = random.SystemRandom()

_KNOCK_ID = _ids.randrange(1, 2**31 - 1)
"""One ID serves every knock and discovery, since each has a new socket. So their bytes are made only once."""
_DISCOVERY = User().seal(message.request("GET", _KNOCK_ID, []), _KNOCK_ID, Engine(), usm.REPORTABLE)


@functools.lru_cache(8192)
def _knock(version: str, community: str) -> bytes:
    return message.encode_community(
        version, community.encode(), message.request("GET", _KNOCK_ID, [SYS_UPTIME])
    )


class Session:
    """Asks one agent. It keeps the agent's SNMPv3 engine, and learns it again whenever that is in doubt."""

    def __init__(self, agent: Agent, address: Address) -> None:
        self.address, self.version = address, agent.snmp_version
        self.community = reveal(agent.community, "public")
        for security in agent.auth, agent.privacy:
            if security:
                reveal(security.password, "")
        self.user = User(agent if self.version == "3" else None)
        self._engine: Engine | None = None
        self._engine_seen = 0.0

    async def knock(self, timeout: float) -> None:
        """Fail unless the agent answers at all. This stays cheap when thousands fall silent together."""
        if self.version == "3":
            self._engine = None
            await self._try_user(None, _KNOCK_ID, timeout)
        else:
            await self._ask_community(_knock(self.version, self.community), _KNOCK_ID, timeout)

    async def request(
        self, verb: str, oids: Sequence[str], timeout: float, trace: Trace | None, repetitions: int = 0
    ) -> Pdu:
        """The agent's response. It is asked again after half the timeout."""
        request_id = _ids.randrange(1, 2**31 - 1)
        pdu = message.request(verb, request_id, oids, repetitions)
        if trace:
            trace("\n  ".join([f"> {verb} to {spell(self.address)}, {self._terms()}", *oids]))
        if self.version == "3":
            response = await self._ask_user(pdu, request_id, timeout, trace)
        else:
            datagram = message.encode_community(self.version, self.community.encode(), pdu)
            response = await self._ask_community(datagram, request_id, timeout)
        if trace:
            heading = f"< {response.error} at {response.error_index}" if response.error else "< response"
            lines = (f"{oid} = {'(none)' if v is None else as_text(v)[:200]}" for oid, v in response.bindings)
            trace("\n  ".join([heading, *lines]))
        return response

    def _terms(self) -> str:
        if self.version != "3":
            return f"SNMP v{self.version}"
        auth, privacy = self.user.hash_name or "none", self.user.cipher_name or "none"
        return f"SNMP v3, user {self.user.name.decode()}, auth {auth}, privacy {privacy}"

    async def _ask_community(self, request: bytes, request_id: int, timeout: float) -> Pdu:
        def accept(datagram: bytes) -> Pdu | None:
            _, reply = message.decode_community(self.version, datagram)
            return reply if reply.kind == "response" and reply.request_id == request_id else None

        if response := await self._exchange([request], accept, timeout):
            return response
        raise NoAnswer(
            "timeout",
            f"no answer from {spell(self.address)}. An agent is also silent to a wrong community, "
            f"to a version (v{self.version}) that it does not serve, and to an address not on its list",
        )

    async def _ask_user(self, pdu: Asn1, request_id: int, timeout: float, trace: Trace | None) -> Pdu:
        # At worst three reports come first: of the engine, its boots and its time.
        for _ in range(4):
            before = self._engine
            reply = await self._try_user(pdu, request_id, timeout)
            if reply.kind == "response":
                return reply
            counter = reply.bindings[0][0] if reply.bindings else ""
            if self._engine is None or self._engine is before:
                break
            if trace:
                engine = self._engine
                trace(f"< engine ID {engine.id.hex()}, boots {engine.boots}, time {engine.time}")
        raise Failure(*_REPORTS.get(counter, ("snmp_report", f"the agent reports the fault {counter}")))

    async def _try_user(self, pdu: Asn1, request_id: int, timeout: float) -> Pdu:
        """A response or a report. A report may renew the engine, which makes another try worthwhile."""
        clock, known = asyncio.get_running_loop().time, self._engine
        ask_id, alive = _ids.randrange(1, 2**31 - 1), False

        def accept(datagram: bytes) -> Pdu | None:
            nonlocal alive
            envelope = usm.decode(datagram)
            if envelope.message_id not in (ask_id, _KNOCK_ID):
                return None
            reply, engine = self.user.open(envelope), envelope.engine
            if reply.kind == "response":
                if not known or reply.request_id != request_id:
                    return None
            elif reply.kind != "report":
                return None
            elif known and (engine.id, engine.boots) == (known.id, known.boots):
                if envelope.message_id == _KNOCK_ID:
                    alive = True
                    return None
                if not reply.bindings or reply.bindings[0][0] != usm.NOT_IN_TIME_WINDOW:
                    return reply
            self._engine, self._engine_seen = engine, clock()
            return reply

        # Some agents drop a request that is meant for their former engine, so the second try discovers too.
        datagrams = [_DISCOVERY]
        if known:
            now = replace(known, time=min(known.time + int(clock() - self._engine_seen), 2**31 - 1))
            datagrams.insert(0, self.user.seal(pdu, ask_id, now, self.user.level | usm.REPORTABLE))
        if reply := await self._exchange(datagrams, accept, timeout):
            return reply
        if alive:
            raise Failure(
                "request_ignored",
                "the agent answers discovery but ignores the request: check privacy's password and protocol, "
                "the context, and that the user may read",
            )
        self._engine = None
        raise NoAnswer("timeout", f"no answer from {spell(self.address)} to SNMPv3")

    async def _exchange(
        self, datagrams: list[bytes], accept: Callable[[bytes], Pdu | None], timeout: float
    ) -> Pdu | None:
        """The accepted reply, or None after silence. The first try is one datagram, the second all."""
        faults: list[Exception] = []
        try:
            with socket.socket(family(self.address[0]), socket.SOCK_DGRAM) as udp:
                udp.setblocking(False)
                udp.connect(self.address)
                udp.send(datagrams[0])
                if reply := await _listen(udp, accept, timeout / 2, faults):
                    return reply
                for datagram in datagrams:
                    udp.send(datagram)
                if reply := await _listen(udp, accept, timeout / 2, faults):
                    return reply
        except OSError as error:
            raise failure_of(error, self.address) from None
        if faults and isinstance(faults[-1], UnauthenticError):
            raise Failure("unauthentic_reply", "the reply was not made with this user's passwords")
        if faults:
            raise Failure("bad_reply", f"the reply is not SNMP, or is over {usm.LARGEST_MESSAGE_BYTES} bytes")
        return None


async def _listen(
    udp: socket.socket, accept: Callable[[bytes], Pdu | None], seconds: float, faults: list[Exception]
) -> Pdu | None:
    """The socket is read once more when time is up, so that our own lateness is not the agent's silence."""
    loop, woken = asyncio.get_running_loop(), asyncio.Event()
    expired = False

    def expire() -> None:
        nonlocal expired
        expired = True
        woken.set()

    timer = loop.call_later(seconds, expire)
    loop.add_reader(udp.fileno(), woken.set)
    try:
        for _ in range(_MOST_DATAGRAMS):
            try:
                if reply := accept(udp.recv(usm.LARGEST_MESSAGE_BYTES)):
                    return reply
            except BlockingIOError:
                if expired:
                    return None
                woken.clear()
                await woken.wait()
            except (MalformedError, UnauthenticError) as fault:
                faults.append(fault)
        faults.append(MalformedError())
        return None
    finally:
        timer.cancel()
        loop.remove_reader(udp.fileno())
