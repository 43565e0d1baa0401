"""The recorder's life cycle, as a table. No I/O, and the time is passed in.

Two facts make a phase: whether this process polls, and whether the store answers.

|                | The store answers | It does not                                      |
|----------------|-------------------|--------------------------------------------------|
| Polls          | ACTIVE            | CUT_OFF, or UNLEASED if it never held the lease |
| Does not poll  | STANDBY           | STRANDED                                         |

Only the store can say who holds the lease, so losing the store changes nobody's role: the active collector
polls on, and a standby stays one. A process that starts without the store has no role to keep. It polls,
because it may be the only one, and the lease later settles whether its record counts.

A database that restarts frees every lease. The collector that was active has the only record of that time, so
the others let it ask first.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

GRACE_SECONDS = 3.0
"""For how long the others let the active collector ask first."""


class Phase(Enum):
    STARTING = auto()
    STANDBY = auto()
    STRANDED = auto()
    ACTIVE = auto()
    CUT_OFF = auto()
    UNLEASED = auto()
    STOPPED = auto()

    @property
    def polls(self) -> bool:
        return self in (Phase.ACTIVE, Phase.CUT_OFF, Phase.UNLEASED)

    @property
    def store_failing(self) -> bool:
        return self in (Phase.STRANDED, Phase.CUT_OFF, Phase.UNLEASED)


class Trigger(Enum):
    LEASE_HELD = auto()
    """The store answered, the lease is ours, and our run, if there is one, is the current one."""
    LEASE_ELSEWHERE = auto()
    """The store answered, and another collector has the lease or has superseded our run."""
    STORE_FAILED = auto()
    STORE_SLOW = auto()
    """A call has not returned yet. It may still succeed."""
    STOP = auto()


_P, _T = Phase, Trigger
_COLUMNS = (_T.LEASE_HELD, _T.LEASE_ELSEWHERE, _T.STORE_FAILED, _T.STORE_SLOW, _T.STOP)
# fmt: off
_ROWS = {
    _P.STARTING: (_P.ACTIVE,  _P.STANDBY, _P.UNLEASED, _P.STARTING, _P.STOPPED),
    _P.STANDBY:  (_P.ACTIVE,  _P.STANDBY, _P.STRANDED, _P.STRANDED, _P.STOPPED),
    _P.STRANDED: (_P.ACTIVE,  _P.STANDBY, _P.STRANDED, _P.STRANDED, _P.STOPPED),
    _P.ACTIVE:   (_P.ACTIVE,  _P.STANDBY, _P.CUT_OFF,  _P.CUT_OFF,  _P.STOPPED),
    _P.CUT_OFF:  (_P.ACTIVE,  _P.STANDBY, _P.CUT_OFF,  _P.CUT_OFF,  _P.STOPPED),
    _P.UNLEASED: (_P.ACTIVE,  _P.STANDBY, _P.UNLEASED, _P.UNLEASED, _P.STOPPED),
    _P.STOPPED:  (_P.STOPPED, _P.STOPPED, _P.STOPPED,  _P.STOPPED,  _P.STOPPED),
}
# fmt: on
TRANSITIONS: dict[tuple[Phase, Trigger], Phase] = {
    (phase, trigger): after
    for phase, row in _ROWS.items()
    for trigger, after in zip(_COLUMNS, row, strict=True)
}


@dataclass
class Lifecycle:
    phase: Phase = Phase.STARTING
    _failed_at: float = -math.inf

    def advance(self, trigger: Trigger, now: float) -> Phase:
        """Returns the phase that was left. `now` is on any clock that never steps."""
        before, self.phase = self.phase, TRANSITIONS[self.phase, trigger]
        if trigger is Trigger.STORE_FAILED:
            self._failed_at = now
        return before

    def may_claim(self, now: float) -> bool:
        """Whether to ask for the lease."""
        return self.phase.polls or (
            self.phase is not Phase.STOPPED and now >= self._failed_at + GRACE_SECONDS
        )
