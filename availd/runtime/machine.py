"""The recorder's host name, clocks, collector and threads, which a simulation can replace."""

import socket
import time
from collections.abc import Callable
from typing import TypeVar

from availd.process.threads import in_thread
from availd.runtime.journal import KEPT_EVENTS
from collector.observation import Blip, Change
from collector.runtime.clock import Clock
from collector.runtime.engine import Collector

T = TypeVar("T")


class Machine:
    kept_events = KEPT_EVENTS

    def host(self) -> str:
        return socket.gethostname()

    def wall(self) -> float:
        return time.time()

    def clock(self, floor: float = 0.0) -> Clock:
        return Clock(floor)

    def collector(
        self,
        emit: Callable[[Change], None],
        clock: Clock,
        on_blip: Callable[[Blip], None],
        on_failure: Callable[[str, float, str], None],
    ) -> Collector:
        return Collector(emit, clock, on_blip, on_failure)

    async def call(self, blocking: Callable[[], T]) -> T:
        return await in_thread(blocking)
