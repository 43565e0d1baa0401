"""A store's format version, the migrations between versions, and reading a store without them."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.schema import corrections, events, meta, metadata, runs

corrections_1 = sa.Table(
    corrections.name,
    sa.MetaData(),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("element", sa.Text, nullable=False),
    sa.Column("start_ms", sa.BigInteger, nullable=False),
    sa.Column("end_ms", sa.BigInteger, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("entered_ms", sa.BigInteger, nullable=False),
    sa.Column("withdrawn_ms", sa.BigInteger),
)
"""The corrections in format 1, with a row for every element and occurrence."""


class ForeignStore(StoreError):
    """A database that belongs to another program, or to a newer availd."""


def corrections_of_format_1(connection: sa.Connection) -> list[dict[str, Any]]:
    """The corrections as rows of format 2, which has one for all the elements that share their times."""
    shared = ("number", "entered_ms", "withdrawn_ms", "kind", "text")
    query = sa.select(*(corrections_1.c[name] for name in (*shared, "element", "start_ms", "end_ms")))
    rows = connection.execute(query.order_by("number", "element", "start_ms"))
    elements: dict[tuple[object, ...], list[str]] = defaultdict(list)
    for (*values, element), own in groupby(rows, lambda row: row[:-2]):
        elements[*values, tuple(row[-2:] for row in own)].append(element)
    return [
        dict(zip((*shared, "spans_ms"), key, strict=True), elements=tuple(names))
        for key, names in elements.items()
    ]


def _to_format_2(connection: sa.Connection) -> None:
    rows = corrections_of_format_1(connection)
    corrections_1.drop(connection)
    metadata.create_all(connection)
    for row in rows:
        connection.execute(corrections.insert().values(row))


MIGRATIONS: list[Callable[[sa.Connection], None]] = [_to_format_2]
"""The first turns format 1 into format 2, and so on. All that a store needs run in one transaction."""


def current_format() -> int:
    return len(MIGRATIONS) + 1


def stored_format(connection: sa.Connection, name: str) -> int:
    """The store's format, or 0 if there is no store yet. Refuses, writing nothing, what it cannot read."""
    tables = sa.inspect(connection).get_table_names()
    if meta.name not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise ForeignStore(f"{name}: this database belongs to another program. Choose another file.")
        return 0
    found: int = connection.execute(sa.select(meta.c.format)).scalar_one()
    if found > current_format():
        raise ForeignStore(
            f"{name}: a newer availd wrote this store (format {found}; this one reads up to "
            f"{current_format()}). It is untouched. Upgrade availd."
        )
    return found


def create(connection: sa.Connection, in_format: int) -> None:
    """Makes the tables of an empty store."""
    if in_format == 1:
        for table in (meta, runs, events, corrections_1):
            table.create(connection)
    else:
        metadata.create_all(connection)
    connection.execute(meta.insert().values(format=in_format, generation=0))


def migrate(connection: sa.Connection, from_format: int) -> None:
    for step in MIGRATIONS[from_format - 1 :]:
        step(connection)
    connection.execute(meta.update().values(format=current_format()))
