"""One run's events on their way to the store. No I/O."""

import dataclasses

from availd.store.records import BLIP, Event, Run, milliseconds
from availd.store.succession import Held
from collector.observation import DOWN, Blip, Change

KEPT_EVENTS = 20_000
"""At least this many of the latest events are kept after their commit, in case the store loses them."""
MANY_EVENTS = 2000
"""With more committed events than this to catch up on, the estimator reads them from the store."""


class Journal:
    """A run's events, with a cursor for each destination: the number of the first event not yet sent there.

    An event is kept until the store has committed it, the metrics show it, and the estimator has seen it.
    """

    def __init__(self, run: Run, stored: Run | None, *, followed: bool, kept: int = KEPT_EVENTS) -> None:
        self.run = run
        self.stored = stored
        """The run as the store last confirmed it."""
        self.count = 0
        self.published = 0
        self.spooled = 0
        self.seen = 0
        self._left_to_store = 0
        self._followed, self._kept = followed, kept
        self._events: list[Event] = []
        self._earlier: dict[str, Event] = {}

    @property
    def committed(self) -> int:
        return self.stored.next_sequence if self.stored else 0

    def add(self, change: Change) -> None:
        flags = "inferred" if change.inferred else ""
        loss = change.loss if change.state is DOWN else 1.0
        self._add(milliseconds(change.time), change.element, change.state.value, change.reason, flags, loss)

    def add_blip(self, blip: Blip) -> None:
        start_ms, end_ms = milliseconds(blip.start), milliseconds(blip.end)
        self._add(start_ms, blip.element, BLIP, blip.reason, str(end_ms - start_ms))

    def _add(
        self, time_ms: int, element: str, state: str, reason: str, flags: str, loss: float = 1.0
    ) -> None:
        self._events.append(Event(self.count, time_ms, element, state, reason, flags, loss))
        self.count += 1

    def held(self, until: float) -> Held:
        """The run and its events, for the store.

        Another thread may read the result, because the list only grows and `publish` replaces what it trims.
        """
        run = dataclasses.replace(self.run, until_ms=milliseconds(until), next_sequence=self.count)
        return Held(run, self.stored, self.count - len(self._events), self._events, self._earlier)

    def between(self, first: int, after: int) -> list[Event]:
        oldest = self.count - len(self._events)
        return self._events[max(first - oldest, 0) : max(after - oldest, 0)]

    def unseen(self) -> list[Event]:
        """The exported events that the estimator is to be sent.

        Pickling the events of a mass failure would hold up the polls, so the committed ones are left for the
        estimator to read from the store. If it could not read them, the next call gives them all.
        """
        if self.committed - self.seen > MANY_EVENTS and self.seen >= self._left_to_store:
            self._left_to_store = self.committed
            return self.between(self.committed, self.published)
        return self.between(self.seen, self.published)

    def publish(self, after: int) -> list[Event]:
        """The changes before number `after` that have not been exported yet, and now must be."""
        fresh = self.between(self.published, after)
        self.published += len(fresh)
        needed = min(self.committed, self.published, self.seen if self._followed else self.count)
        spare = len(self._events) - (self.count - needed) - self._kept
        if spare > self._kept:
            trimmed, self._events = self._events[:spare], self._events[spare:]
            self._earlier = self._earlier | {each.element: each for each in trimmed if each.state != BLIP}
        return [event for event in fresh if event.state != BLIP]
