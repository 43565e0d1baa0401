"""Elements whose probes count attempts: a device's counters, and test calls.

A judge stands before the element's `Confirmation`, and gives the attempts to a `LossDetector`. While there
is no loss, and for whatever is not an attempt, it passes the observations on. During a loss it reports the
detector's levels, and single results change nothing.

A loss is remembered while the element is unknown or shut, and through a restart. The element is then
unknown, `few_attempts`, until new attempts show whether the loss goes on. So a gap neither ends an outage
nor adds to it.
"""

import math
from abc import ABC, abstractmethod
from collections import deque

from collector.observation import DOWN, UNKNOWN, UP, Counts, Observation
from collector.states.confirmation import Confirmation
from collector.states.loss import BEGIN_LOSSES, WANDER, Level, LossDetector

IN_FLIGHT_SECONDS, IN_FLIGHT_POLLS = 60.0, 12
"""How long a call may ring before it is answered, and the polls in that time at the default interval."""
QUIET_SECONDS = 1800.0
"""After so long with no attempt, an element with a loss is unknown from the last one."""
COUNTED_RUN = 3
"""How many failed test calls in a row count towards a loss. Further ones show a total outage, not a loss."""
CHANCE_RUNS = 3
"""A total outage of up to this many counted runs may have been chance within a loss."""

_FEW_ATTEMPTS = Observation(UNKNOWN, "few_attempts")


class Judge(ABC):
    def __init__(self, element: Confirmation, normal: float) -> None:
        self.normal = normal
        self._element, self._detector = element, LossDetector(normal)
        self._recalled = False

    @abstractmethod
    def observe(self, time: float, seen: Observation) -> None: ...

    def recall(self, loss: float) -> None:
        """Takes the loss that the element had when it was last watched."""
        self._detector.reset(0.0, loss)
        self._recalled = True

    @property
    def _is_shown(self) -> bool:
        """Whether the element's state is the detector's loss."""
        return self._element.state is DOWN and self._element.loss == self._detector.loss

    def _notice_gap(self, time: float, recent: float = 0.0) -> None:
        if self._detector.loss and (self._recalled or not self._is_shown):
            self._detector.resume(time, recent)
        self._recalled = False

    def _report(self, levels: list[Level], reason: str) -> None:
        for since, loss in levels:
            self._element.report(since, loss, reason if loss else "")

    def _pass_on(self, time: float, seen: Observation) -> None:
        if not self._detector.loss:
            self._element.observe(time, seen)
        elif self._is_shown:
            self._element.end_run()
        else:
            self._element.observe(time, _FEW_ATTEMPTS)


class CounterJudge(Judge):
    """Judges a device's counters.

    A change must hold for `fail_after` polls with traffic, or `recover_after` during a loss, since two
    counters are not always brought up to date together. None is taken in the first minute, when calls in
    flight are unknown.
    """

    def __init__(self, element: Confirmation, normal: float) -> None:
        super().__init__(element, normal)
        self._window: deque[tuple[float, float]] = deque(maxlen=IN_FLIGHT_POLLS)
        """The time and the attempts of the last minute's polls that had any."""
        self._has_a_minute = False
        self._began = self._last_attempt = math.inf
        self._changed_polls = 0

    def observe(self, time: float, seen: Observation) -> None:
        element, detector, counts = self._element, self._detector, seen.counts
        if counts is None:
            element.observe(time, seen)
            return
        start = time - counts.seconds
        recent = self._slide_window(time, counts)
        self._notice_gap(start, recent[0])
        if counts.attempts or counts.successes:
            self._last_attempt = time
            detector.add(start, counts.attempts, counts.successes, recent)
            changed = self._has_a_minute and detector.has_changed
            self._changed_polls = self._changed_polls + 1 if changed else 0
            target = element.target
            if self._changed_polls >= (target.recover_after if detector.loss else target.fail_after):
                self._changed_polls = 0
                self._report(detector.change(), "attempts_fail")
            else:
                self._report(detector.revision(), "attempts_fail")
        elif self._is_shown and time - self._last_attempt > QUIET_SECONDS:
            element.mark_unknown(self._last_attempt, _FEW_ATTEMPTS.reason)
        self._pass_on(time, seen)

    def _slide_window(self, time: float, counts: Counts) -> tuple[float, float]:
        """The attempts of the last minute, before and after this poll. NaN where they are not yet known."""
        window, self._began = self._window, min(self._began, time)
        if counts.restarted:
            window.clear()
            self._has_a_minute = True
        before = sum(attempts for _, attempts in window) if self._has_a_minute else math.nan
        if counts.attempts:
            window.append((time, counts.attempts))
        self._has_a_minute |= len(window) == IN_FLIGHT_POLLS or time - self._began > IN_FLIGHT_SECONDS
        while window and window[0][0] <= time - IN_FLIGHT_SECONDS:
            window.popleft()
        return before, sum(attempts for _, attempts in window)


