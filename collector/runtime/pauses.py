"""Pauses in long work on the event loop, so that polls go on."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")


async def with_pauses(items: Iterable[T], turn_seconds: float = 0.005) -> AsyncIterator[T]:
    """Yields the items. After each `turn_seconds` of work on them, it pauses for half as long."""
    pause_at = time.monotonic() + turn_seconds
    for item in items:
        yield item
        if time.monotonic() > pause_at:
            # A poll takes several passes of the event loop, so one pass would not be enough.
            await asyncio.sleep(turn_seconds / 2)
            pause_at = time.monotonic() + turn_seconds
