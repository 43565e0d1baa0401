"""A store's format version, the migrations between versions, and reading a store without them.

An older format is the present one without the tables and columns that were added since. The one exception is
the corrections of format 1, which had another shape.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.schema import corrections, meta, metadata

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


def has(part: sa.Table | sa.Column[Any], in_format: int) -> bool:
    """Whether a format has this table or column of the present one."""
    return int(part.info.get("since", 1)) <= in_format


@cache
def as_in(table: sa.Table, in_format: int) -> sa.Table:
    """A table of the present format as another format has it."""
    if table is corrections and in_format == 1:
        return corrections_1
    columns = [column._copy() for column in table.columns if has(column, in_format)]
    return sa.Table(table.name, sa.MetaData(), *columns, **table.dialect_kwargs)


@cache
def select_all(table: sa.Table, in_format: int) -> sa.Select[Any]:
    """The rows of a table in any format, with all the columns of the present one."""
    return sa.select(
        *(each if has(each, in_format) else each.info["older"].label(each.name) for each in table.columns)
    )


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


def _add_what_is_new(connection: sa.Connection, in_format: int) -> None:
    """Adds the tables and columns that a format has and the one before it lacks. No row is rewritten."""
    for table in metadata.tables.values():
        if table.info.get("since") == in_format:
            as_in(table, in_format).create(connection, checkfirst=True)
        for column in table.columns:
            if column.info.get("since") == in_format:
                definition = sa.schema.CreateColumn(column).compile(connection)
                connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN {definition}")


def _to_format_2(connection: sa.Connection) -> None:
    rows, table = corrections_of_format_1(connection), as_in(corrections, 2)
    corrections_1.drop(connection)
    table.create(connection)
    for row in rows:
        connection.execute(table.insert().values(row))
    _add_what_is_new(connection, 2)


MIGRATIONS: list[Callable[[sa.Connection], None]] = [_to_format_2, partial(_add_what_is_new, in_format=3)]
"""The first turns format 1 into format 2, and so on. All that a store needs run in one transaction."""


def current_format() -> int:
    return len(MIGRATIONS) + 1


def format_of(connection: sa.Connection) -> int:
    """The format of a store that is known to exist."""
    found: int = connection.execute(sa.select(meta.c.format)).scalar_one()
    return found


def stored_format(connection: sa.Connection, name: str) -> int:
    """The store's format, or 0 if there is no store yet. Refuses, writing nothing, what it cannot read."""
    tables = sa.inspect(connection).get_table_names()
    if meta.name not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise ForeignStore(f"{name}: this database belongs to another program. Choose another file.")
        return 0
    if (found := format_of(connection)) > current_format():
        raise ForeignStore(
            f"{name}: a newer availd wrote this store (format {found}; this one reads up to "
            f"{current_format()}). It is untouched. Upgrade availd."
        )
    return found


def create(connection: sa.Connection, in_format: int) -> None:
    """Makes the tables of an empty store."""
    for table in metadata.tables.values():
        if has(table, in_format):
            as_in(table, in_format).create(connection, checkfirst=True)
    connection.execute(meta.insert().values(format=in_format, generation=0))


def migrate(connection: sa.Connection, from_format: int) -> None:
    for step in MIGRATIONS[from_format - 1 :]:
        step(connection)
    connection.execute(meta.update().values(format=current_format()))