class CallJudge(Judge):
    """Judges test calls, each of which is one attempt.

    `fail_after` failures in a row are a total outage, which `recover_after` successes in a row end, as for
    any probe. A partial one is therefore declared only at a success. If a short total outage turns out to
    have been the start of a loss, the loss is dated from its end, so that the log has one outage.
    """

    def __init__(self, element: Confirmation, normal: float) -> None:
        super().__init__(element, normal)
        self._failures = self._successes = self._total_calls = 0
        """The length of the present run, and of the present total outage."""
        self._run_since, self._reason = 0.0, ""
        self._loss_before = 0.0
        """The loss that came to light only with the present total outage."""

    def recall(self, loss: float) -> None:
        if loss < 1:
            super().recall(loss)

    def _as_rare(self, run: int) -> int:
        """The run of failures that is as rare at `normal` as this one is on a route that loses WANDER."""
        if 1 - self.normal <= WANDER:
            return run
        return math.ceil(run * math.log(WANDER) / math.log(1 - self.normal))

    def observe(self, time: float, seen: Observation) -> None:
        element, detector = self._element, self._detector
        if seen.state is not UP and seen.state is not DOWN:
            element.observe(time, seen)
            if element.state is not UP and element.state is not DOWN:
                self._failures = self._successes = 0
            return
        self._count_run(time, seen)
        if detector.loss == 1 and not self._is_shown:
            detector.reset(time)
        self._notice_gap(time)
        if not detector.loss:
            self._watch(time, seen)
            return
        detector.add(time, 1, seen.state is UP)
        self._total_calls += 1
        if detector.loss == 1:
            if self._loss_before and self._successes and self._was_chance():
                detector.reset(time, self._loss_before, self._total_calls)
                self._report([Level(time, detector.loss)], self._reason)
                return
            element.observe(time, seen)
            if element.state is UP:
                self._recovered()
                return
        may_change = self._failures or self._successes >= element.target.recover_after
        self._report(
            detector.change() if may_change and detector.has_changed else detector.revision(), self._reason
        )
        if 0 < detector.loss < 1:
            self._total_calls, self._loss_before = 0, 0.0
            self._pass_on(time, seen)

    def _count_run(self, time: float, seen: Observation) -> None:
        if seen.state is UP:
            self._failures, self._successes = 0, self._successes + 1
            return
        if not self._failures:
            self._run_since = time
        self._failures, self._successes, self._reason = self._failures + 1, 0, seen.reason

    def _watch(self, time: float, seen: Observation) -> None:
        """Takes a call while there is no loss."""
        element, detector = self._element, self._detector
        counted = self._as_rare(COUNTED_RUN)
        if self._failures <= counted:
            detector.add(time, 1, seen.state is UP)
        if self._failures >= self._as_rare(element.target.fail_after):
            if detector.has_changed:
                self._report(detector.change(leave_out=min(self._failures, counted)), self._reason)
            self._loss_before = detector.loss if BEGIN_LOSSES[0] <= detector.loss < 1 else 0.0
            element.report(self._run_since, 1.0, self._reason)
            element.observe(time, seen)
            detector.reset(self._run_since, 1.0, self._failures)
            self._total_calls = self._failures
        elif self._successes and detector.has_changed:
            self._report(detector.change(), self._reason)
        elif self._failures:
            element.note_failure(time, seen)
        else:
            element.observe(time, seen)

    def _was_chance(self) -> bool:
        return self._total_calls - self._successes <= CHANCE_RUNS * self._as_rare(COUNTED_RUN)

    def _recovered(self) -> None:
        since = self._element.since or 0.0
        self._detector.suspect(since, self._as_rare(COUNTED_RUN) if self._was_chance() else 1)
        self._detector.add(since, self._successes, self._successes)


def judge_for(element: Confirmation, before: Judge | None) -> Judge | None:
    """The judge that an element's probe needs, if any. That is `before`, if it still fits."""
    probe = element.target.probe
    if (normal := probe.normal_ratio()) is None:
        return None
    kind = CallJudge if probe.is_attempt else CounterJudge
    if isinstance(before, kind) and before.normal == normal:
        return before
    judge = kind(element, normal)
    if element.state is DOWN:
        judge.recall(element.loss)
    return judge
