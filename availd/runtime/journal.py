"""One run's events on their way to the store. No I/O."""

from collections.abc import Iterable

from availd.store.records import BLIP, Event, Run, milliseconds
from collector.observation import Blip, Change, State


class Journal:
    """Each cursor is the number of the first event that has not yet gone that way.

    An event is kept until the store has committed it, the metrics show it, and the estimator has seen it.
    """

    def __init__(self, run: Run, *, followed: bool) -> None:
        self.run = run
        self.count = 0
        self.committed = 0
        self.published = 0
        self.spooled = 0
        self.seen = 0
        self._followed = followed
        self._events: list[Event] = []

    def add(self, change: Change) -> None:
        flags = "inferred" if change.inferred else ""
        time_ms = milliseconds(change.time)
        self._events.append(
            Event(self.count, time_ms, change.element, change.state.value, change.reason, flags)
        )
        self.count += 1

    def add_blip(self, blip: Blip) -> None:
        start_ms, end_ms = milliseconds(blip.start), milliseconds(blip.end)
        self._events.append(
            Event(self.count, start_ms, blip.element, BLIP, blip.reason, str(end_ms - start_ms))
        )
        self.count += 1

    def hand_over(self, elements: Iterable[str], now: float) -> None:
        """Ends the states of elements that this collector no longer records."""
        for element in sorted(elements):
            self.add(Change(now, element, State.UNKNOWN, "removed"))

    def between(self, first: int, after: int) -> list[Event]:
        oldest = self.count - len(self._events)
        return self._events[max(first - oldest, 0) : max(after - oldest, 0)]

    def publish(self, after: int) -> list[Event]:
        """The changes before number `after` that have not been exported yet, and now must be."""
        fresh = self.between(self.published, after)
        self.published += len(fresh)
        needed = min(self.committed, self.published, self.seen if self._followed else self.count)
        del self._events[: max(len(self._events) - (self.count - needed), 0)]
        return [event for event in fresh if event.state != BLIP]
