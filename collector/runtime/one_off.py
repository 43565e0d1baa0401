"""One-off work with no schedule: a single probe that explains itself, or a discovery."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from collector.net.faults import printable
from collector.net.replies import Replies
from collector.observation import Observation
from collector.probe import Context, Inventory
from collector.runtime.clock import Clock
from collector.runtime.context import PollerContext
from collector.runtime.polling import poller_failure
from collector.runtime.stats import Stats

T = TypeVar("T")

COUNTING_SECONDS = 5.0
"""The longest wait between the two readings that show what an element's counters add."""


@dataclass(frozen=True)
class ProbeReport:
    trace: tuple[str, ...]
    """What was sent and what came back, line by line, safe to print on a terminal."""
    observation: Observation
    replies: Replies


async def run_with_context(inventory: Inventory, work: Callable[[Context], Awaitable[T]]) -> T:
    context = PollerContext(inventory, Clock(), Stats())
    try:
        return await work(context)
    finally:
        await context.aclose()


async def probe_once(inventory: Inventory, name: str) -> ProbeReport:
    target = inventory.targets[name]
    replies = Replies()

    async def poll(context: Context) -> Observation:
        try:
            with closing(target.probe.open([target], context)) as poller:
                (seen,) = await poller.poll(replies)
                if seen.counts:
                    await asyncio.sleep(min(target.interval, COUNTING_SECONDS))
                    (seen,) = await poller.poll(replies)
                return seen
        except OSError as error:
            return poller_failure(error)

    observation = await run_with_context(inventory, poll)
    lines = (line for entry in replies.entries for line in entry.splitlines())
    return ProbeReport(tuple(map(printable, lines)), observation, replies)
