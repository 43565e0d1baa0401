"""A standby's probes: a sample of the elements all the time, and any that the active collector asks about.

It confirms nothing and records nothing. It keeps each element's latest results.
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
"""Longer than the active collector waits for a result."""
SIGHTINGS_KEPT = 48
LATE_SECONDS = 1.0

log = logging.getLogger(__name__)


def can_recheck(target: Target) -> bool:
    """Not from a fixed port, which the active collector needs if both are on one machine."""
    return target.probe.recheckable and not getattr(target.probe, "source_port", None)


@dataclass(eq=False)
class _Post:
    target: Target
    asked: bool = False
    awaited: bool = False
    hurry: asyncio.Event = field(default_factory=asyncio.Event)
    probe_results: deque[ProbeResult] = field(default_factory=lambda: deque(maxlen=SIGHTINGS_KEPT))
    last: Observation | None = None
    task: "asyncio.Task[None] | None" = None


class StandbyProber:
    """`on_news` is called after the first probe of an element that was asked about."""

    def __init__(self, inventory: Inventory, clock: Clock, on_news: Callable[[], None]) -> None:
        self.clock = clock
        self._inventory, self._on_news = inventory, on_news
        self._context = PollerContext(inventory, clock, Stats())
        self._posts: dict[str, _Post] = {}

    def watch(self, sample: Collection[str], asked: Collection[str]) -> None:
        for name in [name for name in self._posts if name not in sample and name not in asked]:
            self._end(name)
        for name in (*sample, *asked):
            if not (post := self._posts.get(name)):
                post = self._posts[name] = _Post(self._inventory.targets[name])
            if not post.task or post.task.done():
                post.task = asyncio.create_task(self._probe(post))
            if name in asked and not post.asked:
                post.awaited = True
                post.hurry.set()
            post.asked = name in asked

    def last(self, name: str) -> Observation | None:
        return post.last if (post := self._posts.get(name)) else None

    def probe_results(self, name: str) -> list[ProbeResult]:
        post, since = self._posts.get(name), self.clock.now() - RECENT_SECONDS
        return [each for each in post.probe_results if each.end > since] if post else []

    async def stop(self) -> None:
        if tasks := [task for name in list(self._posts) if (task := self._end(name))]:
            await asyncio.wait(tasks, timeout=LATE_SECONDS)
        await self._context.aclose()

    def _end(self, name: str) -> "asyncio.Task[None] | None":
        if task := self._posts.pop(name).task:
            task.cancel()
        return task

    async def _probe(self, post: _Post) -> None:
        target, loop = post.target, asyncio.get_running_loop()
        # One of our probes must fall between the first and the last of those that confirm an outage.
        interval = target.interval if target.fail_after > 2 else target.interval / 2
        try:
            with closing(target.probe.open([target], self._context)) as poller:
                while True:
                    post.hurry.clear()
                    start, awaited, post.awaited = self.clock.now(), post.awaited, False
                    (seen,) = await poller.poll()
                    end = self.clock.now()
                    post.last = seen
                    # A result that comes long after its timeout says only that this process stood still.
                    if seen.state is not State.UNKNOWN and end - start < target.timeout + LATE_SECONDS:
                        post.probe_results.append(ProbeResult(start, end, seen.state is State.UP))
                    if awaited:
                        self._on_news()
                    timer = loop.call_later(start + interval - end, post.hurry.set)
                    await post.hurry.wait()
                    timer.cancel()
        except Exception as error:
            post.last = None
            log.debug("The standby's probe of %r failed with %s.", target.name, type(error).__name__)
            await asyncio.sleep(interval)
