"""The tables, in the present format. One that a later format added, or such a column, says `since` which."""

from typing import Any

import sqlalchemy as sa


def _added(since: int, name: str, kind: type[sa.types.TypeEngine[Any]], default: object) -> sa.Column[Any]:
    """A column that older formats lack. Their rows are read, and migrated, as holding `default`."""
    value = sa.literal(default, kind)
    return sa.Column(name, kind, nullable=False, server_default=value, info={"since": since, "older": value})


metadata = sa.MetaData()
meta = sa.Table(
    "availd_meta",
    metadata,
    sa.Column("format", sa.Integer, nullable=False),
    # Rises whenever events are deleted or versions are redated, which tells readers to start again.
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
    _added(3, "loss", sa.Double, 1.0),
    _added(3, "ticket", sa.Text, ""),
    _added(3, "category", sa.Text, ""),
    sqlite_with_rowid=False,
)
corrections = sa.Table(
    "availd_corrections",
    metadata,
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("entered_ms", sa.BigInteger, nullable=False),
    sa.Column("withdrawn_ms", sa.BigInteger),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("recurrence", sa.JSON(none_as_null=True)),
    sa.Column("spans_ms", sa.JSON, nullable=False),
    sa.Column("elements", sa.JSON, nullable=False),
    sa.Column("version", sa.Text),
    sa.Column("outage", sa.Boolean, nullable=False, default=False),
    sa.Column("author", sa.Text),
    sa.Column("withdrawn_by", sa.Text),
    _added(3, "loss", sa.Double, 1.0),
    _added(3, "ticket", sa.Text, ""),
    _added(3, "category", sa.Text, ""),
    _added(3, "for_customers", sa.Boolean, False),
)
versions = sa.Table(
    "availd_versions",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("time_ms", sa.BigInteger, nullable=False),
    sa.Column("service", sa.Text, nullable=False),
    sa.Column("body", sa.Text),
    info={"since": 2},
)
collectors = sa.Table(
    "availd_collectors",
    metadata,
    sa.Column("token", sa.Text, nullable=False),
    sa.Column("scope", sa.Text, nullable=False),
    sa.Column("heard_ms", sa.BigInteger, nullable=False),
    sa.Column("report", sa.Text, nullable=False),
    info={"since": 2},
)
shares = sa.Table(
    "availd_shares",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("site", sa.Text),
    sa.Column("shard", sa.Integer, nullable=False),
    sa.Column("shards", sa.Integer, nullable=False),
    sa.Column("loaded_ms", sa.BigInteger, nullable=False),
    sa.Column("heard_ms", sa.BigInteger, nullable=False),
    sa.Column("sites", sa.JSON, nullable=False),
    sa.Column("services", sa.JSON, nullable=False),
    sa.Column("other_services", sa.JSON, nullable=False),
    sa.Column("roster", sa.LargeBinary, nullable=False),
    info={"since": 2},
)
stored_models = sa.Table(
    "availd_lessons",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("site", sa.Text),
    sa.Column("shard", sa.Integer, nullable=False),
    sa.Column("shards", sa.Integer, nullable=False),
    sa.Column("end_ms", sa.BigInteger, nullable=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
    info={"since": 2},
)
open_faults = sa.Table(
    "availd_open_faults",
    metadata,
    sa.Column("share", sa.Text, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
    info={"since": 3},
)


@sa.event.listens_for(sa.Table, "after_create")
def _keep_out_of_the_wal(table: sa.Table, connection: sa.Connection, **_: object) -> None:
    """Leaves fitted models unlogged. They are large, are replaced every hour, and can be fitted again."""
    if table.name == stored_models.name and connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"ALTER TABLE {table.name} SET UNLOGGED")
