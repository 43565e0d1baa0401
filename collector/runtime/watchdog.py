"""Notices stalls and clock steps. Time in which the collector did not run is unknown for every element."""

import asyncio
import logging
import time
from collections.abc import Callable

from collector.runtime.clock import Clock
from collector.runtime.stats import Stats

log = logging.getLogger(__name__)

STALL_SECONDS = 2.0
TICK_SECONDS = 0.05
FRESH_SECONDS = 0.001
"""For how long replies that are read together share one reading of the clock."""


class Watchdog:
    """Calls `on_gap(since, until, reason)` after a stall or a clock step, and `on_tick()` all the time."""

    def __init__(
        self,
        clock: Clock,
        stats: Stats,
        on_gap: Callable[[float, float, str], None],
        on_tick: Callable[[], None],
    ) -> None:
        self._clock, self._stats, self._on_gap, self._on_tick = clock, stats, on_gap, on_tick
        self.watched_until = clock.now()
        self.gaps = 0
        self.lag_seconds = 0.0
        """How late the event loop has run its timers, in all."""
        self._steps = clock.steps
        self._timer: asyncio.TimerHandle | None = None
        self._tick_due = self._fresh_from = 0.0

    def start(self) -> None:
        self.watched_until, self._steps = self._clock.now(), self._clock.steps
        self._arm()

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def check(self) -> float:
        """The time, once any gap before it has been dealt with.

        Call this before acting on a result: after a freeze, a probe's timeout can come before the next tick.
        """
        now = self._clock.now()
        if self._timer and (now - self.watched_until > STALL_SECONDS or self._clock.steps != self._steps):
            self._report_gap(now)
            now = self._clock.now()
        self.watched_until = now
        return now

    def check_unless_fresh(self) -> float:
        """Like `check`, but reuses a result that is under FRESH_SECONDS old.

        Its age is taken from the wall clock, so a stall, a suspension or a clock step forces a new check.
        """
        wall = self._clock.read_wall()
        if not 0 <= wall - self._fresh_from <= FRESH_SECONDS:
            self._fresh_from = wall
            return self.check()
        return self.watched_until

    def lag_now(self) -> float:
        """`lag_seconds`, with the lateness of a tick that has yet to run."""
        return self.lag_seconds + max(0.0, time.monotonic() - self._tick_due)

    def _report_gap(self, now: float) -> None:
        self.gaps += 1
        steps = self._clock.steps - self._steps
        self._steps += steps
        self._stats.clock_steps += steps
        if not steps:
            seconds = now - self.watched_until
            self._stats.stalls += 1
            self._stats.stalled_seconds += seconds
            log.warning("The collector stalled for %.1f s. That time is unknown for every element.", seconds)
        self._on_gap(self.watched_until, now, "clock_step" if steps else "stall")

    def _arm(self) -> None:
        self._tick_due = time.monotonic() + TICK_SECONDS
        self._timer = asyncio.get_running_loop().call_later(TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        self.lag_seconds = self.lag_now()
        self._arm()
        self.check()
        self._on_tick()
