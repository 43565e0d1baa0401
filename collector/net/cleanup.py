"""Work that must outlive the poller that began it, such as hanging up after a reload or a stop."""

import asyncio
import logging
from collections.abc import Coroutine, Hashable

from collector.probe import Context

log = logging.getLogger(__name__)

STOP_SECONDS = 4.0
"""How long a stop waits for peers to acknowledge."""


class Cleanup:
    """Runs tasks that end sessions, and lets them finish when the collector stops.

    Resources close in reverse order, so take those that the tasks need before this one.
    """

    def __init__(self, context: Context) -> None:
        self._tasks: dict[asyncio.Task[None], Hashable] = {}
        self.stopping = asyncio.Event()

    def start(self, key: Hashable, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks[task] = key
        task.add_done_callback(self._finished)
        return task

    async def wait(self, key: Hashable, seconds: float) -> None:
        """Waits until the cleanups with this key are over, or for `seconds`."""
        if tasks := [task for task, its_key in self._tasks.items() if its_key == key]:
            await asyncio.wait(tasks, timeout=seconds)

    async def aclose(self) -> None:
        self.stopping.set()
        if self._tasks:
            _, unfinished = await asyncio.wait(list(self._tasks), timeout=STOP_SECONDS)
            for task in unfinished:
                task.cancel()
            await asyncio.gather(*unfinished, return_exceptions=True)

    def _finished(self, task: asyncio.Task[None]) -> None:
        del self._tasks[task]
        if not task.cancelled() and task.exception():
            log.error("Taking leave of a peer failed.", exc_info=task.exception())
