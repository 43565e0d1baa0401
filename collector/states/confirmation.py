"""Confirming an element's changes from its observations.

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

An element that fails most of its probes may never complete a run. It is down once over half of a window of
4 x `fail_after` probes have failed, from the first of those. Such an outage ends only when a third of the
window or less has failed, or a lucky pair of answers would cut it into many.

While an element is down, `fail_after` probes with a clearly different `loss` give the outage that loss.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from collector.observation import DOWN, SHUT, UNKNOWN, UP, Blip, Change, InferredOutage, Observation, State
from collector.probe import Target

Emit: TypeAlias = Callable[[Change], None]
EmitBlip: TypeAlias = Callable[[Blip], None]

WINDOW_RUNS = 4
LOSS_STEP = 0.05
"""A probe's own `loss` must differ by this much from the confirmed one to be logged."""
FLAPPING_OUTAGES = 3
FLAPPING_SECONDS = 900.0
FLAPPING_INTERVALS = 30

_NO_FAILURE = Observation(DOWN)


class Confirmation:
    """One element's confirmed state. The times of the changes that it emits never go back."""

    __slots__ = (
        "_candidate",
        "_candidate_count",
        "_candidate_since",
        "_emit",
        "_emit_blip",
        "_erratic",
        "_failure",
        "_floor",
        "_last_known",
        "_outage_starts",
        "_recovered",
        "_unknown_count",
        "_window",
        "blips",
        "flapping_until",
        "loss",
        "reason",
        "run_since",
        "since",
        "state",
        "target",
    )

    def __init__(self, target: Target, emit: Emit, emit_blip: EmitBlip = lambda blip: None) -> None:
        self.target, self._emit, self._emit_blip = target, emit, emit_blip
        self.state, self.reason, self.loss = UNKNOWN, "", 1.0
        self.since: float | None = None
        self.blips = 0
        self.flapping_until = self._floor = self._recovered = -math.inf
        self._last_known = UNKNOWN
        self._outage_starts: tuple[float, ...] = ()
        self.run_since: float | None = None
        self._candidate: State | None = None
        self._candidate_since = 0.0
        self._candidate_count = self._unknown_count = 0
        self._failure = _NO_FAILURE
        self._window: tuple[float | None, ...] = ()
        """The latest verdicts, while any is a failure: the time of each failure, and None for the others."""
        self._erratic = False
        """Whether the element is down for failing most of its probes."""

    def observe(self, time: float, seen: Observation) -> None:
        state = seen.state
        if state is DOWN:
            self._failure = seen
            if self.state is not DOWN or self._erratic:
                self._remember(time)
            elif abs(seen.loss - self.loss) >= LOSS_STEP:
                self._extend_run(time, seen)
                return
        elif self._window and state is not UNKNOWN:
            self._remember(None)
        if state is self.state and (state is not UNKNOWN or seen.reason == self.reason):
            if self.run_since is not None:
                if state is UP and self._candidate is DOWN:
                    self.blips += 1
                    self._emit_blip(Blip(self.target.name, self._candidate_since, time, self._failure.reason))
                self.end_run()
            return
        self._extend_run(time, seen)

    def note_failure(self, time: float, seen: Observation) -> None:
        """Takes a failed probe that the caller judges itself. It confirms nothing, but may become a blip."""
        self._failure = seen
        if self.state is DOWN:
            self.end_run()
        elif self._candidate is not DOWN:
            self._candidate, self._candidate_since = DOWN, time
            self.run_since = time if self.run_since is None else self.run_since

    def report(self, time: float, loss: float, reason: str) -> None:
        """Takes a loss that needs no confirmation. 0 is up."""
        if not loss:
            if self.state is not UP:
                self._change(time, UP, reason)
        elif self.state is not DOWN or loss != self.loss:
            self._change(time, DOWN, reason, loss=loss)

    def _extend_run(self, time: float, seen: Observation) -> None:
        state = seen.state
        if self.run_since is None:
            self.run_since = time
        if state is UNKNOWN:
            self._unknown_count += 1
            if seen.conclusive or self._unknown_count >= self.target.fail_after:
                self._change(self.run_since, state, seen.reason)
            return
        if state is not self._candidate:
            self._candidate, self._candidate_since, self._candidate_count = state, time, 0
        self._candidate_count += 1
        if seen.conclusive or state is SHUT:
            self._change(self._candidate_since, state, seen.reason, loss=seen.loss)
        elif state is UP:
            self._confirm_up(time, seen.reason)
        else:
            self._confirm_down(seen)

    def _confirm_up(self, now: float, reason: str) -> None:
        if self._candidate_count < self.target.recover_after:
            return
        if self._erratic and 3 * len(self._failures()) > WINDOW_RUNS * self.target.fail_after:
            return
        # A probe that retries finds a recovery sooner than it finds a failure. Dating both from the probe's
        # start would shorten every outage by the length of the retries. With `recover_after: 1` that still
        # happens, since the recovery cannot be dated later than the probe that confirms it.
        since = self._candidate_since
        if self.state is DOWN and self._failure.retried_seconds:
            since = min(since + self._failure.retried_seconds, now)
        self._change(since, UP, reason)

    def _confirm_down(self, seen: Observation) -> None:
        window, failures = self._window, self._failures()
        if 2 * len(failures) > WINDOW_RUNS * self.target.fail_after:
            self._change(failures[0], DOWN, seen.reason, loss=seen.loss)
            self._window, self._erratic = window, True
        elif self._candidate_count >= self.target.fail_after:
            self._change(self._candidate_since, DOWN, seen.reason, loss=seen.loss)

    def _remember(self, failure: float | None) -> None:
        window = (*self._window, failure)[-WINDOW_RUNS * self.target.fail_after :]
        while window and window[0] is None:
            window = window[1:]
        self._window = window

    def _failures(self) -> list[float]:
        return [time for time in self._window if time is not None]

    def infer(self, outage: InferredOutage, now: float, state: State = DOWN) -> None:
        """Cut a span out of the time that the element was up, unless that outage has been seen already."""
        start, end = max(outage.start, self._floor), min(outage.end, now)
        if self.state is UP and outage.start >= self._recovered and start <= end and end > self._floor:
            reason = self.reason
            self._change(start, state, outage.reason, inferred=True)
            self._change(end, UP, reason, inferred=True)

    def mark_unknown(self, time: float, reason: str) -> None:
        """Makes the element unknown from `time`, or from the start of a run that cannot now be confirmed."""
        self._change(time if self.run_since is None else min(time, self.run_since), UNKNOWN, reason)

    def start_afresh(self, time: float) -> None:
        """Date nothing before `time`, and forget the run."""
        self._floor = max(self._floor, time)
        self._window = ()
        self.end_run()

    def end_run(self) -> None:
        self.run_since = self._candidate = None
        self._unknown_count = 0

    def _change(
        self, time: float, state: State, reason: str, inferred: bool = False, loss: float = 1.0
    ) -> None:
        time = self._floor = max(time, self._floor)
        if state is not DOWN or self.state is not DOWN:
            self.since = time
        if state is DOWN and self._last_known is UP and (time > self._recovered or loss == 1):
            self._count_outage(time)
        elif state is UP and self._last_known is DOWN:
            self._recovered = time
        if state is not UNKNOWN:
            self._last_known = state
        self.state, self.reason, self.loss = state, reason, loss
        self._window, self._erratic = (), False
        self.end_run()
        self._emit(Change(time, self.target.name, state, reason, inferred, loss))

    def _count_outage(self, start: float) -> None:
        self._outage_starts = (*self._outage_starts, start)[-FLAPPING_OUTAGES:]
        if len(self._outage_starts) == FLAPPING_OUTAGES:
            window = max(FLAPPING_SECONDS, FLAPPING_INTERVALS * self.target.interval)
            self.flapping_until = self._outage_starts[0] + window
