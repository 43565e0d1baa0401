"""Reading and writing runs, events and corrections."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import time
from itertools import islice
from typing import Any

import sqlalchemy as sa

from availd.errors import InputError
from availd.formats.recurrence import Recurrence
from availd.formats.times import parse_zone
from availd.store.database import Database
from availd.store.migrations import corrections_of_format_1, format_of, has, select_all
from availd.store.records import Correction, Event, Run, VersionRow, milliseconds
from availd.store.rows import (
    BATCH_ROWS,
    event_batches,
    event_batches_of,
    insert_events,
    insert_run,
    run_of,
    select_events,
)
from availd.store.schema import corrections, events, meta, runs, versions
from availd.store.sql_ledger import SqlRows
from availd.store.succession import extend, register
from collector.settings import SecretText

_IN_FORCE = corrections.c.withdrawn_ms.is_(None)
_BOOKED = _IN_FORCE & (corrections.c.kind == "maintenance")

# The daemon runs these every second, and building a statement costs more than running it.
_META = sa.select(meta.c.format, meta.c.generation)
_RUNS = runs.select().order_by(runs.c.id)
_VERSIONS = (
    versions.select().where(versions.c.number > sa.bindparam("after")).order_by(versions.c.number).limit(1000)
)
_LAST_VERSION = sa.select(sa.func.max(versions.c.number))
_STAMPS = sa.select(corrections.c.number, corrections.c.entered_ms).where(_IN_FORCE).distinct()
_BOOKED_STAMPS = _STAMPS.where(_BOOKED)


class View:
    """The store at one moment. An older format is read as it is."""

    def __init__(self, connection: sa.Connection, now_ms: int) -> None:
        self.connection = connection
        self.now_ms = now_ms
        about = connection.execute(_META).one()
        self.format: int = about.format
        self.generation: int = about.generation
        rows = connection.execute(_RUNS).all()
        self.runs = [run_of(row) for row in rows]
        self._ids = {row.token: row.id for row in rows}

    def has(self, table: sa.Table) -> bool:
        """Whether the store's format has this table."""
        return has(table, self.format)

    def events(
        self, run: Run, first: int = 0, wanted: Collection[str] | None = None
    ) -> Iterator[Sequence[Sequence[Any]]]:
        """A run's events from number `first` on, in batches of rows with the fields of `Event`.

        Those of elements that are not `wanted` are left out, unless they are too few for that to pay.
        """
        span = self.connection, select_events(self.format, self._ids[run.token]), first, run.next_sequence
        if wanted is None or run.next_sequence - first <= len(wanted):
            return event_batches(*span)
        return event_batches_of(*span, wanted)

    def events_numbered(self, run: Run, numbers: Iterable[int]) -> list[tuple[Any, ...]]:
        query = select_events(self.format, self._ids[run.token]).where(events.c.sequence.in_(numbers))
        return [tuple(row) for row in self.connection.execute(query.order_by(events.c.sequence))]

    def count_before(self, marks: Mapping[str, int]) -> int:
        """How many events have a number below their run's mark. A run with no mark adds none."""
        # SQLite counts a whole table by its pages, ten times as fast as it counts a part.
        counting = sa.select(sa.func.count()).select_from(events)
        count: int = self.connection.execute(counting).scalar_one()
        for run in self.runs:
            if (mark := marks.get(run.token, 0)) < run.next_sequence:
                later = counting.where(events.c.run == self._ids[run.token], events.c.sequence >= mark)
                count -= self.connection.execute(later).scalar_one()
        return count

    @property
    def last_version(self) -> int:
        """The number of the newest version, or 0."""
        return (self.has(versions) and self.connection.scalar(_LAST_VERSION)) or 0

    def versions(self, after: int = 0) -> Iterator[VersionRow]:
        """In order. They are read in pages, because together they can be hundreds of megabytes."""
        while self.has(versions) and (rows := self.connection.execute(_VERSIONS, {"after": after}).all()):
            yield from map(VersionRow._make, rows)
            after = rows[-1].number

    def corrections(self, *, withdrawn: bool = True) -> list[Correction]:
        return _corrections(self.connection, self.format, withdrawn=withdrawn)

    def corrections_in_force(self) -> set[tuple[int, int]]:
        """Each correction's number and time of entry, which is enough to see whether any has changed."""
        return {(number, entered) for number, entered in self.connection.execute(_STAMPS)}


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database

    @contextmanager
    def view(self) -> Iterator[View]:
        with self.database.reading() as connection:
            yield View(connection, self.database.now_ms(connection))

    def booked_windows(self, known: Sequence[Correction] = ()) -> Sequence[Correction]:
        """The maintenance that has not been withdrawn. It is `known` itself if that still holds."""
        with self.database.reading() as connection:
            stamps = connection.execute(_BOOKED_STAMPS)
            if set(map(tuple, stamps)) == {(each.number, each.entered_ms) for each in known}:
                return known
            in_force = _corrections(connection, format_of(connection), withdrawn=False)
            return [each for each in in_force if each.kind == "maintenance"]

    def append(self, run: Run, batch: Sequence[Event]) -> Run:
        """Writes a run's events and heartbeat as given, to build a log. The daemon uses `succession`."""
        with self.database.writing() as connection:
            rows = SqlRows(self.database, connection)
            return extend(rows, rows.find(run.token, lock=True) or register(rows, run), run, batch)

    def add_import(
        self,
        source: str,
        rows: Iterable[tuple[float, str, str, str, Sequence[str], *tuple[Any, ...]]],
        progress: Callable[[int], None] = lambda count: None,
    ) -> int:
        """Adds rows of (time in seconds, element, state, reason, flags), all or none, and counts them.

        A row may go on with the further fields of `Event`: loss, ticket and category.

        Each element's rows must end with an `unknown` one, or its last state holds for ever. An import counts
        only where availd itself observed nothing, and there it overrides earlier imports wherever it is not
        unknown. `progress` is told the size of each batch written.
        """
        numbered = (
            Event(
                number,
                milliseconds(seconds),
                element,
                state,
                reason.replace("\0", ""),
                " ".join(flags),
                *rest,
            )
            for number, (seconds, element, state, reason, flags, *rest) in enumerate(rows)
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
        """Withdraws an import. They are numbered from 1, in the order in which they were made."""
        with self.database.writing() as connection:
            made = connection.execute(runs.select().where(runs.c.kind == "import").order_by(runs.c.id)).all()
            if not 1 <= number <= len(made) or made[number - 1].superseded_ms is not None:
                raise InputError(f"No import {number} is in force. `availd imports` lists them.")
            chosen = runs.update().where(runs.c.id == made[number - 1].id)
            connection.execute(chosen.values(superseded_ms=self.database.now_ms(connection)))

    def add_correction(self, *parts: Correction) -> list[Correction]:
        """Stores a correction's parts, and returns them with the one number that withdraws them all."""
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
            if not connection.execute(change).rowcount:
                raise InputError(f"No correction {number} is in force. `availd corrections` lists them.")
            rows = connection.execute(corrections.select().where(corrections.c.number == number))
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
def find_store(location: SecretText | None, *, migrating: bool = True) -> Iterator[Store | None]:
    """The store at `location`, if there is one. None is created. `migrating` is passed to `Database`."""
    database = Database(location, migrating=migrating) if location else None
    try:
        yield Store(database) if database and database.open(create=False) else None
    finally:
        if database:
            database.close()


def insert_versions(connection: sa.Connection, rows: Sequence[VersionRow]) -> None:
    if rows:
        connection.execute(versions.insert(), [row._asdict() for row in rows])


def insert_correction(connection: sa.Connection, entry: Correction) -> None:
    columns = {column.name: getattr(entry, column.name) for column in corrections.columns}
    connection.execute(corrections.insert(), columns | {"recurrence": recurrence_as_json(entry.recurrence)})


def _corrections(connection: sa.Connection, in_format: int, *, withdrawn: bool) -> list[Correction]:
    if in_format == 1:
        found = (Correction(**row) for row in corrections_of_format_1(connection))
        return [each for each in found if withdrawn or each.withdrawn_ms is None]
    query = select_all(corrections, in_format).order_by(corrections.c.number)
    return [_correction(row) for row in connection.execute(query if withdrawn else query.where(_IN_FORCE))]


def _correction(row: sa.Row[Any]) -> Correction:
    fields = row._asdict()
    fields.update(elements=tuple(row.elements), spans_ms=tuple(map(tuple, row.spans_ms)))
    fields["recurrence"] = recurrence_of(row.recurrence)
    return Correction(**fields)


def recurrence_as_json(rule: Recurrence | None) -> dict[str, Any] | None:
    if not rule:
        return None
    return {
        "days": sorted(rule.days),
        "at": rule.at.isoformat(),
        "seconds": rule.seconds,
        "zone": str(rule.zone),
    } | ({"month_days": sorted(rule.month_days)} if rule.month_days else {})


def recurrence_of(rule: dict[str, Any] | None) -> Recurrence | None:
    if not rule:
        return None
    days = frozenset((weekday, week) for weekday, week in rule["days"])
    at, month_days = time.fromisoformat(rule["at"]), frozenset(rule.get("month_days", ()))
    return Recurrence(days, at, rule["seconds"], parse_zone(rule["zone"]), month_days)
