"""Running probes and collectors in tests."""

import asyncio
import contextlib
import time

from collector.kinds import KINDS
from collector.probe import Inventory, Target
from collector.runtime.clock import Clock
from collector.runtime.context import PollerContext
from collector.runtime.engine import Collector
from collector.runtime.one_off import probe_once
from collector.runtime.stats import Stats

PATIENT = 10.0
"""A timeout for a probe that should be answered, however busy the machine is."""
BRIEF = 0.3


def inventory(*targets):
    return Inventory({target.name: target for target in targets})


def target(kind, timeout=PATIENT, name="peer", **settings):
    return Target(name, KINDS[kind].model_validate(settings), timeout=timeout)


def target_of(kind, settings, timeout=PATIENT):
    """For settings that have a `name` of their own."""
    return Target("peer", KINDS[kind].model_validate(settings), timeout=timeout)


async def explain(kind, timeout=PATIENT, **settings):
    return await probe_once(inventory(target_of(kind, settings, timeout)), "peer")


async def verdict(kind, timeout=PATIENT, **settings):
    return brief((await explain(kind, timeout, **settings)).observation)


def brief(observation):
    return f"{observation.state} {observation.reason}".strip()


@contextlib.asynccontextmanager
async def pollers(*targets):
    """A poller for each target, all in one context."""
    context = PollerContext(inventory(*targets), Clock(), Stats())
    opened = [target.probe.open([target], context) for target in targets]
    try:
        yield opened
    finally:
        for poller in opened:
            poller.close()
        await context.aclose()


async def poll(poller):
    (observation,) = await poller.poll()
    return brief(observation)


async def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s for {condition}"
        await asyncio.sleep(0.01)


async def until_polls_give(poller, expected, seconds=60):
    """Everything that the polls gave on the way."""
    seen = []
    async with asyncio.timeout(seconds):
        while expected not in seen:
            seen.append(await poll(poller))
            await asyncio.sleep(0.05)
    return seen


class Watch(Collector):
    """A collector that keeps what it emits."""

    def __init__(self, *targets, clock=None):
        self.changes, self.clock, self._targets = [], clock or Clock(), targets
        super().__init__(self.changes.append, self.clock)

    async def __aenter__(self):
        await self.apply(inventory(*self._targets))
        return self

    async def __aexit__(self, *_):
        await self.stop()

    def of(self, name):
        return [change for change in self.changes if change.element == name]

    def outages(self):
        return [change for change in self.changes if change.state == "down"]

    async def reach(self, state, *names):
        await until(lambda: all(self.status(n).since and self.status(n).state == state for n in names))
