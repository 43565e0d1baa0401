"""The event log's clock: the wall clock, except that it never goes back."""

import logging
import threading
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

STEP_SECONDS = 1.0
"""A sudden change of the wall clock that is larger than this is a step."""
SLEW = 0.01


class Clock:
    """A clock that follows the wall clock forwards at once, and backwards by running 1% slow.

    So no duration is negative, and an outage that follows a backward step keeps its length. `floor` is the
    latest time already in the log. To undo a jump ahead, the recorder begins a new run with a new clock.
    """

    def __init__(
        self,
        floor: float = 0.0,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.read_wall, self._read_monotonic = wall, monotonic
        self._lock = threading.Lock()
        self._wall, self._monotonic = self._read()
        self._now = max(self._wall, floor)
        self.steps = 0
        """How often the wall clock has stepped, either way."""
        if self._now - self._wall > STEP_SECONDS:
            log.warning(
                "The event log ends %.0f s ahead of this machine's clock. Times go on from there, 1%% slow, "
                "until the two agree. Check NTP.",
                self._now - self._wall,
            )

    def now(self) -> float:
        """Seconds since the epoch. Any thread may call this."""
        with self._lock:
            wall, monotonic = self._read()
            elapsed = monotonic - self._monotonic
            step = wall - self._wall - elapsed
            self._wall, self._monotonic = wall, monotonic
            slowed = self._now + elapsed * (1 - SLEW)
            now = self._now = wall if wall > slowed else slowed
            if -STEP_SECONDS <= step <= STEP_SECONDS:
                return now
            self.steps += 1
        log.warning("The wall clock stepped %s by %.1f s.", "forward" if step > 0 else "back", abs(step))
        return now

    @property
    def ahead_seconds(self) -> float:
        """How far this clock is ahead of the wall clock."""
        self.now()
        with self._lock:
            return self._now - self._wall

    def _read(self) -> tuple[float, float]:
        # Being suspended between the two readings would look like a step.
        while True:
            before, wall, after = self._read_monotonic(), self.read_wall(), self._read_monotonic()
            if after - before < STEP_SECONDS / 10:
                return wall, after
