"""The store's table of fitted models, which has one row for each share."""

from dataclasses import dataclass

import sqlalchemy as sa

from availd.process.scope import Scope
from availd.sharding.registration import scope_columns, scope_of
from availd.store.schema import stored_models
from availd.store.store import Store


@dataclass(frozen=True)
class StoredModelHead:
    scope: Scope
    end_ms: int


def put_model(store: Store, head: StoredModelHead, body: bytes) -> None:
    """In place of the share's last, even of one that a wrong clock has dated later."""
    with store.database.writing() as connection:
        store.database.take_turn(connection)
        connection.execute(stored_models.delete().where(stored_models.c.name == str(head.scope)))
        connection.execute(
            stored_models.insert(), scope_columns(head.scope) | {"end_ms": head.end_ms, "body": body}
        )


def model_heads(connection: sa.Connection) -> list[StoredModelHead]:
    """The latest first. A replica has none, and refuses to read an unlogged table."""
    if connection.scalar(sa.select(sa.func.pg_is_in_recovery())):
        return []
    query = sa.select(
        stored_models.c.site, stored_models.c.shard, stored_models.c.shards, stored_models.c.end_ms
    )
    rows = connection.execute(query.order_by(stored_models.c.end_ms.desc(), stored_models.c.name))
    return [StoredModelHead(scope_of(row), row.end_ms) for row in rows]


def model_body(connection: sa.Connection, scope: Scope) -> bytes:
    query = sa.select(stored_models.c.body).where(stored_models.c.name == str(scope))
    return bytes(connection.execute(query).scalar_one())
