"""The versions of each service that daemons have loaded."""

from collections.abc import Callable, Collection, Iterator, Mapping

import sqlalchemy as sa

from availd.store.misdating import FAR_MS
from availd.store.records import VersionRow
from availd.store.schema import events, meta, runs, shares, versions
from availd.store.store import Store, View, insert_versions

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
    connection: sa.Connection,
    bodies: Mapping[str, str],
    time_ms: int,
    is_gone: Callable[[str], bool],
    *,
    new_share: bool = False,
) -> list[str]:
    """`is_gone` is asked about each recorded service that `bodies` lacks. The caller has taken its turn.

    Shares start one after another. So the new services of a `new_share` are dated as the store's first load,
    whose services cover all the history.
    """
    newest = sa.select(sa.func.max(versions.c.number)).group_by(versions.c.service)
    query = sa.select(versions.c.service, versions.c.number, versions.c.time_ms)
    heads = connection.execute(query.where(versions.c.number.in_(newest))).all()
    wanted = [row.number for row in heads if row.service in bodies or is_gone(row.service)]
    query = sa.select(versions.c.service, versions.c.body).where(_among(versions.c.number, wanted))
    last = {row.service: row.body for row in connection.execute(query.order_by(versions.c.number))}
    changed = [name for name in {**bodies, **last} if bodies.get(name) != last.get(name)]
    # A clock that was set back must not put a version before those that it follows.
    time_ms = max([time_ms, *(row.time_ms for row in heads)])
    first_ms = (
        connection.scalar(sa.select(sa.func.min(versions.c.time_ms))) if new_share and heads else time_ms
    )
    rows = [
        VersionRow(number, time_ms if name in last else first_ms, name, bodies.get(name))
        for number, name in enumerate(changed, 1 + max((row.number for row in heads), default=0))
    ]
    insert_versions(connection, rows)
    return changed


def clocks_ms(view: View, wall_ms: int) -> list[int]:
    """The present by this machine's clock, by the database's, and by the end of the log. Lowest first."""
    log_end_ms = max((run.end_ms for run in view.runs if run.kind == "watch"), default=0)
    return sorted([wall_ms, view.now_ms, log_end_ms])


def mend_versions(store: Store, wall_ms: int) -> int | None:
    """Gives the versions that are dated far ahead of every clock a time in the past, and returns it.

    That is the time at which the clock jumped ahead, if the log shows it, and otherwise the present. A SQLite
    store in which nothing was watched has only this machine's clock, which may itself be behind.
    """
    with store.view() as view:
        now_ms = clocks_ms(view, wall_ms)[-1]
        last = last_version(view.connection) if view.has(versions) else None
        one_clock = store.database.path and all(run.kind != "watch" for run in view.runs)
    if one_clock or not last or last[1] <= now_ms + FAR_MS:
        return None
    ahead = versions.c.time_ms > now_ms + FAR_MS
    first_ahead_ms = sa.select(sa.func.min(versions.c.time_ms)).where(ahead).scalar_subquery()
    jumped = sa.select(runs.c.id).where(runs.c.until_ms + FAR_MS >= first_ahead_ms)
    jump = sa.select(sa.func.max(events.c.time_ms)).where(
        events.c.run.in_(jumped), events.c.reason == "clock_step", events.c.time_ms <= now_ms
    )
    with store.database.reading() as connection:
        jump_ms = connection.execute(jump).scalar()
    with store.database.writing() as connection:
        store.database.take_turn(connection)
        previous_ms = connection.execute(sa.select(sa.func.max(versions.c.time_ms)).where(~ahead)).scalar()
        time_ms: int = max(jump_ms or now_ms, previous_ms or 0)
        connection.execute(versions.update().where(ahead).values(time_ms=time_ms))
        connection.execute(meta.update().values(generation=meta.c.generation + 1))
    return time_ms


def last_version(connection: sa.Connection) -> tuple[int, int] | None:
    """The number and time of the newest row, which change whenever any row is added or lost."""
    query = sa.select(versions.c.number, versions.c.time_ms).order_by(versions.c.number.desc())
    row = connection.execute(query.limit(1)).first()
    return (row.number, row.time_ms) if row else None


def versions_of(connection: sa.Connection, services: Collection[str]) -> Iterator[VersionRow]:
    """The versions of these services, and of all services that have been retired."""
    heads = connection.execute(
        sa.select(versions.c.number, versions.c.service, versions.c.body.is_(None)).order_by(
            versions.c.number
        )
    ).all()
    retired = {service: is_empty for _, service, is_empty in heads}
    wanted = [number for number, service, _ in heads if service in services or retired[service]]
    query = versions.select().where(_among(versions.c.number, wanted)).order_by(versions.c.number)
    return map(VersionRow._make, connection.execute(query))


def _among(column: sa.Column[int], numbers: list[int]) -> sa.ColumnElement[bool]:
    """`column IN numbers`, written into the statement, since there may be too many for parameters."""
    return column.in_(sa.bindparam("numbers", numbers, expanding=True, literal_execute=True))
