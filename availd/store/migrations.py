"""A store's format version, and the migrations between versions."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.schema import corrections, meta, metadata


def _to_format_2(connection: sa.Connection) -> None:
    """Format 1 has a row for every element and occurrence of a correction. Format 2 has one for them all."""
    shared = ("number", "entered_ms", "withdrawn_ms", "kind", "text")
    rows = connection.exec_driver_sql(
        f"SELECT {', '.join(shared)}, element, start_ms, end_ms FROM availd_corrections"
        " ORDER BY number, element, start_ms"
    )
    elements: dict[tuple[object, ...], list[str]] = defaultdict(list)
    for (*values, element), own in groupby(rows, lambda row: row[:-2]):
        elements[*values, tuple(row[-2:] for row in own)].append(element)
    connection.exec_driver_sql("DROP TABLE availd_corrections")
    metadata.create_all(connection)
    for key, names in elements.items():
        columns = dict(zip((*shared, "spans_ms"), key, strict=True))
        connection.execute(corrections.insert().values(**columns, elements=names))


MIGRATIONS: list[Callable[[sa.Connection], None]] = [_to_format_2]
"""The first turns format 1 into format 2, and so on. All that a store needs run in one transaction."""


def current_format() -> int:
    return len(MIGRATIONS) + 1


def stored_format(connection: sa.Connection, name: str) -> int:
    """The store's format, or 0 if there is no store yet. Refuses, writing nothing, what it cannot read."""
    tables = sa.inspect(connection).get_table_names()
    if meta.name not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise StoreError(f"{name}: this database belongs to another program. Choose another `storage`.")
        return 0
    found: int = connection.execute(sa.select(meta.c.format)).scalar_one()
    if found > current_format():
        raise StoreError(
            f"{name}: a newer availd wrote this store (format {found}; this one reads up to "
            f"{current_format()}). It is untouched. Upgrade availd."
        )
    return found


def bring_up_to_date(connection: sa.Connection, name: str) -> None:
    if found := stored_format(connection, name):
        for migrate in MIGRATIONS[found - 1 :]:
            migrate(connection)
        connection.execute(meta.update().values(format=current_format()))
    else:
        metadata.create_all(connection)
        connection.execute(meta.insert().values(format=current_format(), generation=0))
