"""Confirming an element's changes from its observations, at O(1) each.

A run is the observations since the last one that agreed with the confirmed state.

| Observation | Effect on the run | Confirmed by | Dated from |
|---|---|---|---|
| the confirmed state | ends it; a blip, if it held a failure of an element that is up | | |
| up | restarts a count of downs | `recover_after` | the first of them |
| down | restarts a count of ups | `fail_after` | the first of them |
| shut | | one: the device says so itself | that one |
| unknown | leaves the count of ups or downs | `fail_after` | the start of the run |

So a lost datagram changes nothing, and any mixture of failed and unknown probes ends `up` within
2 x `fail_after` - 1 probes. An unknown with another reason counts as another state.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from collector.observation import Change, InferredOutage, Observation, State
from collector.probe import Target

Emit: TypeAlias = Callable[[Change], None]

FLAPPING_OUTAGES = 3
FLAPPING_SECONDS = 900.0
FLAPPING_INTERVALS = 30


class Confirmation:
    """One element's confirmed state. The times of the changes that it emits never go back."""

    __slots__ = (
        "_candidate",
        "_candidate_count",
        "_candidate_since",
        "_emit",
        "_floor",
        "_last_known",
        "_outage_starts",
        "_recovered",
        "_unknown_count",
        "blips",
        "flapping_until",
        "reason",
        "run_since",
        "since",
        "state",
        "target",
    )

    def __init__(self, target: Target, emit: Emit) -> None:
        self.target, self._emit = target, emit
        self.state, self.reason = State.UNKNOWN, ""
        self.since: float | None = None
        self.blips = 0
        self.flapping_until = self._floor = self._recovered = -math.inf
        self._last_known = State.UNKNOWN
        self._outage_starts: tuple[float, ...] = ()
        self.run_since: float | None = None
        self._candidate: State | None = None
        self._candidate_since = 0.0
        self._candidate_count = self._unknown_count = 0

    def observe(self, time: float, seen: Observation) -> None:
        state = seen.state
        if state is self.state and (state is not State.UNKNOWN or seen.reason == self.reason):
            if self.run_since is not None:
                self.blips += state is State.UP and self._candidate is State.DOWN
                self._end_run()
            return
        if self.run_since is None:
            self.run_since = time
        if state is State.UNKNOWN:
            self._unknown_count += 1
            if seen.conclusive or self._unknown_count >= self.target.fail_after:
                self._change(self.run_since, state, seen.reason)
            return
        if state is not self._candidate:
            self._candidate, self._candidate_since, self._candidate_count = state, time, 0
        self._candidate_count += 1
        needed = self.target.recover_after if state is State.UP else self.target.fail_after
        if seen.conclusive or state is State.SHUT or self._candidate_count >= needed:
            self._change(self._candidate_since, state, seen.reason)

    def infer(self, outage: InferredOutage, now: float, state: State = State.DOWN) -> None:
        """Cut a span out of the time that the element was up, unless that outage has been seen already."""
        start, end = max(outage.start, self._floor), min(outage.end, now)
        if self.state is State.UP and outage.start >= self._recovered and start <= end and end > self._floor:
            reason = self.reason
            self._change(start, state, outage.reason, inferred=True)
            self._change(end, State.UP, reason, inferred=True)

    def lose_sight(self, time: float, reason: str) -> None:
        """Unknown from `time`, or from the start of a run that can no longer be confirmed."""
        self._change(time if self.run_since is None else min(time, self.run_since), State.UNKNOWN, reason)

    def start_afresh(self, time: float) -> None:
        """Date nothing before `time`, and forget the run."""
        self._floor = max(self._floor, time)
        self._end_run()

    def _end_run(self) -> None:
        self.run_since = self._candidate = None
        self._unknown_count = 0

    def _change(self, time: float, state: State, reason: str, inferred: bool = False) -> None:
        time = self.since = self._floor = max(time, self._floor)
        if state is State.DOWN and self._last_known is State.UP:
            self._count_outage(time)
        elif state is State.UP and self._last_known is State.DOWN:
            self._recovered = time
        if state is not State.UNKNOWN:
            self._last_known = state
        self.state, self.reason = state, reason
        self._end_run()
        self._emit(Change(time, self.target.name, state, reason, inferred))

    def _count_outage(self, start: float) -> None:
        self._outage_starts = (*self._outage_starts, start)[-FLAPPING_OUTAGES:]
        if len(self._outage_starts) == FLAPPING_OUTAGES:
            window = max(FLAPPING_SECONDS, FLAPPING_INTERVALS * self.target.interval)
            self.flapping_until = self._outage_starts[0] + window
