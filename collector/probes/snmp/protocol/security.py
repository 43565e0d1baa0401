"""Wraps requests in an agent's credentials, and checks its replies against them. No I/O."""

import time

from collector.devices.agents import Agent
from collector.net.agent_failures import Failure, reveal
from collector.probes.snmp.protocol import message, usm
from collector.probes.snmp.protocol.ber import SEQUENCE, frame
from collector.probes.snmp.protocol.message import GET, REPORT, Pdu, Request
from collector.probes.snmp.protocol.usm import Engine, Envelope, UnauthenticError, User

DISCOVERY = Request(GET, [])
"""The request that asks a v3 agent for its engine's ID and clock."""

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
_NAMELESS = User()
_LATEST_TIME = 2**31 - 1
"""The largest engine time that RFC 3414 allows. We state a larger one only to an agent that does."""


def failure_in(report: Pdu) -> Failure:
    counter = report.bindings[0][0] if report.bindings else ""
    return Failure(*_REPORTS.get(counter, ("snmp_report", f"the agent reports the fault {counter}")))


class Community:
    """The security of SNMP v1 and v2c. As in Net-SNMP, a reply need not repeat the community."""

    def __init__(self, agent: Agent) -> None:
        version = agent.snmp_version
        self.terms = f"SNMP v{version}"
        self.why_silent = (
            f". An agent is also silent to a wrong community, to a version (v{version}) that it does not "
            "serve, and to an address not on its list"
        )
        self._header = message.community_header(version, reveal(agent.community, "public").encode())

    def wrap(self, request: Request, request_id: int) -> bytes:
        return frame(SEQUENCE, self._header + request.encode(request_id))

    def unwrap(self, datagram: bytes) -> tuple[int, bytes]:
        """The ID of the request that a datagram answers, and its PDU."""
        _, pdu = message.decode_community(datagram)
        return message.request_id_of(pdu), pdu


class UserSecurity:
    """The security of SNMPv3. It keeps the agent's engine, and takes a new one from the agent's reports."""

    why_silent = " to SNMPv3"

    def __init__(self, agent: Agent) -> None:
        for security in agent.auth, agent.privacy:
            if security:
                reveal(security.password, "")
        user = self._user = User(agent)
        auth, privacy = user.hash_name or "none", user.cipher_name or "none"
        self.terms = f"SNMP v3, user {agent.user}, auth {auth}, privacy {privacy}"
        self.engine: Engine | None = None
        self._engine_seen = 0.0

    def wrap(self, request: Request, request_id: int) -> bytes:
        pdu, known = request.encode(request_id), self.engine
        if request is DISCOVERY or not known:
            return _NAMELESS.seal(pdu, request_id, Engine(), usm.REPORTABLE)
        return self._user.seal(pdu, request_id, self._by_now(known), self._user.level | usm.REPORTABLE)

    def _by_now(self, known: Engine) -> Engine:
        now = known.time + int(time.monotonic() - self._engine_seen)
        return Engine(known.id, known.boots, _LATEST_TIME if now > _LATEST_TIME >= known.time else now)

    def verify(self, envelope: Envelope) -> bytes:
        """The message's PDU. Anything but a report must be the user's, from the known engine and timely."""
        _, pdu = self._user.open(envelope)
        if pdu[0] != REPORT and envelope.flags & usm.AUTH:
            known, theirs = self.engine, envelope.engine
            if not known or theirs.id != known.id:
                raise UnauthenticError
            is_stale = theirs.is_stale(known)
            # A clock that turns negative has overflowed. The random IDs still rule out a replay.
            if is_stale and not (theirs.boots == known.boots and theirs.time < 0 <= known.time):
                raise UnauthenticError
            if is_stale or theirs > known:
                self.engine, self._engine_seen = theirs, time.monotonic()
        return pdu

    def renew(self, theirs: Engine, report: Pdu) -> bool:
        """Takes a report's engine if it is new. Returns whether it was, so that another try is worthwhile."""
        known = self.engine
        out_of_time = bool(report.bindings) and report.bindings[0][0] == usm.NOT_IN_TIME_WINDOW
        is_same_boot = known and (theirs.id, theirs.boots) == (known.id, known.boots)
        # Some agents do not count their boots, and never report that we are out of their time.
        is_same_time = known and abs(theirs.time - self._by_now(known).time) <= usm.TIME_WINDOW_SECONDS
        if is_same_boot and is_same_time and not out_of_time:
            return False
        self.engine, self._engine_seen = theirs, time.monotonic()
        return True
