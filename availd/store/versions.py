"""The versions of each service that daemons have loaded."""

from collections.abc import Callable, Collection, Mapping

import sqlalchemy as sa

from availd.store.records import VersionRow
from availd.store.schema import shares, versions
from availd.store.store import Store, insert_versions

SHARE_SILENCE_MS = 60_000
"""A share that has not been heard from for this long has stopped."""


def record_versions(store: Store, bodies: Mapping[str, str], time_ms: int) -> list[str]:
    """Takes all the services of a configuration, and returns those that are new, changed or gone.

    Those of a running share, which may have another configuration, are not gone.
    """
    with store.database.writing() as connection:
        store.database.take_turn(connection)
        live = shares.c.heard_ms >= store.database.now_ms(connection) - SHARE_SILENCE_MS
        taken = connection.execute(sa.select(shares.c.services).where(live)).scalars()
        kept = {name for names in taken for name in names}
        return update_versions(connection, bodies, time_ms, lambda name: name not in kept)


def update_versions(
    connection: sa.Connection, bodies: Mapping[str, str], time_ms: int, is_gone: Callable[[str], bool]
) -> list[str]:
    """`is_gone` is asked about each recorded service that `bodies` lacks. The caller has taken its turn."""
    newest = sa.select(sa.func.max(versions.c.number)).group_by(versions.c.service)
    query = sa.select(versions.c.service, versions.c.number, versions.c.time_ms)
    heads = connection.execute(query.where(versions.c.number.in_(newest))).all()
    wanted = [row.number for row in heads if row.service in bodies or is_gone(row.service)]
    query = sa.select(versions.c.service, versions.c.body).where(_among(versions.c.number, wanted))
    last = {row.service: row.body for row in connection.execute(query.order_by(versions.c.number))}
    changed = [name for name in {**bodies, **last} if bodies.get(name) != last.get(name)]
    # A clock that was set back must not put a version before those that it follows.
    time_ms = max([time_ms, *(row.time_ms for row in heads)])
    numbered = enumerate(changed, 1 + max((row.number for row in heads), default=0))
    insert_versions(
        connection, [VersionRow(number, time_ms, name, bodies.get(name)) for number, name in numbered]
    )
    return changed


def last_version(connection: sa.Connection) -> tuple[int, int] | None:
    """The number and time of the newest row, which change whenever any row is added or lost."""
    query = sa.select(versions.c.number, versions.c.time_ms).order_by(versions.c.number.desc())
    row = connection.execute(query.limit(1)).first()
    return (row.number, row.time_ms) if row else None


def versions_of(connection: sa.Connection, services: Collection[str]) -> list[VersionRow]:
    """The versions of these services, and of all services that have been retired."""
    heads = connection.execute(
        sa.select(versions.c.number, versions.c.service, versions.c.body.is_(None)).order_by(
            versions.c.number
        )
    ).all()
    retired = {service: is_empty for _, service, is_empty in heads}
    wanted = [number for number, service, _ in heads if service in services or retired[service]]
    query = versions.select().where(_among(versions.c.number, wanted)).order_by(versions.c.number)
    return [VersionRow(*row) for row in connection.execute(query)]


def _among(column: sa.Column[int], numbers: list[int]) -> sa.ColumnElement[bool]:
    """`column IN numbers`, written into the statement, since there may be too many for parameters."""
    return column.in_(sa.bindparam("numbers", numbers, expanding=True, literal_execute=True))
