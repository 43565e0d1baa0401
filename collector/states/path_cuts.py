"""The times at which an element cut off the elements behind it.

This rests on the element's own probes, not on its confirmed state. A probe fails whether the element or
anything before it is down, so chains need no recursion, and a cut too short to be confirmed still counts.
"""

import math
from dataclasses import dataclass

from collector.observation import SHUT, UNKNOWN, UP, Observation

UNREACHED = frozenset({"agent_silent", "overload", "proxy_unreachable"})
"""The reasons for unknown that leave the path in doubt. Others, such as a wrong password, do not."""
CUTS_KEPT = 32


@dataclass(slots=True)
class _Cut:
    start: float
    end: float = math.inf
    failures: int = 0
    confirmed: bool = False


class PathLog:
    """The latest cuts, each from the last good probe before it to the first one after."""

    __slots__ = ("_cuts", "_open", "judged_until")

    def __init__(self) -> None:
        self.judged_until = -math.inf
        """When the latest finished probe began."""
        self._cuts: tuple[_Cut, ...] = ()
        self._open: _Cut | None = None

    def record(self, start: float, end: float, seen: Observation, fail_after: int) -> None:
        if seen.inferred:
            self._add(_Cut(seen.inferred.start, end, confirmed=True))
        if seen.state is UP or (seen.state is UNKNOWN and seen.reason not in UNREACHED):
            if self._open:
                self._open.end, self._open = end, None
        else:
            cut = self._open = self._open or self._add(_Cut(self.judged_until))
            cut.failures += seen.reason != "overload"
            cut.confirmed |= cut.failures >= fail_after or seen.conclusive or seen.state is SHUT
        self.judged_until = start

    def was_cut(self, start: float, end: float, answered: float, settle: float) -> bool | None:
        """Whether a cut explains a failure between `start` and `end`. None until a later probe tells.

        A confirmed cut explains `settle` more seconds, unless the failing element has `answered` since.
        """
        for cut in self._cuts:
            grace = settle if cut.confirmed and answered < cut.end else 0.0
            if cut.start < end and start < cut.end + grace:
                return True
        return False if self.judged_until >= end else None

    def _add(self, cut: _Cut) -> _Cut:
        self._cuts = (*self._cuts, cut)[-CUTS_KEPT:]
        return cut
