"""The tables, their format version, and the migrations between versions."""

from collections.abc import Callable

import sqlalchemy as sa

from availd.errors import StoreError

MIGRATIONS: list[Callable[[sa.Connection], None]] = []
"""The first turns format 1 into format 2, and so on. All that a store needs run in one transaction."""

metadata = sa.MetaData()
meta = sa.Table(
    "availd_meta",
    metadata,
    sa.Column("format", sa.Integer, nullable=False),
    # Rises whenever events are deleted, which tells readers to start again.
    sa.Column("generation", sa.Integer, nullable=False),
)
runs = sa.Table(
    "availd_runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("token", sa.Text, nullable=False, unique=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("site", sa.Text),
    sa.Column("shard", sa.Integer, nullable=False),
    sa.Column("shards", sa.Integer, nullable=False),
    sa.Column("started_ms", sa.BigInteger, nullable=False),
    sa.Column("until_ms", sa.BigInteger, nullable=False),
    sa.Column("closed", sa.Boolean, nullable=False),
    sa.Column("superseded_ms", sa.BigInteger),
    sa.Column("next_sequence", sa.BigInteger, nullable=False),
    sa.Column("heard_ms", sa.BigInteger, nullable=False),
)
events = sa.Table(
    "availd_events",
    metadata,
    sa.Column("run", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("sequence", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("time_ms", sa.BigInteger, nullable=False),
    sa.Column("element", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("flags", sa.Text, nullable=False),
    sqlite_with_rowid=False,
)
corrections = sa.Table(
    "availd_corrections",
    metadata,
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("element", sa.Text, nullable=False),
    sa.Column("start_ms", sa.BigInteger, nullable=False),
    sa.Column("end_ms", sa.BigInteger, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("entered_ms", sa.BigInteger, nullable=False),
    sa.Column("withdrawn_ms", sa.BigInteger),
)


def current_format() -> int:
    return len(MIGRATIONS) + 1


def stored_format(connection: sa.Connection, name: str) -> int:
    """0 for a database with no store in it yet. Refuses, having written nothing, what it cannot read."""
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
