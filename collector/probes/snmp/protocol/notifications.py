"""Checks a trap or an inform against one agent's credentials, and makes the reply that it needs. No I/O."""

import hmac
from dataclasses import dataclass

from collector.devices.agents import Agent
from collector.devices.oid import Value
from collector.probes.snmp.protocol import ber, message, usm
from collector.probes.snmp.protocol.message import INFORM, REPORT, TRAP
from collector.probes.snmp.protocol.replays import ReplayGuard
from collector.probes.snmp.protocol.usm import Engine, UnauthenticError, User


@dataclass(frozen=True, slots=True)
class Trap:
    """A trap or an inform of any version."""

    oid: str
    values: dict[str, Value]


def _report(request_id: int, counter: str) -> bytes:
    return message.encode_pdu(REPORT, request_id, [(counter, ber.integer(1, ber.COUNTER))])


def _trap(encoded: bytes) -> Trap:
    pdu = message.decode_pdu(encoded, [])
    if pdu.kind not in (TRAP, INFORM):
        raise ber.MalformedError
    values = {oid: value for oid, value in pdu.bindings if value is not None}
    return Trap(str(values.get(message.TRAP_OID, "")), values)


def _introduction(envelope: usm.Envelope, ours: Engine) -> bytes:
    """The report that tells the sender of an inform our engine's ID."""
    request_id = 0
    if not envelope.flags & usm.PRIVACY:
        pdu = usm.unscope(envelope.content)[1]
        if pdu[0] == TRAP:
            raise UnauthenticError
        request_id = message.request_id_of(pdu)
    return User().seal(_report(request_id, usm.UNKNOWN_ENGINE_ID), envelope.message_id, ours, 0)


class Sender:
    """One agent, as a sender of notifications."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._user: User | None = None
        self._replays = ReplayGuard()

    def read(self, datagram: bytes, ours: Engine) -> tuple[Trap | None, bytes | None]:
        """The trap and the reply. A step in an inform's handshake has only a reply.

        Raises UnauthenticError or MalformedError.
        """
        version = message.version_of(datagram)
        try:
            if version == "3":
                return self._read_user(usm.decode(datagram), ours)
            return self._read_community(version, datagram)
        except ValueError:  # The secret is missing, so nothing can match it.
            raise UnauthenticError from None

    def _read_community(self, version: str, datagram: bytes) -> tuple[Trap, bytes | None]:
        secret = self._agent.trap_community or self._agent.community
        if not secret and self._agent.snmp_version == "3":
            raise UnauthenticError
        community, pdu = message.decode_community(datagram)
        if not hmac.compare_digest(community, (secret.reveal() if secret else "public").encode()):
            raise UnauthenticError
        trap = _trap(pdu)
        if pdu[0] != INFORM:
            return trap, None
        return trap, message.encode_community(version, community, message.acknowledgement(pdu))

    def _read_user(self, envelope: usm.Envelope, ours: Engine) -> tuple[Trap | None, bytes | None]:
        if self._agent.snmp_version != "3":
            raise UnauthenticError
        user = self._user = self._user or User(self._agent)
        theirs, signed = envelope.engine, user.level & usm.AUTH
        # The PDU's type decides. The message's flag counts only if that cannot be read (RFC 3412, 6.4).
        try:
            scope, pdu = user.open(envelope)
        except UnauthenticError:
            if theirs.id == ours.id or not envelope.flags & usm.REPORTABLE:
                raise
            return None, _introduction(envelope, ours)
        if pdu[0] == TRAP:
            trap = _trap(pdu)
            if signed:
                self._replays.admit(theirs, envelope.datagram[envelope.digest], ours.time)
            return trap, None
        if theirs.id != ours.id and pdu[0] != REPORT:
            return None, _introduction(envelope, ours)
        trap = _trap(pdu)
        if signed and (theirs.boots != ours.boots or abs(theirs.time - ours.time) > usm.TIME_WINDOW_SECONDS):
            report = _report(message.request_id_of(pdu), usm.NOT_IN_TIME_WINDOW)
            return None, user.seal(report, envelope.message_id, ours, usm.AUTH, scope)
        return trap, user.seal(message.acknowledgement(pdu), envelope.message_id, ours, user.level, scope)
