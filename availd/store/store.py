"""Reading and writing runs, events and corrections."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import time
from itertools import islice
from typing import Any

import sqlalchemy as sa

from availd.errors import InputError
from availd.recurrence import Recurrence
from availd.store.database import Database
from availd.store.records import Correction, Event, Run, Scope, VersionRow, milliseconds
from availd.store.schema import corrections, events, meta, runs, versions
from availd.times import parse_zone
from collector.settings import SecretText

BATCH_ROWS = 20_000
READ_ROWS = 500
"""Rows that are used this few at a time stay in the CPU's cache, and die before a full garbage collection."""

_IN_FORCE = corrections.c.withdrawn_ms.is_(None)


class View:
    """The store at one moment."""

    def __init__(self, connection: sa.Connection, now_ms: int) -> None:
        self._connection = connection
        self.now_ms = now_ms
        self.generation: int = connection.execute(sa.select(meta.c.generation)).scalar_one()
        rows = connection.execute(runs.select().order_by(runs.c.id)).all()
        self.runs = [_run(row) for row in rows]
        self._ids = {row.token: row.id for row in rows}

    def events(self, run: Run, first: int = 0) -> Iterator[Sequence[Sequence[Any]]]:
        """A run's events from number `first` on, in batches of rows with the fields of `Event`."""
        columns = [events.c[name] for name in Event._fields]
        while first < run.next_sequence:
            query = sa.select(*columns).where(
                events.c.run == self._ids[run.token], events.c.sequence >= first
            )
            asked = first
            with self._connection.execute(query.order_by(events.c.sequence).limit(BATCH_ROWS)) as result:
                # The driver's own tuples cost a third less than SQLAlchemy's rows.
                while rows := result.cursor.fetchmany(READ_ROWS):
                    yield rows
                    first = rows[-1][0] + 1
            if first == asked:
                return

    def versions(self, after: int = 0) -> list[VersionRow]:
        query = versions.select().where(versions.c.number > after).order_by(versions.c.number)
        return [VersionRow(*row) for row in self._connection.execute(query)]

    def corrections(self, *, withdrawn: bool = True) -> list[Correction]:
        query = corrections.select().order_by(corrections.c.number)
        rows = self._connection.execute(query if withdrawn else query.where(_IN_FORCE))
        return [_correction(row) for row in rows]

    def corrections_in_force(self) -> set[tuple[int, int]]:
        """Each one's number and time of entry, which is enough to see whether any has changed."""
        query = sa.select(corrections.c.number, corrections.c.entered_ms).where(_IN_FORCE)
        return {(number, entered) for number, entered in self._connection.execute(query.distinct())}


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database

    @contextmanager
    def view(self) -> Iterator[View]:
        with self.database.reading() as connection:
            yield View(connection, self.database.now_ms(connection))

    def booked_windows(self, known: Sequence[Correction] = ()) -> Sequence[Correction]:
        """The maintenance that has not been withdrawn. It is `known` itself if that still holds."""
        standing = _IN_FORCE & (corrections.c.kind == "maintenance")
        with self.database.reading() as connection:
            stamps = connection.execute(
                sa.select(corrections.c.number, corrections.c.entered_ms).where(standing)
            )
            if set(map(tuple, stamps)) == {(each.number, each.entered_ms) for each in known}:
                return known
            return [_correction(row) for row in connection.execute(corrections.select().where(standing))]

    def append(self, run: Run, batch: Sequence[Event], *, register: bool = True) -> Run | None:
        """Commits a collector's events and its heartbeat, and returns the run as it is now stored.

        Events that are already there are skipped, so a delivery can be repeated. A new run supersedes
        earlier ones for the same elements, unless `register` is false: then nothing happens.
        """
        with self.database.writing() as connection:
            select = runs.select().where(runs.c.token == run.token).with_for_update()
            if not (row := connection.execute(select).first()):
                if not register:
                    return None
                self._register(connection, run)
                row = connection.execute(select).one()
            fresh = [event for event in batch if event.sequence >= row.next_sequence]
            counted = [
                event for event in fresh if row.superseded_ms is None or event.time_ms < row.superseded_ms
            ]
            insert_events(connection, row.id, counted)
            stored = dataclasses.replace(
                _run(row),
                until_ms=max(row.until_ms, run.until_ms, *(event.time_ms for event in fresh)),
                closed=run.closed,
                next_sequence=fresh[-1].sequence + 1 if fresh else row.next_sequence,
                heard_ms=self.database.now_ms(connection),
            )
            progress = {
                key: getattr(stored, key) for key in ("until_ms", "closed", "next_sequence", "heard_ms")
            }
            connection.execute(runs.update().where(runs.c.id == row.id).values(progress))
            return stored

    def _register(self, connection: sa.Connection, run: Run) -> None:
        self.database.take_turn(connection)
        counting = runs.c.superseded_ms.is_(None) | (runs.c.superseded_ms > run.started_ms)
        current = runs.select().where(runs.c.kind == "watch", counting)
        earlier = [row.id for row in connection.execute(current) if _run(row).scope.overlaps(run.scope)]
        connection.execute(runs.update().where(runs.c.id.in_(earlier)).values(superseded_ms=run.started_ms))
        insert_run(connection, dataclasses.replace(run, next_sequence=0))

    def add_import(
        self,
        source: str,
        rows: Iterable[tuple[float, str, str, str, Sequence[str]]],
        progress: Callable[[int], None] = lambda count: None,
    ) -> int:
        """Adds rows of (time in seconds, element, state, reason, flags), all or none, and counts them.

        Each element's rows must end with an `unknown` one, or its last state holds for ever. An import counts
        only where availd itself observed nothing, and there it overrides earlier imports wherever it is not
        unknown. `progress` is told the size of each batch written.
        """
        numbered = (
            Event(number, milliseconds(seconds), element, state, reason.replace("\0", ""), " ".join(flags))
            for number, (seconds, element, state, reason, flags) in enumerate(rows)
        )
        with self.database.writing() as connection:
            now_ms, count = self.database.now_ms(connection), 0
            run_id = insert_run(
                connection, Run("import", source, now_ms, now_ms, closed=True, heard_ms=now_ms)
            )
            while batch := list(islice(numbered, BATCH_ROWS)):
                insert_events(connection, run_id, batch)
                count += len(batch)
                progress(len(batch))
            connection.execute(runs.update().where(runs.c.id == run_id).values(next_sequence=count))
        return count

    def withdraw_import(self, number: int) -> None:
        """Imports are numbered from 1, in the order in which they were made."""
        with self.database.writing() as connection:
            made = connection.execute(runs.select().where(runs.c.kind == "import").order_by(runs.c.id)).all()
            if not 1 <= number <= len(made) or made[number - 1].superseded_ms is not None:
                raise InputError(f"No import {number} is in force. `availd imports` lists them.")
            chosen = runs.update().where(runs.c.id == made[number - 1].id)
            connection.execute(chosen.values(superseded_ms=self.database.now_ms(connection)))

    def add_correction(self, *parts: Correction) -> list[Correction]:
        """Returns them with the one number by which they can be withdrawn."""
        with self.database.writing() as connection:
            self.database.take_turn(connection)
            number = 1 + (connection.execute(sa.select(sa.func.max(corrections.c.number))).scalar() or 0)
            now_ms = self.database.now_ms(connection)
            stored = [dataclasses.replace(part, number=number, entered_ms=now_ms) for part in parts]
            for part in stored:
                insert_correction(connection, part)
        return stored

    def withdraw(self, number: int, author: str | None = None) -> list[Correction]:
        with self.database.writing() as connection:
            standing = corrections.update().where(corrections.c.number == number, _IN_FORCE)
            change = standing.values(withdrawn_ms=self.database.now_ms(connection), withdrawn_by=author)
            if not (rows := connection.execute(change.returning(corrections)).all()):
                raise InputError(f"No correction {number} is in force. `availd corrections` lists them.")
        return [_correction(row) for row in rows]


