"""What a device's traps say of one element. No I/O, and the time is passed in.

An element has the state that a trap last announced. That holds only while the heartbeat arrives and no trap
is known to be lost. An element that no trap has named is up after a whole resynchronisation, in which the
device repeats its standing alarms, or from the first heartbeat if the profile has `assume_up`.
"""

from collections import deque
from collections.abc import Mapping

from collector.devices.oid import as_text
from collector.devices.passwords import without_passwords
from collector.devices.profile import Profile, ProfileObject, TrapPattern
from collector.observation import Observation, State
from collector.probes.device.alarms import Where, values_at
from collector.probes.snmp.traps import Trap

_MOST_UNREPORTED = 16
_REASONS = {"up": "", "down": "trap", "shut": "admin_down", "unknown": "unlisted_value"}
_LAST_NUMBERS = (2**16 - 1, 2**31 - 1, 2**32 - 1)
"""The sequence numbers after which a counter starts again."""
_NO_TRAP_YET = Observation(State.UNKNOWN, "no_trap_yet", "no trap has announced its state yet")
_NO_ALARM = Observation(State.UP, "", "the device repeated its alarms, and none is about it", conclusive=True)
_ASSUMED_UP = Observation(
    State.UP,
    detail="no alarm has come",
    conclusive=True,
    warning="Its profile has `assume_up`, so an alarm from before availd listened is missed.",
)


def _is(trap: Trap, pattern: TrapPattern) -> bool:
    return trap.oid == pattern.trap and Where(pattern.where, {}).is_met(trap.values)


class Announcements:
    def __init__(self, kind: ProfileObject, keys: Mapping[str, str]) -> None:
        self._rules = [(rule, Where(rule.where, keys)) for rule in kind.traps]
        self._known: Observation | None = None
        """What the traps have said, or None if they have said nothing yet."""
        self._after_resync: Observation | None = None
        """The state if the resynchronisation under way ended now, or None if there is none."""
        self._heard_at: float | None = None
        self._number: int | None = None
        self.latest = _NO_TRAP_YET
        self.unreported: deque[Observation] = deque(maxlen=_MOST_UNREPORTED)

    def hear(self, trap: Trap, profile: Profile, now: float) -> None:
        assert profile.heartbeat
        self.expire(profile, now)
        if profile.sequence and not self._count(trap, profile.sequence):
            return
        if announced := self._announced(trap):
            self._known, self._after_resync = announced, self._after_resync and announced
        elif profile.resync and _is(trap, profile.resync.begins):
            self._after_resync = _NO_ALARM
        elif profile.resync and self._after_resync and _is(trap, profile.resync.ends):
            self._known, self._after_resync = self._after_resync, None
        elif trap.oid != profile.heartbeat.trap:
            return
        self._heard_at = now
        self._show(self._known or (_ASSUMED_UP if profile.assume_up else _NO_TRAP_YET))

    def _announced(self, trap: Trap) -> Observation | None:
        for rule, where in self._rules:
            if rule.trap == trap.oid and where.is_met(trap.values):
                detail = f"announced by the trap {trap.oid}"
                if rule.state == "unknown":
                    detail += (
                        f", with {without_passwords(', '.join(map(as_text, trap.values.values())))[-300:]}"
                    )
                return Observation(State(rule.state), _REASONS[rule.state], detail, conclusive=True)
        return None

    def _count(self, trap: Trap, column: str) -> bool:
        """Checks a trap's sequence number for a gap. Returns whether the trap is the device's latest news."""
        text = next(map(as_text, values_at(trap.values, column)), None)
        if text is None:
            return True
        if not (text.isdecimal() and len(text) <= 20):
            self.lose("unlisted_value", f"a trap's sequence number is {text[:80]!r}")
            return False
        last, number = self._number, int(text)
        self._number, is_first = number, number <= 1
        # A heartbeat may repeat the number of the last alarm.
        if last is None or number - last in (0, 1) or (is_first and last in _LAST_NUMBERS):
            return True
        self.lose("traps_lost", f"the trap numbered {number} came after {last}, so some may be lost")
        return number > last or is_first

    def lose(self, reason: str, detail: str) -> None:
        """Forgets the state, since a trap about it may have been missed."""
        self._known, self._after_resync = Observation(State.UNKNOWN, reason, detail, conclusive=True), None
        self._show(self._known)

    def expire(self, profile: Profile, now: float) -> None:
        assert profile.heartbeat
        if self._heard_at is not None and now - self._heard_at > profile.heartbeat.timeout:
            known = self._known
            self.lose("no_heartbeat", f"no heartbeat came for {profile.heartbeat.timeout:g} s")
            if profile.assume_up:
                self._known = known

    def _show(self, seen: Observation) -> None:
        if seen.state is not self.latest.state:
            self.unreported.append(seen)
        self.latest = seen
