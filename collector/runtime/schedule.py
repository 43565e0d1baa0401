"""Staggered time slots, fired by APScheduler.

Each interval is a timing wheel: a ring of slots with one APScheduler job, whose trigger names a coming slot
that holds anything. Running a job costs as much as dozens of polls, so slots that follow closely go on by a
plain timer. Adding, removing and firing cost O(1) for each item. The slots lie on the monotonic clock, so a
step of the wall clock, which is all that APScheduler reads, neither moves nor repeats them.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Hashable
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, TypeVar

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

T = TypeVar("T", bound=Hashable)

SLOT_SECONDS = 0.025
MOST_SLOTS = 4000
SMALL_BURST = 64
"""How many polls may leave together. Their replies fit a socket buffer even at Linux's default limit."""
CATCH_UP_PAUSE_SECONDS = 0.005
"""The pause between slots that are overdue, so that they do not leave as one burst."""
OVERDUE_SECONDS = 0.1
NEAR_SECONDS = 2.0
"""A slot that is due within this time is left to a timer."""
_ROUNDING_SECONDS = 0.001
"""A margin that keeps a timer that rounds its time from firing before the slot."""


def stride(items_a_slot: float) -> int:
    """The step between used slots: 2 if they are small, as waking up costs as much as twenty polls."""
    return 2 if 2 * items_a_slot <= SMALL_BURST else 1


class Wheel(Generic[T]):
    """A ring of slots. Turn number n is slot n modulo the ring's size, at `origin` + n x its width."""

    def __init__(self, interval: float, origin: float) -> None:
        self._size = min(max(int(interval / SLOT_SECONDS), 1), MOST_SLOTS)
        self._width, self._origin = interval / self._size, origin
        self._slots: dict[int, dict[T, None]] = {}
        self.places: dict[T, int] = {}
        self._next_turn = 0

    def add(self, items: list[T], now: float) -> None:
        """Fill the emptier slots, from the next one on, so that a few new items are all polled soon."""
        # Slots that passed empty are not owed once they are filled: their items would count as too late.
        self._skip_empty(now)
        place = max(self._turn_after(now), self._next_turn) % self._size
        step = stride((len(self.places) + len(items)) / self._size)
        used = math.ceil(self._size / step)
        for item in items:
            while place % step or len(self._slots.get(place, ())) > len(self.places) // used:
                place = (place + 1) % self._size
            self.places[item] = place
            self._slots.setdefault(place, {})[item] = None

    def remove(self, item: T) -> None:
        place = self.places.pop(item)
        del self._slots[place][item]
        if not self._slots[place]:
            del self._slots[place]

    def next_time(self, now: float) -> float:
        """When the first slot after `now` that holds anything is due."""
        first = self._turn_after(now)
        turns = (turn for turn in range(first, first + self._size) if turn % self._size in self._slots)
        return self._origin + next(turns, first) * self._width

    def take_due(self, now: float) -> tuple[float, list[T]] | None:
        """The earliest slot that is due, with its time. No slot is owed more than one turn."""
        if not (items := self._skip_empty(now)):
            return None
        turn, self._next_turn = self._next_turn, self._next_turn + 1
        return self._origin + turn * self._width, list(items)

    def _skip_empty(self, now: float) -> dict[T, None] | None:
        """Moves on to the earliest slot that is due and holds anything, or else past `now`."""
        end = self._turn_after(now)
        for turn in range(max(self._next_turn, end - self._size), end):
            if items := self._slots.get(turn % self._size):
                self._next_turn = turn
                return items
        self.skip_to(now)
        return None

    def skip_to(self, now: float) -> None:
        self._next_turn = max(self._next_turn, self._turn_after(now))

    def _turn_after(self, now: float) -> int:
        return max(math.floor((now - self._origin) / self._width) + 1, 0)


class _NextSlot(BaseTrigger):  # type: ignore[misc]
    def __init__(self, wheel: Wheel[Any]) -> None:
        self._wheel = wheel
        self.due = 0.0

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        monotonic = time.monotonic()
        self.due = self._wheel.next_time(monotonic + NEAR_SECONDS / 2)
        return max(now, datetime.now(UTC)) + timedelta(seconds=self.due - monotonic + _ROUNDING_SECONDS)


class Schedule(Generic[T]):
    """Calls `fire(items, due)` for each slot, where `due` is its time on the monotonic clock."""

    def __init__(self, fire: Callable[[list[T], float], None]) -> None:
        self._fire = fire
        self._wheels: dict[float, Wheel[T]] = {}
        self._jobs: dict[float, Any] = {}
        self._timers: dict[Wheel[T], asyncio.TimerHandle] = {}
        # It would log two lines for every run of a job.
        logging.getLogger("apscheduler").setLevel(logging.WARNING)
        self._scheduler = AsyncIOScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 100}
        )

    def add(self, interval: float, items: list[T]) -> None:
        if not self._scheduler.running:
            self._scheduler.start()
        now = time.monotonic()
        if interval not in self._wheels:
            wheel = self._wheels[interval] = Wheel(interval, now + SLOT_SECONDS)
            self._jobs[interval] = self._scheduler.add_job(self._run_job, _NextSlot(wheel), args=[wheel])
        self._wheels[interval].add(items, now)
        self._wake(self._jobs[interval])

    def remove(self, interval: float, item: T) -> None:
        wheel = self._wheels[interval]
        wheel.remove(item)
        if not wheel.places:
            del self._wheels[interval]
            self._jobs.pop(interval).remove()
            self._stop_timer(wheel)

    def wake_overdue(self) -> None:
        """Wakes the overdue jobs. APScheduler would sleep for as long as the wall clock has stepped back."""
        limit = time.monotonic() - OVERDUE_SECONDS
        for job in self._jobs.values():
            if job.trigger.due < limit:
                self._wake(job)

    def skip_missed(self) -> None:
        for wheel in self._wheels.values():
            wheel.skip_to(time.monotonic())

    async def stop(self) -> None:
        if self._scheduler.running:
            self._scheduler.pause()
            # APScheduler logs a job that it has to cancel as an error.
            await asyncio.sleep(2 * CATCH_UP_PAUSE_SECONDS)
            for wheel in list(self._timers):
                self._stop_timer(wheel)
            self._scheduler.shutdown()
            await asyncio.sleep(0)

    @staticmethod
    def _wake(job: Any) -> None:
        job.modify(next_run_time=datetime.now(UTC))

    async def _run_job(self, wheel: Wheel[T]) -> None:
        """APScheduler's job. It is a coroutine, or APScheduler would run it in a thread."""
        self._turn(wheel)

    def _turn(self, wheel: Wheel[T]) -> None:
        self._stop_timer(wheel)
        if not wheel.places:
            return
        passed = time.monotonic()
        if slot := wheel.take_due(passed):
            due, items = slot
            self._fire(items, due)
            passed = due + 1e-6
        pause = wheel.next_time(passed) - time.monotonic()
        if pause <= NEAR_SECONDS:
            pause = pause + _ROUNDING_SECONDS if pause > 0 else CATCH_UP_PAUSE_SECONDS
            self._timers[wheel] = asyncio.get_running_loop().call_later(pause, self._turn, wheel)

    def _stop_timer(self, wheel: Wheel[T]) -> None:
        if timer := self._timers.pop(wheel, None):
            timer.cancel()
