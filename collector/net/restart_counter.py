"""Restarts that a peer's counter reveals. No I/O."""

from collections import deque
from dataclasses import replace

from collector.address import Address
from collector.observation import InferredOutage, Observation

VALUES_KEPT = 8


class RestartCounter:
    """Infers outages from a peer's restart counter.

    The counter does not say how long a restart took, so the outage is all the time since the peer was last
    known to be alive.

    A value that comes back is no restart: several nodes are answering at one address.
    """

    def __init__(self) -> None:
        self._address: Address | None = None
        self._values: deque[int] = deque(maxlen=VALUES_KEPT)
        self._alive_at = 0.0

    def alive(self, at: float) -> None:
        """Notes that the peer had not begun to restart before this time."""
        self._alive_at = max(self._alive_at, at)

    def read(self, seen: Observation, address: Address, value: int | None, now: float) -> Observation:
        """`seen`, with the outage that the counter in its reply reveals."""
        since, self._alive_at = self._alive_at, now
        if address != self._address:
            self._address = address
            self._values.clear()
        if value is None or value in self._values:
            return seen
        self._values.append(value)
        if len(self._values) == 1:
            return seen
        return replace(seen, inferred=InferredOutage(since, now, "restart"))
