"""SNMPv3 messages under the user-based security model (RFC 3412, 3414). No I/O.

pysnmp's own engine keeps users and clocks in one table by engine ID. There, two agents with one ID disturb
each other and a rebooted agent is refused for five minutes. Here that state belongs to each agent.
"""

import hmac
from dataclasses import dataclass
from typing import NamedTuple

from collector.devices.agents import Agent
from collector.probes.snmp.protocol.ber import (
    OCTETS,
    SEQUENCE,
    MalformedError,
    contents,
    frame,
    integer,
    read_integer,
    read_octets,
)
from collector.probes.snmp.protocol.keys import Keys, master_key
from collector.probes.snmp.protocol.message import REPORT

LARGEST_MESSAGE_BYTES = 16384
TIME_WINDOW_SECONDS = 150
AUTH, PRIVACY, REPORTABLE = 1, 2, 4
NOT_IN_TIME_WINDOW = "1.3.6.1.6.3.15.1.1.2.0"
UNKNOWN_ENGINE_ID = "1.3.6.1.6.3.15.1.1.4.0"

_VERSION = _USM = 3
_ENCODED_VERSION = integer(_VERSION)
_HEADER_ENDS = [
    integer(LARGEST_MESSAGE_BYTES) + frame(OCTETS, bytes([flags])) + integer(_USM) for flags in range(8)
]
"""What follows the message's ID, for each value of the flags."""


class UnauthenticError(Exception):
    """The message was not made with this user's keys."""


class Engine(NamedTuple):
    """The authoritative engine, and its clock as it states it. Some firmware states negative numbers."""

    id: bytes = b""
    boots: int = 0
    time: int = 0

    def is_stale(self, latest: "Engine") -> bool:
        """Whether a message with this clock is too old to believe (RFC 3414, 3.2.7b)."""
        return (self.boots, self.time + TIME_WINDOW_SECONDS) < (latest.boots, latest.time)


@dataclass(slots=True)
class Envelope:
    """A received message whose claims are not yet checked."""

    datagram: bytes
    message_id: int
    flags: int
    engine: Engine
    user: bytes
    digest: slice
    """The digest's place in the datagram."""
    salt: bytes
    content: bytes
    """The scoped PDU, which the flags may say is encrypted."""


def decode(datagram: bytes) -> Envelope:
    at, end = contents(datagram, 0, SEQUENCE)
    datagram = datagram[:end]
    version, at = read_integer(datagram, at)
    at, header_end = contents(datagram, at, SEQUENCE)
    message_id, at = read_integer(datagram, at)
    flags, at = read_octets(datagram, contents(datagram, at, None)[1])
    if version != _VERSION or not flags or read_integer(datagram, at)[0] != _USM:
        raise MalformedError
    at, security_end = contents(datagram, header_end, OCTETS)
    engine_id, at = read_octets(datagram, contents(datagram, at, SEQUENCE)[0])
    boots, at = read_integer(datagram, at)
    time, at = read_integer(datagram, at)
    user, at = read_octets(datagram, at)
    digest_start, at = contents(datagram, at, OCTETS)
    salt, _ = read_octets(datagram, at)
    content = read_octets(datagram, security_end)[0] if flags[0] & PRIVACY else datagram[security_end:]
    engine = Engine(engine_id, boots, time)
    return Envelope(datagram, message_id, flags[0], engine, user, slice(digest_start, at), salt, content)


def unscope(scoped: bytes) -> tuple[bytes, bytes]:
    """The context's engine ID and name, still encoded, and the PDU."""
    start, end = contents(scoped, 0, SEQUENCE)
    _, at = contents(scoped, contents(scoped, start, OCTETS)[1], OCTETS)
    if at >= end:
        raise MalformedError
    return scoped[start:at], scoped[at:end]


class User:
    """An agent's credentials. Without an agent, the nameless user who discovers an engine."""

    def __init__(self, agent: Agent | None = None) -> None:
        self.name = self.context = self._auth_key = self._privacy_key = b""
        self.hash_name = self.cipher_name = ""
        self.level = 0
        self._localised: Keys | None = None
        if agent and agent.user:
            self.name, self.context = agent.user.encode(), agent.context.encode()
        if agent and agent.auth:
            self.level |= AUTH
            self.hash_name = "sha1" if agent.auth.protocol == "sha" else agent.auth.protocol
            self._auth_key = master_key(self.hash_name, agent.auth.password.reveal().encode())
        if agent and agent.privacy:
            self.level |= PRIVACY
            self.cipher_name = "aes" if agent.privacy.protocol == "aes128" else agent.privacy.protocol
            self._privacy_key = master_key(self.hash_name, agent.privacy.password.reveal().encode())

    def _keys(self, engine_id: bytes) -> Keys:
        if not self._localised or self._localised.engine_id != engine_id:
            self._localised = Keys(
                engine_id, self.hash_name, self._auth_key, self.cipher_name, self._privacy_key
            )
        return self._localised

    def seal(self, pdu: bytes, message_id: int, engine: Engine, flags: int, scope: bytes = b"") -> bytes:
        """A PDU as a message, signed and encrypted as `flags` say. A reply takes its request's `scope`."""
        engine_id = frame(OCTETS, engine.id)
        content = frame(SEQUENCE, (scope or engine_id + frame(OCTETS, self.context)) + pdu)
        keys = self._keys(engine.id) if flags & AUTH else None
        salt = b""
        if keys and flags & PRIVACY:
            secret, salt = keys.encrypt(content, engine.boots, engine.time)
            content = frame(OCTETS, secret)
        blank, salt = bytes(keys.digest_bytes if keys else 0), frame(OCTETS, salt)
        clock = integer(engine.boots) + integer(engine.time)
        security = frame(SEQUENCE, engine_id + clock + frame(OCTETS, self.name) + frame(OCTETS, blank) + salt)
        header = frame(SEQUENCE, integer(message_id) + _HEADER_ENDS[flags])
        datagram = frame(SEQUENCE, _ENCODED_VERSION + header + frame(OCTETS, security) + content)
        if not keys:
            return datagram
        end = len(datagram) - len(content) - len(salt)
        return datagram[: end - len(blank)] + keys.digest(datagram) + datagram[end:]

    def open(self, envelope: Envelope) -> tuple[bytes, bytes]:
        """The scope and the PDU, if the message has this user's level and keys.

        Only a report may have a lower level, since an agent cannot sign for a user whom it does not know.
        """
        level, content, engine = envelope.flags & (AUTH | PRIVACY), envelope.content, envelope.engine
        if level & ~self.level or level == PRIVACY:
            raise UnauthenticError
        if level & AUTH:
            keys, datagram, place = self._keys(engine.id), envelope.datagram, envelope.digest
            blanked = datagram[: place.start] + bytes(keys.digest_bytes) + datagram[place.stop :]
            if not hmac.compare_digest(keys.digest(blanked), datagram[place]):
                raise UnauthenticError
        if level & PRIVACY:
            try:
                scope, pdu = unscope(keys.decrypt(content, engine.boots, engine.time, envelope.salt))
            except MalformedError:
                raise UnauthenticError from None
        else:
            scope, pdu = unscope(content)
        if pdu[0] != REPORT and (level != self.level or envelope.user != self.name):
            raise UnauthenticError
        return scope, pdu
