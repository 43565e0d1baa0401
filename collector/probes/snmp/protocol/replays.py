"""Tells a device's signed traps from replays of them, by its clock (RFC 3414, 3.2.7b). No I/O.

A trap is refused if it came before, or if its clock is behind the latest. But some devices reboot without
counting it, so a new trap with the same count of boots and an earlier time may be true. It is refused too,
and the receiver is told to doubt what it knows. The new clock is believed once all of these hold:

- It began after the old clock was last heard, as it would after a reboot.
- It has kept time with ours for a whole time window.
- The old clock has been silent meanwhile.
"""

from collector.probes.snmp.protocol.usm import TIME_WINDOW_SECONDS, Engine, UnauthenticError

_MOST_REMEMBERED = 1024
"""How many traps' digests are kept. A copy of an older trap is refused for its clock."""
_DRIFT_SECONDS = 10
"""How far a clock that keeps time may stray from ours, through rounding and delays on the way."""


class ClockFellBackError(UnauthenticError):
    """The trap is either a replay or the first news of a reboot."""


class ReplayGuard:
    def __init__(self) -> None:
        self._latest, self._heard_at = Engine(), 0
        self._digests: dict[bytes, None] = {}
        self._rival: tuple[int, int] | None = None
        """When a clock that fell back stood at zero, and when it was first heard, both by our clock."""

    def admit(self, theirs: Engine, digest: bytes, now: int) -> None:
        """Raises UnauthenticError unless a trap with this clock and digest is new. `now` is in seconds."""
        if digest in self._digests:
            raise UnauthenticError
        self._digests[digest] = None
        if len(self._digests) > _MOST_REMEMBERED:
            del self._digests[next(iter(self._digests))]
        latest = self._latest
        if theirs.id != latest.id or theirs > latest:
            self._latest = theirs
        elif theirs.boots < latest.boots:
            raise UnauthenticError
        elif theirs.is_stale(latest):
            if not self._has_rebooted(now - theirs.time, now):
                raise ClockFellBackError
            self._latest = theirs
        self._heard_at, self._rival = now, None

    def _has_rebooted(self, began: int, now: int) -> bool:
        if began < self._heard_at - _DRIFT_SECONDS:
            return False
        if not self._rival or abs(began - self._rival[0]) > _DRIFT_SECONDS:
            self._rival = began, now
        return now - self._rival[1] >= TIME_WINDOW_SECONDS
