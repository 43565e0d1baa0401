"""Runs and events, to and from their tables."""

import dataclasses
import json
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from availd.store.migrations import as_in, select_all
from availd.store.records import Event, Run, Scope
from availd.store.schema import events, runs

BATCH_ROWS = 20_000
READ_ROWS = 500
"""How many rows are read at a time. So few stay in the CPU's cache, and are soon freed."""


def select_events(in_format: int, run_id: int) -> sa.Select[Any]:
    """The query for a run's events, as rows with the fields of `Event`."""
    columns = select_all(events, in_format).selected_columns
    return sa.select(*(columns[name] for name in Event._fields)).where(events.c.run == run_id)


def event_batches(
    connection: sa.Connection, of_run: sa.Select[Any], first: int, after: int
) -> Iterator[Sequence[Sequence[Any]]]:
    while first < after:
        query = of_run.where(events.c.sequence >= first)
        asked = first
        with connection.execute(query.order_by(events.c.sequence).limit(BATCH_ROWS)) as result:
            # The driver's own tuples cost a third less than SQLAlchemy's rows.
            while rows := result.cursor.fetchmany(READ_ROWS):
                yield rows
                first = rows[-1][0] + 1
        if first == asked:
            return


def event_batches_of(
    connection: sa.Connection, of_run: sa.Select[Any], first: int, after: int, elements: Collection[str]
) -> Iterator[Sequence[Sequence[Any]]]:
    """A run's events of some elements, in batches. The database leaves out those of the others."""
    names = sa.bindparam("names", json.dumps(list(elements)), sa.Text)
    if connection.dialect.name == "sqlite":
        wanted = sa.select(sa.column("value", sa.Text)).select_from(sa.func.json_each(names))
    else:
        wanted = sa.select(sa.func.json_array_elements_text(sa.cast(names, sa.JSON)))
    # With IS TRUE, PostgreSQL always hashes the names. A join could become a nested loop.
    query = of_run.where(events.c.element.in_(wanted).is_(sa.true()))
    # The names are sent with each query, so a query covers many times as many rows.
    step = max(BATCH_ROWS, 4 * len(elements))
    for low in range(first, after, step):
        part = query.where(events.c.sequence.between(low, min(low + step, after) - 1))
        with connection.execute(part.order_by(events.c.sequence)) as result:
            while rows := result.cursor.fetchmany(READ_ROWS):
                yield rows


def insert_run(connection: sa.Connection, run: Run) -> int:
    fields = dataclasses.asdict(run)
    scope = fields.pop("scope")
    key = connection.execute(runs.insert().values(fields | scope)).inserted_primary_key
    assert key
    return int(key[0])


def insert_events(
    connection: sa.Connection, run_id: int, batch: Sequence[Sequence[Any]], in_format: int | None = None
) -> None:
    """Inserts events straight through the driver, at a fifth of the cost of binding each row by name.

    An older format takes only the fields that it has, which are the first ones.
    """
    if batch:
        names = (as_in(events, in_format) if in_format else events).columns.keys()
        marks = ", ".join(["?" if connection.dialect.paramstyle == "qmark" else "%s"] * len(names))
        statement = f"INSERT INTO {events.name} ({', '.join(names)}) VALUES ({marks})"
        connection.exec_driver_sql(statement, [(run_id, *event)[: len(names)] for event in batch])


def run_of(row: sa.Row[Any]) -> Run:
    fields = row._asdict()
    del fields["id"]
    scope = Scope(fields.pop("site"), fields.pop("shard"), fields.pop("shards"))
    return Run(scope=scope, **fields)
