"""The `Context` that pollers are given."""

import logging
from collections.abc import Callable
from typing import cast

from collector.probe import Context, Inventory, Poller, R, Resource
from collector.runtime.clock import Clock
from collector.runtime.stats import Stats

log = logging.getLogger(__name__)


class PollerContext:
    """The collector's `Context`. Without `poll_now` there is no schedule, and the work is a one-off."""

    def __init__(
        self,
        inventory: Inventory,
        clock: Clock,
        stats: Stats,
        poll_now: Callable[[Poller], None] | None = None,
    ) -> None:
        self.inventory = inventory
        self.one_off = poll_now is None
        self._clock, self._stats, self._poll_now = clock, stats, poll_now
        self._resources: dict[object, Resource] = {}

    def now(self) -> float:
        return self._clock.now()

    def shared(self, factory: Callable[[Context], R]) -> R:
        if factory not in self._resources:
            self._resources[factory] = factory(self)
        return cast(R, self._resources[factory])

    def poll_now(self, poller: Poller) -> None:
        if self._poll_now:
            self._poll_now(poller)

    def count(self, counter: str, label: str) -> None:
        self._stats.counters[counter, label] += 1

    def gauge(self, gauge: str, label: str, value: float | None) -> None:
        if value is None:
            self._stats.gauges.pop((gauge, label), None)
        else:
            self._stats.gauges[gauge, label] = value

    async def aclose(self) -> None:
        """Close the resources, the last made first."""
        while self._resources:
            _, resource = self._resources.popitem()
            try:
                await resource.aclose()
            except Exception:
                log.exception("Closing %s failed.", type(resource).__name__)
