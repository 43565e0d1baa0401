"""Whether the monitor itself can reach the network. When it cannot, it is called blind.

Silence is an element's failure only if the monitor's own network worked meanwhile, which any answer proves.
So a silent probe waits for the next answer. When there has been none for a whole interval, the elements that
have not been asked in that time are asked at once. If they are silent too, the monitor is blind, from the
last answer until the next.

With few hosts and no witness, total silence may well be real, and none of this applies.
"""

import math
from collections import deque
from collections.abc import Iterable

from collector.address import is_loopback
from collector.observation import UNKNOWN, Observation

FEWEST_HOSTS = 10
LONGEST_WAIT_SECONDS = 5.0
"""For a slower element's answer. A longer wait would let a short cut pass as everyone's outage."""
SPELLS_KEPT = 32

SILENCE = frozenset(
    {"timeout", "unreachable", "agent_silent", "server_silent", "proxy_unreachable"}
    | {"no_route", "dns", "local_error", "not_permitted"}
)
"""The reasons that a cut-off monitor gives."""
_REFUSALS = frozenset(
    {"authentication", "certificate", "client_certificate", "tls_mismatch"}
    | {"no_data", "ambiguous", "query_failed", "bad_reply", "time_window", "engine_id", "snmp_report"}
    | {"dormant", "testing", "unlisted_value", "no_such_instance", "no_such_interface", "ambiguous_name"}
    | {"agent_error", "agent_slow", "oid_hangs", "access_denied", "request_ignored", "unauthentic_reply"}
    | {"unknown_user", "wrong_digest", "decryption", "security_level", "unknown_context"}
    | {"identity_refused", "request_refused", "protocol_mismatch", "too_large", "media_not_allowed"}
)
"""The reasons for unknown that only a peer that answered can give."""


def is_answer(seen: Observation) -> bool:
    """Whether a peer answered. A conclusive state is no answer: it repeats a trap, and nothing was asked."""
    if seen.state is UNKNOWN:
        return seen.reason in _REFUSALS
    return seen.reason not in SILENCE and not seen.conclusive


class Reachability:
    def __init__(self) -> None:
        self.guarded = False
        """Whether total silence is doubted at all."""
        self.ignores_loopback = False
        """Whether answers from loopback are ignored. They prove nothing about the way to other hosts."""
        self.blind = False
        self.last_answer = -math.inf
        self.deadline = math.inf
        """When the monitor is blind, unless something answers first."""
        self._spells: deque[tuple[float, float]] = deque(maxlen=SPELLS_KEPT)
        self._past_seconds = 0.0

    def watch(self, hosts: set[str], witnesses: Iterable[str], now: float) -> None:
        """Take the hosts that are polled, and those of the witnesses among them."""
        vouching, elsewhere = set(witnesses), {host for host in hosts if not is_loopback(host)}
        self.ignores_loopback = len(elsewhere) >= FEWEST_HOSTS or bool(vouching & elsewhere)
        guarded = len(hosts) >= FEWEST_HOSTS or bool(vouching)
        if guarded != self.guarded:
            self.answered(now)
        self.guarded = guarded

    def answered(self, time: float) -> None:
        if self.blind:
            self._spells.append((self.last_answer, time))
            self._past_seconds += time - self.last_answer
            self.blind = False
        self.last_answer, self.deadline = time, math.inf

    def in_doubt(self, now: float, interval: float) -> bool:
        """Whether it is time to ask the others, now that an element with this interval is silent."""
        return self.deadline == math.inf and now - self.last_answer >= interval

    def hid(self, start: float, end: float) -> bool | None:
        """Whether blindness explains a silence between these times. None until that is known."""
        if self._spells and any(since < end and start < until for since, until in self._spells):
            return True
        if end <= self.last_answer or not self.guarded:
            return False
        return True if self.blind else None

    def blind_seconds(self, now: float) -> float:
        return self._past_seconds + (now - self.last_answer if self.blind else 0.0)
