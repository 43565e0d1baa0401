"""A collector's own SQLite file, for events that cannot reach PostgreSQL yet.

A collector can poll and record without it, so a spool that is damaged or has no room stops nothing.
"""

import dataclasses
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from availd.errors import StoreError
from availd.store.database import StoreUnavailable
from availd.store.ledger import Rows, SpoolFile
from availd.store.migrations import ForeignStore
from availd.store.records import Event, Run
from availd.store.succession import Held, extend

log = logging.getLogger("availd.store")


class Spool:
    def __init__(self, file: SpoolFile) -> None:
        self.tokens: set[str] = set()
        """The runs that the spool holds."""
        self.works = True
        self.damaged_files = 0
        """How many damaged spools lie beside this one."""
        self._file = file
        self._turn = threading.Lock()

    def left_behind(self) -> list[Held]:
        """The runs of earlier processes, oldest first."""
        found = []
        try:
            with self._file.reading_back() as rows:
                found = [_held(run, list(rows.read(run))) for run in rows.watches()] if rows else []
        except ForeignStore as error:
            raise StoreError(f"The spool cannot be used: {error}") from None
        except StoreError as error:
            self._fail(
                error,
                "Any events in it, which an earlier process saw while the database was away, are lost, and "
                "the time since that process last reached the database is unknown",
            )
        self.tokens = {held.run.token for held in found}
        self.check()
        return found

    def check(self) -> None:
        """Tries a write, so that a fault is known before the spool is needed."""
        with suppress(StoreError), self._writing():
            pass
        self.damaged_files = self._file.count_set_aside()

    def keep(self, heartbeat: Run, batch: Sequence[Event]) -> None:
        with self._writing() as rows:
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
        with suppress(StoreError), self._writing() as rows:
            rows.remove(run)

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _writing(self) -> Iterator[Rows]:
        with self._turn:
            try:
                self._file.prepare()
                with self._file.transaction() as rows:
                    yield rows
            except StoreError as error:
                self._fail(error, "Nothing is lost, because this process holds its events in memory too")
                raise
            if not self.works:
                log.info("The spool works again")
            self.works = True

    def _fail(self, error: StoreError, loss: str) -> None:
        if not isinstance(error, StoreUnavailable) and (aside := self._file.set_aside()):
            log.error("The spool is damaged, and has been set aside as %s. %s", aside, loss)
            self.tokens.clear()
        elif self.works:
            log.error("The spool is failing, so events that wait are held in memory only: %s", error)
        self.works = False


def _held(run: Run, events: list[Event]) -> Held:
    """A spooled run, less the events before a gap in the numbers, which a failed `discard` left behind."""
    unbroken = [
        each for at, each in enumerate(events, run.next_sequence - len(events)) if each.sequence == at
    ]
    ended = dataclasses.replace(run, closed=True, superseded_ms=None)
    return Held(ended, None, run.next_sequence - len(unbroken), unbroken)
