"""The rule that finds a loss in attempts and successes: when it began, how large it is, and when it ended.

With a loss L, an attempt succeeds with the chance p(L) = `normal` x (1 - L). The present level p is tested
against each of a few other levels q by Page's cumulative sum (CUSUM) of the log-likelihood ratio. After n
more attempts with s successes,

    score = max(0, score + s ln(q / p) + (n - s) ln((1 - q) / (1 - p)))

If p is right, a score reaches h less than once in e^h attempts (Lorden, 1971). When one does, the level has
changed, at the last time that the best score was 0: the most likely *change point*. The loss is then
1 - ratio / `normal`, over all the attempts since. Only attempts move a score, so few of them decide nothing.

A device counts an attempt when it begins, and a success seconds later. So calls in flight look like failures,
and a score must reach h even if the following number of its failures are taken for successes:

    min(m, z sqrt(m) + max(0, m - m0))

Here m is `normal` times the attempts of the last minute, and m0 is the same at the change point. The root
allows for chance, and m - m0 for a rise in traffic. For a change for the better, m and m0 swap places.

Each sample takes constant time. benchmarks/losses.py measures the rule.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

BEGIN_SCORE = 15.0
"""h for a loss to begin. e^15 is 3.3 million, and ten years at one attempt a minute are 5.3 million attempts.
The true time between false alarms is several times Lorden's bound."""
CHANGE_SCORE = 10.0
"""h for a loss to end or change. It is lower, to see an end sooner: a mistake only divides an outage."""
BEGIN_LOSSES = (0.1, 0.3, 0.6)
"""The losses that are looked for. Each also finds its neighbours, down to a half or a third of the first."""
CHANGE_LOSSES = (0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
"""The levels to which a loss may change. The reported loss is measured, and need not be among them."""
SMALLEST_CHANGE = 0.1
"""A level nearer than this to the present loss is not tested, as a real loss is never quite steady."""
WANDER = 0.005
"""No loss is tested as a loss of this much, since a real ratio wanders. It also lets `normal` be 100%."""
NEARLY_ALL = 0.95
"""From this loss on, an element is simply down."""
LARGEST_TESTED = 0.98
"""A total loss is tested as this, so that a stray success does not end it."""
IN_FLIGHT_DEVIATIONS = 5.0
"""z. If calls take 20 s to be answered, this is 6 standard deviations of the change in those in flight."""
SMALLEST_REVISION = 0.02
"""A reported loss is revised when the measured one differs from it by this, and by its standard error."""
UNKNOWN_RISE = 0.2
"""Where m0 is not known, as at a start, m - m0 is taken as this share of m: the calls of 12 s."""
GOES_ON_SCORE = 3.0
"""The log-likelihood ratio, 20 to 1 against no loss, by which a loss goes on after a gap or a change."""
PRIOR_ATTEMPTS = 20
"""A loss that was measured before, as across a gap, weighs as much as this many new attempts."""


class Level(NamedTuple):
    """The loss from a time on. It is 0 for none, and replaces a level that was given for the same time."""

    since: float
    loss: float


class _Mark(NamedTuple):
    """A point in time, with the counts up to it."""

    time: float
    attempts: float
    successes: float
    recent: float = math.nan
    """The attempts of the minute before, if they are known."""


@dataclass(slots=True)
class _Cusum:
    loss: float
    change_point: _Mark
    score: float = 0.0
    failure_weight: float = 0.0
    """What the score would gain if one success had been a failure."""


class LossDetector:
    """One element's loss. Give it each sample with `add`, and then take `change` or `revision`."""

    def __init__(self, normal: float) -> None:
        self._normal = normal
        self._attempts = self._successes = self._recent = 0.0
        self.reset(0.0)

    def reset(self, time: float, loss: float = 0.0, attempts: int = 0) -> None:
        """Takes the loss as known from `time` on, and as shown by the last `attempts` attempts."""
        successes = attempts * self._normal * (1 - loss)
        self._start = _Mark(time, self._attempts - attempts, self._successes - successes)
        self.loss = _rounded(loss) if loss else 0.0
        """The loss as last reported."""
        self._unrounded = loss
        self._resumed: _Mark | None = None
        self._cusums = [_Cusum(each, self._start) for each in (CHANGE_LOSSES if loss else BEGIN_LOSSES)]

    def resume(self, time: float, recent: float = 0.0) -> None:
        """Doubts the loss after a gap, until `revision` confirms it or `change` gives another."""
        if not self._resumed:
            self.reset(time, self.loss, PRIOR_ATTEMPTS)
            self._resumed = _Mark(time, self._attempts, self._successes, recent)

    def suspect(self, time: float, failures: int) -> None:
        """Ends a loss at `time`, but scores so many failures for one that would go on from then."""
        self.reset(time)
        for cusum in self._cusums:
            cusum.score = self._log_ratio(cusum.loss, 0.0, failures, 0)

    def add(
        self, time: float, attempts: float, successes: float, recent: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        """Takes a sample that began at `time`.

        `recent` is the attempts of the last minute, before and after the sample, if calls can be in flight.
        """
        before = _Mark(time, self._attempts, self._successes, recent[0])
        present = self.loss and max(
            self.loss if self._resumed else self._measured(self._start), BEGIN_LOSSES[0]
        )
        # Successes that were read ahead of their attempts are kept for the next sample, which has those.
        least = -math.inf if successes > attempts else 0.0
        for cusum in self._cusums:
            if not cusum.score:
                cusum.change_point = before
            if not present or self._is_tested(cusum.loss, present):
                gain, cost = _weights(self._normal, cusum.loss, present)
                cusum.score = max(least, cusum.score + successes * gain + (attempts - successes) * cost)
                cusum.failure_weight = cost - gain
            else:
                cusum.score = 0.0
        self._attempts += attempts
        self._successes += successes
        self._recent = recent[1]

    @property
    def has_changed(self) -> bool:
        """Whether a score has reached h."""
        needed = CHANGE_SCORE if self.loss else BEGIN_SCORE
        return any(
            each.score - self._in_flight(each.failure_weight, each.change_point) >= needed
            for each in self._cusums
            if each.score >= needed
        )

    def change(self, leave_out: int = 0) -> list[Level]:
        """Moves to the best level. Returns the last word on the old one, if that differs, and the new one.

        The last `leave_out` attempts, which all failed, are not measured.
        """
        best = max(self._cusums, key=lambda each: each.score)
        point, levels = best.change_point, []
        if self.loss and not self._resumed and point.attempts > self._start.attempts:
            levels += self._report(self._measured(self._start, point), SMALLEST_REVISION)
        if self.loss and not self._shows(best.loss, point):
            self.reset(point.time)
            # The end may have been a fall to a small loss, which must then be dated from the same point.
            for cusum in self._cusums:
                cusum.score = max(0.0, self._log_ratio(cusum.loss, 0.0, *self._since(point)))
                cusum.change_point = point._replace(recent=math.nan)
        else:
            loss = self._measured(point, _Mark(point.time, self._attempts - leave_out, self._successes))
            self.reset(point.time, max(loss, 0.01), PRIOR_ATTEMPTS)
            # Within a minute of a change, calls that were in flight across it would bias later measurements.
            if self._since(point)[0] > self._recent:
                self._start = point
        return [*levels, Level(point.time, self.loss)]

    def revision(self) -> list[Level]:
        """The present level anew, if it is now known better. That happens ever more rarely."""
        # Successes that may be the start of the end must not thin the loss out.
        if not self.loss or self._cusums[0].score:
            return []
        if resumed := self._resumed:
            steady = resumed._replace(recent=self._recent) if math.isnan(resumed.recent) else resumed
            if not self._shows(self.loss, steady):
                return []
            self._resumed = None
            return [Level(resumed.time, self.loss)]
        loss, attempts = self._measured(self._start), max(self._since(self._start)[0], 1)
        ratio = self._normal * (1 - loss)
        variance = ratio * ((1 - ratio) * attempts + self._recent)
        return self._report(loss, max(math.sqrt(variance) / attempts / self._normal, SMALLEST_REVISION))

    def _shows(self, loss: float, since: _Mark) -> bool:
        """Whether the attempts since a mark favour this loss over none."""
        gain, cost = _weights(self._normal, loss, 0.0)
        score = self._log_ratio(loss, 0.0, *self._since(since))
        return score - self._in_flight(cost - gain, since) >= GOES_ON_SCORE

    def _report(self, loss: float, least_difference: float) -> list[Level]:
        if abs(loss - self._unrounded) < least_difference or _rounded(loss) == self.loss:
            return []
        self.loss, self._unrounded = _rounded(loss), loss
        return [Level(self._start.time, self.loss)]

    def _since(self, mark: _Mark) -> tuple[float, float]:
        return self._attempts - mark.attempts, self._successes - mark.successes

    def _measured(self, start: _Mark, end: _Mark | None = None) -> float:
        end = end or _Mark(0.0, self._attempts, self._successes)
        if end.attempts <= start.attempts:
            return self._unrounded
        ratio = (end.successes - start.successes) / (end.attempts - start.attempts)
        return min(max(1 - ratio / self._normal, 0.0), 1.0)

    @staticmethod
    def _is_tested(loss: float, present: float) -> bool:
        if loss == 1:
            return present < NEARLY_ALL
        return not loss or abs(loss - present) >= SMALLEST_CHANGE

    def _log_ratio(self, loss: float, present: float, attempts: float, successes: float) -> float:
        gain, cost = _weights(self._normal, loss, present)
        return successes * gain + (attempts - successes) * cost

    def _in_flight(self, failure_weight: float, since: _Mark) -> float:
        """The part of a score that calls in flight could explain."""
        now = self._normal * self._recent
        then = (1 - UNKNOWN_RISE) * now if math.isnan(since.recent) else self._normal * since.recent
        more, fewer = (now, then) if failure_weight > 0 else (then, now)
        return abs(failure_weight) * min(more, IN_FLIGHT_DEVIATIONS * math.sqrt(more) + max(0, more - fewer))


@lru_cache(1024)
def _weights(normal: float, loss: float, present: float) -> tuple[float, float]:
    """What a success and a failure each add to the score of `loss` against `present`."""
    q, p = (normal * (1 - min(max(each, WANDER), LARGEST_TESTED)) for each in (loss, present))
    return math.log(q / p), math.log((1 - q) / (1 - p))


def _rounded(loss: float) -> float:
    """A loss as it is logged: in whole percent."""
    return 1.0 if loss >= NEARLY_ALL else max(round(loss, 2), 0.01)
