"""The `Ledger` of a SQLite or PostgreSQL store."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.database import Database
from availd.store.migrations import format_of
from availd.store.preflight import check_fit_to_record
from availd.store.records import Event, Peer, Run, Scope
from availd.store.rows import (
    event_batches,
    event_batches_of,
    insert_events,
    insert_run,
    run_of,
    select_events,
)
from availd.store.schema import collectors, events, runs

FORGET_PEER_MS = 60_000

# Each heartbeat runs these, and building a statement costs more than running it.
_FIND_RUN = runs.select().where(runs.c.token == sa.bindparam("wanted"))
_LOCK_RUN = _FIND_RUN.with_for_update()
_UPDATE_RUN = runs.update().where(runs.c.token == sa.bindparam("wanted"))


class SqlRows:
    def __init__(self, database: Database, connection: sa.Connection) -> None:
        self._database, self._connection = database, connection
        self._ids: dict[str, int] = {}

    def now_ms(self) -> int:
        return self._database.now_ms(self._connection)

    def take_turn(self) -> None:
        self._database.take_turn(self._connection)

    def _runs(self, query: sa.Select[tuple[object, ...]], **values: str) -> list[Run]:
        rows = self._connection.execute(query, values).all()
        self._ids.update((row.token, row.id) for row in rows)
        return [run_of(row) for row in rows]

    def find(self, token: str, *, lock: bool = False) -> Run | None:
        return next(iter(self._runs(_LOCK_RUN if lock else _FIND_RUN, wanted=token)), None)

    def watches(self, *, lock: Scope | None = None) -> list[Run]:
        found = self._runs(runs.select().where(runs.c.kind == "watch").order_by(runs.c.id))
        return [
            self.find(run.token, lock=True) or run
            if lock and run.superseded_ms is None and run.scope.overlaps(lock)
            else run
            for run in found
        ]

    def add(self, run: Run) -> None:
        self._ids[run.token] = insert_run(self._connection, run)

    def update(self, run: Run) -> None:
        moving = ("until_ms", "closed", "superseded_ms", "next_sequence", "heard_ms")
        values = {key: getattr(run, key) for key in moving}
        self._connection.execute(_UPDATE_RUN, values | {"wanted": run.token})

    def remove(self, run: Run) -> None:
        ids = sa.select(runs.c.id).where(runs.c.token == run.token)
        self._connection.execute(events.delete().where(events.c.run.in_(ids)))
        self._connection.execute(runs.delete().where(runs.c.token == run.token))

    def read(self, run: Run) -> Iterator[Event]:
        of_run = select_events(format_of(self._connection), self._ids[run.token])
        for batch in event_batches(self._connection, of_run, 0, run.next_sequence):
            yield from (Event(*row) for row in batch)

    def read_of(self, run: Run, elements: Collection[str], first: int) -> Iterator[Event]:
        of_run = select_events(format_of(self._connection), self._ids[run.token])
        for batch in event_batches_of(self._connection, of_run, first, run.next_sequence, elements):
            yield from (Event(*row) for row in batch)

    def write(self, run: Run, batch: Sequence[Event]) -> None:
        insert_events(self._connection, self._ids[run.token], batch)

    def meet(self, own: Peer) -> list[Peer]:
        mine = collectors.c.token == own.token
        if not self._connection.execute(collectors.update().where(mine), own._asdict()).rowcount:
            gone = collectors.c.heard_ms < own.heard_ms - FORGET_PEER_MS
            self._connection.execute(collectors.delete().where(gone))
            self._connection.execute(collectors.insert(), own._asdict())
        others = collectors.select().where(~mine, collectors.c.scope == own.scope)
        return [Peer(*row) for row in self._connection.execute(others)]


class SqlLedger:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._created = self._prepared = False

    def prepare(self) -> None:
        """After a fault the store may be another one, such as a restored backup, so it is checked again.

        It is created only once. Tables that have gone are being restored, and new ones would be in the way.
        """
        if not self._prepared:
            if not self._created:
                self._database.verify()
            check_fit_to_record(self._database)
            if not self._database.open(create=not self._created):
                raise StoreError(f"{self._database.name}: the store has gone. Restore it, or restart availd.")
            self._created = self._prepared = True

    @contextmanager
    def transaction(self) -> Iterator[SqlRows]:
        try:
            with self._database.writing() as connection:
                self._database.check_whole(connection)
                yield SqlRows(self._database, connection)
        except StoreError:
            self._prepared = False
            raise

    def close(self) -> None:
        self._database.close()
