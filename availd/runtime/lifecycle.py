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

GRACE_SECONDS = 5.0
"""For how long the others let the active collector ask first, once the store answers again."""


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
    RUN_ENDED = auto()
    """The lease is ours, but our run cannot go on: it is superseded, misdated or largely lost."""
    OUTRANKED = auto()
    """The lease is ours, but a standby is fitter to have it."""
    STORE_ANSWERED = auto()
    """The store answered, and we did not ask for the lease."""
    STORE_FAILED = auto()
    STORE_SLOW = auto()
    """A call has not returned yet. It may still succeed."""
    STOP = auto()


_STANDBY, _STRANDED, _ACTIVE, _CUT_OFF = Phase.STANDBY, Phase.STRANDED, Phase.ACTIVE, Phase.CUT_OFF
_STARTING, _UNLEASED, _STOPPED = Phase.STARTING, Phase.UNLEASED, Phase.STOPPED
# fmt: off
_ROWS = {
    #           LEASE_    LEASE_     RUN_      OUT-      STORE_     STORE_     STORE_
    #           HELD      ELSEWHERE  ENDED     RANKED    ANSWERED   FAILED     SLOW       STOP
    _STARTING: (_ACTIVE,  _STANDBY,  _STANDBY, _STANDBY, _STANDBY,  _UNLEASED, _STARTING, _STOPPED),
    _STANDBY:  (_ACTIVE,  _STANDBY,  _STANDBY, _STANDBY, _STANDBY,  _STRANDED, _STRANDED, _STOPPED),
    _STRANDED: (_ACTIVE,  _STANDBY,  _STANDBY, _STANDBY, _STANDBY,  _STRANDED, _STRANDED, _STOPPED),
    _ACTIVE:   (_ACTIVE,  _STANDBY,  _STANDBY, _STANDBY, _ACTIVE,   _CUT_OFF,  _CUT_OFF,  _STOPPED),
    _CUT_OFF:  (_ACTIVE,  _STANDBY,  _STANDBY, _STANDBY, _CUT_OFF,  _CUT_OFF,  _CUT_OFF,  _STOPPED),
    _UNLEASED: (_ACTIVE,  _STANDBY,  _STANDBY, _STANDBY, _UNLEASED, _UNLEASED, _UNLEASED, _STOPPED),
    _STOPPED:  (_STOPPED, _STOPPED,  _STOPPED, _STOPPED, _STOPPED,  _STOPPED,  _STOPPED,  _STOPPED),
}
# fmt: on
TRANSITIONS: dict[tuple[Phase, Trigger], Phase] = {
    (phase, trigger): after
    for phase, row in _ROWS.items()
    for trigger, after in zip(Trigger, row, strict=True)
}


@dataclass
class Lifecycle:
    phase: Phase = Phase.STARTING
    _claim_from: float = -math.inf

    def advance(self, trigger: Trigger, now: float) -> Phase:
        """Returns the phase that was left. `now` is on any clock that never steps."""
        before, self.phase = self.phase, TRANSITIONS[self.phase, trigger]
        if trigger is Trigger.STORE_FAILED:
            self._claim_from = math.inf
        elif trigger is Trigger.STORE_ANSWERED:
            self._claim_from = min(self._claim_from, now + GRACE_SECONDS)
        elif trigger is not Trigger.STORE_SLOW:
            self._claim_from = -math.inf
        return before

    def may_claim(self, now: float) -> bool:
        """Whether to ask for the lease."""
        return self.phase in (Phase.ACTIVE, Phase.CUT_OFF) or now >= self._claim_from
