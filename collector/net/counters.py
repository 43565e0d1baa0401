"""A device's running totals of attempts and successes, turned into what each poll added. No I/O."""

import math

from collector.observation import UNKNOWN, UP, Counts, Observation

WRAPS = (2**32, 2**64)
LARGEST_WRAPPED_STEP = 10**6
"""A counter that fell has wrapped only if that makes its step smaller than this. Otherwise it was reset."""
RESTART_FALL = 10
"""A counter that falls to under a tenth has begun again. One for a device's period falls by half."""
FEWEST_TO_COMPARE, FAR_BELOW = 100, 0.95
"""Totals of so many attempts, with a ratio under this share of `normal`, suggest a wrong `normal`."""
FEW_DEVIATIONS = 2.0
"""One poll of n attempts is remarked on if this many times sqrt(n) successes are lacking."""


def check_counters(attempts: object, successes: object, normal: float | None) -> None:
    """Raises ValueError unless a probe's settings have all three keys, or none."""
    keys = {"attempts": attempts, "successes": successes, "normal": normal}
    if any(keys.values()) and (absent := [key for key, value in keys.items() if not value]):
        raise ValueError(
            f"add `{'` and `'.join(absent)}`: counters need `attempts`, `successes`, and in `normal` "
            "the share that usually succeed, such as 98%"
        )
    if attempts and attempts == successes:
        raise ValueError("`attempts` and `successes` are the same, so no attempt could ever fail")


def not_a_counter(what: str, fix: str) -> Observation:
    return Observation(UNKNOWN, "not_a_counter", f"{what} is not a count: {fix}")


class AttemptCounters:
    """Follows one element's counters. A poll across which they fell, other than by a wrap, counts nothing."""

    def __init__(self, normal: float) -> None:
        self._normal = normal
        self.forget()

    def forget(self) -> None:
        self._last: list[int] = []
        self._before_fall: list[int] = []
        self._read_at = 0.0

    def read(
        self, attempts: list[int], successes: list[int], now: float, rebooted: bool = False
    ) -> Observation:
        """Takes the counters whose sums are the totals, and whether the device has just restarted."""
        values, last, seconds = attempts + successes, self._last, now - self._read_at
        self._last, self._read_at = values, now
        counts = Counts(restarted=rebooted)
        if last and not rebooted:
            steps = [_step(old, new) for old, new in zip(last, values, strict=True)]
            if min(steps) < 0:
                self._before_fall = last
                counts = Counts(restarted=RESTART_FALL * sum(values) < sum(last))
            elif self._before_fall and sum(values) >= sum(self._before_fall):
                self._before_fall = []  # They may have read 0 for a while, and now be back.
            else:
                counts = Counts(sum(steps[: len(attempts)]), sum(steps[len(attempts) :]), seconds)
        return self._observation(counts, sum(attempts), sum(successes))

    def _observation(self, counts: Counts, attempts: int, successes: int) -> Observation:
        detail = f"The totals are {_ratio(successes, attempts)}, and normal is {100 * self._normal:g}%."
        if counts.seconds:
            detail += f" The last {counts.seconds:.3g} s had {_ratio(counts.successes, counts.attempts)}."
        warning = ""
        if attempts >= FEWEST_TO_COMPARE and successes < FAR_BELOW * self._normal * attempts:
            warning = (
                "The totals are well below `normal`. If their ratio is usual here, lower `normal` to it."
            )
        elif successes >= FEWEST_TO_COMPARE and successes > attempts:
            warning = "There are more successes than attempts. Unless a counter has wrapped, swap them."
        elif counts.successes < self._normal * counts.attempts - FEW_DEVIATIONS * math.sqrt(counts.attempts):
            warning = "Fewer succeeded just now than is normal. If that lasts, it is logged as a loss."
        return Observation(UP, "", detail, warning=warning, counts=counts)


def _step(old: int, new: int) -> int:
    """What a counter added, which is negative if it was reset."""
    wrapped = (new - old + wrap for wrap in WRAPS if new < old)
    return next((step for step in wrapped if 0 <= step < LARGEST_WRAPPED_STEP), new - old)


def _ratio(successes: int, attempts: int) -> str:
    share = f" ({100 * successes / attempts:.1f}%)" if attempts > 0 else ""
    return f"{successes:,} successes in {attempts:,} attempts{share}"
