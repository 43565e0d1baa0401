"""A collector's own SQLite file, for events that cannot reach PostgreSQL yet."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress

from availd.errors import StoreError
from availd.store.ledger import Ledger
from availd.store.records import Event, Run
from availd.store.succession import Held, extend


class Spool:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.tokens: set[str] = set()

    def left_behind(self) -> list[Held]:
        """The runs of earlier processes, oldest first."""
        self._ledger.prepare()
        with self._ledger.transaction() as rows:
            found = [_held(run, list(rows.read(run))) for run in rows.watches()]
        self.tokens = {held.run.token for held in found}
        return found

    def keep(self, heartbeat: Run, batch: Sequence[Event]) -> None:
        with self._ledger.transaction() as rows:
            if not (stored := rows.find(heartbeat.token)):
                first = batch[0].sequence if batch else heartbeat.next_sequence
                rows.add(stored := dataclasses.replace(heartbeat, next_sequence=first))
            extend(rows, stored, heartbeat, batch)
        self.tokens.add(heartbeat.token)

    def discard(self, run: Run) -> None:
        """Deletes a run from the spool, or fails silently.

        What stays is skipped when it is delivered again.
        """
        self.tokens.discard(run.token)
        with suppress(StoreError), self._ledger.transaction() as rows:
            rows.remove(run)

    def close(self) -> None:
        self._ledger.close()


def _held(run: Run, events: list[Event]) -> Held:
    """A spooled run, less the events before a gap in the numbers, which a failed `discard` left behind."""
    unbroken = [
        each for at, each in enumerate(events, run.next_sequence - len(events)) if each.sequence == at
    ]
    ended = dataclasses.replace(run, closed=True, superseded_ms=None)
    return Held(ended, None, run.next_sequence - len(unbroken), unbroken)
