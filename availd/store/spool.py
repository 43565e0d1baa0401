"""A collector's own SQLite file, for events that cannot reach PostgreSQL yet."""

import dataclasses
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.database import Database
from availd.store.lease import FileLease
from availd.store.records import Event, Run
from availd.store.schema import events, runs
from availd.store.store import Store
from collector.settings import SecretText

log = logging.getLogger("availd.store")


class Spool:
    def __init__(self, file: Path) -> None:
        self._lease = FileLease(file.resolve())
        self._store = Store(Database(SecretText(str(file)), impatient=True))
        self._store.database.verify()
        self._store.database.open(create=True)
        with self._store.view() as view:
            self.tokens = {run.token for run in view.runs}

    def keep(self, run: Run, batch: Sequence[Event]) -> None:
        self._store.append(run, batch)
        self.tokens.add(run.token)

    def deliver_ended(self, store: Store, current: Run | None, *, may_register: bool) -> None:
        """Delivers, in order, what earlier runs left behind.

        A run that began while the database was out of reach never held the lease. It is taken only where no
        other collector recorded its elements since, because it would displace that one's record.
        """
        with self._store.view() as view:
            ended = [run for run in view.runs if not current or run.token != current.token]
            for run in ended:
                with store.view() as shared:
                    rivals = [
                        other
                        for other in shared.runs
                        if other.kind == "watch" and other.scope.overlaps(run.scope)
                    ]
                free = may_register and all(other.until_ms <= run.started_ms for other in rivals)
                if not free and all(other.token != run.token for other in rivals):
                    log.warning("Dropping a spooled run, because another collector recorded its elements")
                    continue
                closed = dataclasses.replace(run, closed=True, superseded_ms=None)
                for batch in view.events(run):
                    store.append(closed, [Event(*row) for row in batch])
                store.append(closed, [])
                log.info("Delivered the spooled events of an earlier run")
        for run in ended:
            self.discard(run)

    def discard(self, run: Run) -> None:
        """A spool that fails must not hold up the store. What stays in it is skipped when delivered again."""
        self.tokens.discard(run.token)
        with suppress(StoreError), self._store.database.writing() as connection:
            ids = sa.select(runs.c.id).where(runs.c.token == run.token)
            connection.execute(events.delete().where(events.c.run.in_(ids)))
            connection.execute(runs.delete().where(runs.c.token == run.token))

    def close(self) -> None:
        self._store.database.close()
        self._lease.release()
