"""Whether a silent element is down, or only out of this collector's reach.

`SecondOpinion` stands between confirmation and the log, and passes on everything but outages that are only
silence. While a standby is there, such an outage waits for what the standby saw.

| The standby's probe, while ours were silent | The log |
|---|---|
| The first was answered | Up, `seen_elsewhere`, from our first silent probe |
| The first failed, or none came in time | Down, as we saw it |
| Later, `fail_after` in a row differ from the log | That state, from the first of them |
| They stop while it is `seen_elsewhere` | Unknown, from the last answer |

An answer is proof only if we were silent both before and after it. A later one may just show that a real
outage has ended.

Silence is also worth nothing from an element that this collector is known not to reach, or before anything at
all has shown that its network works. It is then unknown, `blind`.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from collector.observation import Change, ProbeResult, State
from collector.probe import Target
from collector.states.confirmation import Emit
from collector.states.reachability import SILENCE

SEEN_ELSEWHERE = "seen_elsewhere"
MOST_RECHECKED = 500
RELAY_SECONDS = 2.5
"""The time for a question to reach the standby, and for its answer to come back."""
CUT_OFF_SECONDS = 12.0
"""How long to wait for a standby when the store is away too. By then it is back, or the standby leads."""
CLOCK_ERROR_SECONDS = 0.02


@dataclass(slots=True)
class _Case:
    """An element that our own probes find down."""

    down: Change
    shown: Change | None = None
    """What the log was last told. None while that is undecided."""
    later: list[Change] = field(default_factory=list)
    """Our own changes that wait behind an undecided one."""
    deadline: float = math.inf
    judged_until: float = -math.inf
    answered: float = -math.inf
    differing: list[float] = field(default_factory=list)
    marked: bool = False
    """Whether the element was logged as unknown while the case is undecided."""
    unproven: bool = False
    """Whether the element is unknown only until our network is shown to work."""


class SecondOpinion:
    """Checks silent outages with a standby.

    `targets` are the elements to judge, and `recheckable` are those of them that a standby may probe again.
    """

    def __init__(self, emit: Emit, *, proven: bool = True, out_of_reach: Iterable[str] = ()) -> None:
        self.targets: Mapping[str, Target] = {}
        self.recheckable: Mapping[str, object] = {}
        self.overruled = 0
        """Outages that an answer from elsewhere kept out of the log."""
        self._emit = emit
        self._proven_at = -math.inf if proven else math.inf
        self._out_of_reach = set(out_of_reach)
        self._last_silent: dict[str, float] = {}
        self._cases: dict[str, _Case] = {}
        self._open: dict[str, _Case] = {}
        """The cases that depend on the standby: undecided, or seen elsewhere."""
        self._probe_results: Mapping[str, Sequence[ProbeResult]] = {}
        self._standby_heard = -math.inf

    @property
    def undecided(self) -> bool:
        return any(case.shown is None for case in self._open.values())

    def questions(self, now: float) -> list[str]:
        """The elements for the standby to probe: the open cases, and then the latest to fall silent."""
        newest = list(islice(reversed(self._last_silent), MOST_RECHECKED))
        for name in newest:
            if name not in self._open and not self._is_silent(name, now):
                del self._last_silent[name]
        asked = dict.fromkeys([*self._open, *(name for name in newest if name in self._last_silent)])
        return list(islice(filter(self.recheckable.__contains__, asked), MOST_RECHECKED))

    def failure(self, name: str, start: float, reason: str) -> bool:
        """Takes one of our own failed probes. True if the standby should hear of it at once."""
        if name not in self.targets:
            return False
        case = self._cases.get(name)
        if reason not in SILENCE:
            # A refusal is an answer, and needs no second opinion. To `Confirmation` it is no change.
            self._out_of_reach.discard(name)
            if case and case.shown and case.shown.state is not State.DOWN:
                case.down = dataclasses.replace(case.down, reason=reason)
                self._differ(case, start, State.DOWN)
            return False
        if fresh := not self._is_silent(name, start):
            self._last_silent.pop(name, None)
            if case and case.shown and case.shown.state is State.DOWN:
                case.judged_until = max(case.judged_until, start)
        self._last_silent[name] = start
        if case and case.unproven and start > self._proven_at:
            self._differ(case, start, State.DOWN)
        return fresh and name in self.recheckable and self._has_standby(start)

    def prove(self, now: float) -> None:
        """Notes that something has shown our network to work."""
        self._proven_at = min(self._proven_at, now)

    def change(self, change: Change, now: float) -> None:
        """Takes one of our own confirmed changes."""
        name = change.element
        if case := self._cases.get(name):
            if not case.shown:
                case.later.append(change)
                return
            self._close(case, change.time if change.state is State.UNKNOWN else math.inf)
            time = change.time
            recovering = case.shown.state is State.DOWN and change.state is State.UP and case.differing
            if recovering and case.answered > time - self._confirming_seconds(name):
                time = min(time, case.differing[0])
            change = dataclasses.replace(change, time=max(time, case.shown.time))
        # An element with a partial loss answers some of the time.
        if (
            change.state is not State.DOWN
            or change.reason not in SILENCE
            or change.inferred
            or change.loss < 1
        ):
            if change.state is not State.UNKNOWN:
                self.prove(now)
                self._out_of_reach.discard(name)
            if change.state is State.DOWN and not change.inferred:
                # If our path is lost before it recovers, our silence would make this outage go on.
                self._cases[name] = _Case(change, shown=change)
            self._emit(change)
            return
        case = self._cases[name] = _Case(change)
        if name in self._out_of_reach or self._proven_at == math.inf:
            case.unproven = name not in self._out_of_reach
            self._show(case, change.time, State.UNKNOWN)
        elif name in self.recheckable and self._has_standby(now) and len(self._open) < MOST_RECHECKED:
            self._open[name] = case
            self._judge(case, now)
        else:
            self._show(case, change.time, State.DOWN)

    def hear(self, probe_results: Mapping[str, Sequence[ProbeResult]] | None, now: float) -> None:
        """Takes the standby's latest probes, oldest first, or None if there is no standby."""
        self._probe_results = probe_results or {}
        # A standby drops the questions of a collector that has fallen silent, and needs time to take them up.
        resumed = now > self._standby_heard + RELAY_SECONDS
        self._standby_heard = -math.inf if probe_results is None else now
        for name in self._probe_results:
            if case := self._cases.get(name):
                self._judge(case, now)
        for name, case in list(self._open.items()):
            case.deadline = min(
                math.inf if resumed else case.deadline, now + self.targets[name].timeout + RELAY_SECONDS
            )
            if not case.shown and now > case.deadline:
                self._decide(case, State.DOWN, now)
        self.tick(now)

    def tick(self, now: float) -> None:
        for name, case in list(self._open.items()):
            if not case.shown:
                if not self._has_standby(now):
                    self._decide(case, State.DOWN, now)
                elif now > self._standby_heard + RELAY_SECONDS and not case.marked:
                    # The wait may now be long, and a crash must not leave it as up time. The decision will
                    # have the same time, and so replace this.
                    case.marked = True
                    self._emit(Change(case.down.time, name, State.UNKNOWN, "blind"))
            elif now > case.answered + self._confirming_seconds(name) + RELAY_SECONDS:
                self._show(case, case.answered, State.UNKNOWN)

    def forget(self, names: Iterable[str], now: float) -> None:
        """Drops elements that are no longer watched here. What cannot now be decided is unknown."""
        for name in names:
            self._last_silent.pop(name, None)
            if case := self._cases.get(name):
                self._close(case, now)

    def _close(self, case: _Case, unknown_from: float) -> None:
        name = case.down.element
        if not case.shown:
            self._show(case, case.down.time, State.UNKNOWN)
        elif case.shown.state is State.UP and case.answered < unknown_from < math.inf:
            self._show(case, case.answered, State.UNKNOWN)
        elif case.shown.state is State.DOWN and case.differing and unknown_from < math.inf:
            self._show(case, case.differing[0], State.UNKNOWN)
        del self._cases[name]
        self._open.pop(name, None)

    def _has_standby(self, now: float) -> bool:
        return now < self._standby_heard + CUT_OFF_SECONDS

    def _confirming_seconds(self, name: str) -> float:
        target = self.targets[name]
        return target.fail_after * max(target.interval, target.timeout) + target.timeout

    def _is_silent(self, name: str, now: float) -> bool:
        return now < self._last_silent.get(name, -math.inf) + self._confirming_seconds(name)

    def _judge(self, case: _Case, now: float) -> None:
        name = case.down.element
        silent_until = self._last_silent.get(name, case.down.time)
        if case.later:
            silent_until = min(silent_until, case.later[0].time - self.targets[name].interval)
        for seen in self._probe_results.get(name, ()):
            if seen.start < max(case.down.time, case.judged_until) + CLOCK_ERROR_SECONDS:
                continue
            if self._cases.get(name) is not case:
                return
            if seen.up and seen.end > silent_until:
                continue
            case.judged_until, state = seen.start, State.UP if seen.up else State.DOWN
            if seen.up:
                case.answered = seen.start
            if not case.shown:
                self._decide(case, state, now)
            elif state is case.shown.state:
                case.differing.clear()
            else:
                self._differ(case, seen.start, state)

    def _differ(self, case: _Case, time: float, state: State) -> None:
        # From unknown, either state differs, and they must not add up to a confirmation.
        if state is State.DOWN:
            case.differing = [each for each in case.differing if each > case.answered]
        elif case.shown and case.shown.state is State.UNKNOWN:
            self._show(case, time, state)
            return
        case.differing.append(time)
        if len(case.differing) >= self.targets[case.down.element].fail_after:
            self._show(case, case.differing[0], state)

    def _decide(self, case: _Case, state: State, now: float) -> None:
        self.overruled += state is State.UP
        self._show(case, case.down.time, state)
        later, case.later = case.later, []
        for change in later:
            self.change(change, now)

    def _show(self, case: _Case, time: float, state: State) -> None:
        name = case.down.element
        reason = {State.UP: SEEN_ELSEWHERE, State.DOWN: case.down.reason, State.UNKNOWN: "blind"}[state]
        case.shown = Change(max(time, (case.shown or case.down).time), name, state, reason)
        case.differing, case.unproven = [], case.unproven and state is State.UNKNOWN
        if state is State.UP:
            self._open[name] = case
        else:
            self._open.pop(name, None)
        self._emit(case.shown)
