"""An agent's sysUpTime, held against our own clock. No I/O; constant time for a reading.

Agents have clocks that stand still, count seconds, wrap early or read zero now and then. So a clock is
believed only over a *run* of readings in which it advanced as ours did.
"""

from dataclasses import dataclass

from collector.devices.oid import Value

WRAP = 2**32
TICK_SECONDS = 0.01
SLACK_SECONDS = 2.0
"""How far an agent's clock may seem to differ from ours over one interval, through delay and caching."""

_DRIFT = 0.05
_EARLY_WRAPS = (
    *(2**bits for bits in range(16, 32)),
    *(2**bits * 100 / hertz for bits in (31, 32) for hertz in (250, 1000, 1024, 10**4, 10**6)),
    *(2**bits * 100 for bits in (15, 16, 24)),
    *(10**digits for digits in range(6, 10)),
)
"""The ticks at which a counter of ticks, of a kernel's jiffies, of seconds or of digits overflows."""


@dataclass(frozen=True, slots=True)
class Restart:
    """The clock began again after `last_answer`, at about `booted`."""

    last_answer: float
    booted: float
    kept_time: bool
    """Whether the clock had run true until then."""


class Uptime:
    def __init__(self) -> None:
        self.run = self.restarts = 0
        """These count runs and restarts, so equal numbers at two polls mean that none came between them."""
        self.keeps_time = False
        """Whether the present run has shown the clock to advance as ours does."""
        self.restart: Restart | None = None
        """What the present run began with, if that looked like a restart."""
        self.at = 0.0
        """When the last reading was asked for."""
        self.ticks: int | None = None
        self._delay = self._ours = self._theirs = 0.0

    def read(self, value: Value | None, at: float, delay: float) -> None:
        """Take a value that the agent read at most `delay` seconds after `at`."""
        if not isinstance(value, int):
            return
        before, then, slack = self.ticks, self.at, SLACK_SECONDS + self._delay + delay
        self.ticks, self.at, self._delay = value % WRAP, at, delay
        if before is None:
            return
        elapsed, advance = at - then, (value - before) % WRAP * TICK_SECONDS
        slack += _DRIFT * elapsed
        if abs(advance - elapsed) <= slack:
            self._ours += elapsed
            self._theirs += advance
            self.keeps_time = self._ours / 2 < self._theirs < 2 * self._ours
            return
        self.run += 1
        kept_time = self.keeps_time
        self.keeps_time, self.restart, self._ours, self._theirs = False, None, 0.0, 0.0
        uptime = self.ticks * TICK_SECONDS
        lost = before * TICK_SECONDS + elapsed - uptime
        wrapped = any(abs(lost - wrap * TICK_SECONDS) <= slack for wrap in _EARLY_WRAPS)
        if uptime <= elapsed + slack and lost > 0 and not wrapped:
            self.restarts += 1
            self.restart = Restart(then, min(max(at - uptime, then + TICK_SECONDS), at), kept_time)

    def time_of(self, ticks: int) -> float:
        """A time stamp of the agent's, on our clock."""
        age = ((self.ticks or 0) - ticks + WRAP // 2) % WRAP - WRAP // 2
        return self.at - age * TICK_SECONDS
