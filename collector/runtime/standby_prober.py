"""A standby's probes: a sample of the elements all the time, and any that the active collector asks about.

The prober confirms nothing and records nothing. It keeps each element's latest results.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass, field

from collector.observation import Observation, ProbeResult, State
from collector.probe import Inventory, Target
from collector.runtime.clock import Clock
from collector.runtime.context import PollerContext
from collector.runtime.stats import Stats

RECENT_SECONDS = 20.0
"""For how long a result is offered, which is longer than the active collector waits for one."""
RESULTS_KEPT = 48
LATE_SECONDS = 1.0

log = logging.getLogger(__name__)


def can_recheck(target: Target) -> bool:
    """Whether a standby may probe this element too.

    It may not send from a fixed port, which the active collector needs if both are on one machine.
    """
    return target.probe.recheckable and not getattr(target.probe, "source_port", None)


@dataclass(eq=False)
class _Element:
    target: Target
    asked: bool = False
    awaited: bool = False
    hurry: asyncio.Event = field(default_factory=asyncio.Event)
    probe_results: deque[ProbeResult] = field(default_factory=lambda: deque(maxlen=RESULTS_KEPT))
    last: Observation | None = None
    task: "asyncio.Task[None] | None" = None


class StandbyProber:
    """Runs a standby's probes. `on_result` is called after the first probe of an element asked about."""

    def __init__(self, inventory: Inventory, clock: Clock, on_result: Callable[[], None]) -> None:
        self.clock = clock
        self._inventory, self._on_result = inventory, on_result
        self._context = PollerContext(inventory, clock, Stats())
        self._elements: dict[str, _Element] = {}

    def watch(self, sample: Collection[str], asked: Collection[str]) -> None:
        for name in [name for name in self._elements if name not in sample and name not in asked]:
            self._end(name)
        for name in (*sample, *asked):
            if not (element := self._elements.get(name)):
                element = self._elements[name] = _Element(self._inventory.targets[name])
            if not element.task or element.task.done():
                element.task = asyncio.create_task(self._probe(element))
            if name in asked and not element.asked:
                element.awaited = True
                element.hurry.set()
            element.asked = name in asked

    def last(self, name: str) -> Observation | None:
        return element.last if (element := self._elements.get(name)) else None

    def probe_results(self, name: str) -> list[ProbeResult]:
        element, since = self._elements.get(name), self.clock.now() - RECENT_SECONDS
        return [each for each in element.probe_results if each.end > since] if element else []

    async def stop(self) -> None:
        if tasks := [task for name in list(self._elements) if (task := self._end(name))]:
            await asyncio.wait(tasks, timeout=LATE_SECONDS)
        await self._context.aclose()

    def _end(self, name: str) -> "asyncio.Task[None] | None":
        if task := self._elements.pop(name).task:
            task.cancel()
        return task

    async def _probe(self, element: _Element) -> None:
        target, loop = element.target, asyncio.get_running_loop()
        # One of our probes must fall between the first and the last of those that confirm an outage.
        interval = target.interval if target.fail_after > 2 else target.interval / 2
        try:
            with closing(target.probe.open([target], self._context)) as poller:
                while True:
                    element.hurry.clear()
                    start, awaited, element.awaited = self.clock.now(), element.awaited, False
                    (seen,) = await poller.poll()
                    end = self.clock.now()
                    element.last = seen
                    # A result that comes long after its timeout says only that this process stood still.
                    if seen.state is not State.UNKNOWN and end - start < target.timeout + LATE_SECONDS:
                        element.probe_results.append(ProbeResult(start, end, seen.state is State.UP))
                    if awaited:
                        self._on_result()
                    timer = loop.call_later(start + interval - end, element.hurry.set)
                    await element.hurry.wait()
                    timer.cancel()
        except Exception as error:
            element.last = None
            log.debug("The standby's probe of %r failed with %s.", target.name, type(error).__name__)
            await asyncio.sleep(interval)
