"""Blocking calls, off the event loop."""

import asyncio
import contextvars
import threading
from collections.abc import AsyncIterator, Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from availd.process.pacing import TURN_SECONDS, take_turns
from collector.runtime.pauses import with_pauses

P = ParamSpec("P")
T = TypeVar("T")

_running: set[Future[Any]] = set()


async def in_thread(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Calls a function in a daemon thread, so that a call that hangs cannot keep the process alive."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()
    _running.add(future)
    future.add_done_callback(_running.discard)

    def call() -> None:
        try:
            future.set_result(function(*args, **kwargs))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=[call], daemon=True).start()
    return await asyncio.wrap_future(future)


async def wait_for_calls(seconds: float) -> None:
    """Waits up to this long for the calls of `in_thread`, which go on when their tasks are cancelled."""
    await in_thread(wait, _running.copy(), seconds)


async def in_turns(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs long Python work in a thread that takes turns with the loop.

    The work must call `give_way` often.
    """
    loop = asyncio.get_running_loop()

    def rest() -> None:
        # The loop itself ends the rest, so a loop with a backlog gets longer.
        over = threading.Event()
        loop.call_soon_threadsafe(loop.call_later, TURN_SECONDS / 2, over.set)
        over.wait()

    def call() -> T:
        take_turns(rest)
        return function(*args, **kwargs)

    return await in_thread(call)


def in_slices(items: Iterable[T]) -> AsyncIterator[T]:
    """For long work that must stay on the event loop: yields the items, with pauses in which polls run."""
    return with_pauses(items, TURN_SECONDS)


async def woken(event: asyncio.Event, seconds: float) -> None:
    """Waits until `event` is set or the time is up, and clears it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    event.clear()
