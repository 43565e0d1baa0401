"""Counts of the collector's own work, since it was made."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf

LATENESS_BOUNDS_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, inf)


@dataclass
class Stats:
    """The collector's counts. From another thread, `.copy()` a mapping before going through it."""

    probes: defaultdict[tuple[str, str], int] = field(default_factory=lambda: defaultdict(int))
    """How many probes were made, by their kind and the state that they saw."""
    counters: defaultdict[tuple[str, str], int] = field(default_factory=lambda: defaultdict(int))
    """What pollers have given to `Context.count`."""
    gauges: dict[tuple[str, str], float] = field(default_factory=dict)
    """What pollers have given to `Context.gauge`."""
    lateness_counts: list[int] = field(default_factory=lambda: [0] * len(LATENESS_BOUNDS_SECONDS))
    lateness_sum_seconds: float = 0.0
    skipped_polls: int = 0
    """The polls that were not sent, because the collector was too far behind its schedule."""
    overrun_polls: int = 0
    """The polls that were not sent, because the poll before was still under way."""
    stalls: int = 0
    stalled_seconds: float = 0.0
    clock_steps: int = 0

    def lateness_buckets(self) -> list[tuple[float, int]]:
        """Each bound, with the number of probes that began no later than that after their slot."""
        return list(zip(LATENESS_BOUNDS_SECONDS, accumulate(self.lateness_counts), strict=True))