@contextmanager
def create_store(location: SecretText) -> Iterator[Store]:
    """The store at `location`, which is created if need be."""
    database = Database(location)
    try:
        database.open(create=True)
        yield Store(database)
    finally:
        database.close()


@contextmanager
def find_store(location: SecretText | None) -> Iterator[Store | None]:
    """The store at `location`, if there is one. None is created."""
    database = Database(location) if location else None
    try:
        yield Store(database) if database and database.open(create=False) else None
    finally:
        if database:
            database.close()


def insert_run(connection: sa.Connection, run: Run) -> int:
    fields = dataclasses.asdict(run)
    scope = fields.pop("scope")
    return int(connection.execute(runs.insert().values(fields | scope).returning(runs.c.id)).scalar_one())


def insert_events(connection: sa.Connection, run_id: int, batch: Sequence[Sequence[Any]]) -> None:
    """Goes straight to the driver, at a fifth of the cost of binding each row by name."""
    if batch:
        marks = ", ".join(["?" if connection.dialect.paramstyle == "qmark" else "%s"] * len(events.columns))
        statement = f"INSERT INTO {events.name} (run, {', '.join(Event._fields)}) VALUES ({marks})"
        connection.exec_driver_sql(statement, [(run_id, *event) for event in batch])


def insert_versions(connection: sa.Connection, rows: Sequence[VersionRow]) -> None:
    if rows:
        connection.execute(versions.insert(), [row._asdict() for row in rows])


def _run(row: sa.Row[Any]) -> Run:
    fields = row._asdict()
    del fields["id"]
    scope = Scope(fields.pop("site"), fields.pop("shard"), fields.pop("shards"))
    return Run(scope=scope, **fields)


def insert_correction(connection: sa.Connection, entry: Correction) -> None:
    columns = {column.name: getattr(entry, column.name) for column in corrections.columns}
    if rule := entry.recurrence:
        columns["recurrence"] = {
            "days": sorted(rule.days),
            "at": rule.at.isoformat(),
            "seconds": rule.seconds,
            "zone": str(rule.zone),
        }
    connection.execute(corrections.insert(), columns)


def _correction(row: sa.Row[Any]) -> Correction:
    fields = row._asdict()
    fields.update(elements=tuple(row.elements), spans_ms=tuple(map(tuple, row.spans_ms)))
    if rule := row.recurrence:
        days = frozenset((weekday, week) for weekday, week in rule["days"])
        fields["recurrence"] = Recurrence(
            days, time.fromisoformat(rule["at"]), rule["seconds"], parse_zone(rule["zone"])
        )
    return Correction(**fields)
