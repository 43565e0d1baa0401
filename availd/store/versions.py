"""The versions of each service that daemons have loaded."""

from collections.abc import Mapping

import sqlalchemy as sa

from availd.store.records import VersionRow
from availd.store.schema import versions
from availd.store.store import Store, insert_versions


def record_versions(store: Store, bodies: Mapping[str, str], time_ms: int) -> list[str]:
    """Takes all the services of a configuration, and returns those that are new, changed or gone."""
    newest = sa.select(sa.func.max(versions.c.number)).group_by(versions.c.service)
    with store.database.writing() as connection:
        store.database.take_turn(connection)
        rows = connection.execute(versions.select().where(versions.c.number.in_(newest))).all()
        last = {row.service: row.body for row in rows}
        changed = [name for name in {**bodies, **last} if bodies.get(name) != last.get(name)]
        # A clock that was set back must not put a version before those that it follows.
        time_ms = max([time_ms, *(row.time_ms for row in rows)])
        numbered = enumerate(changed, 1 + max((row.number for row in rows), default=0))
        insert_versions(
            connection, [VersionRow(number, time_ms, name, bodies.get(name)) for number, name in numbered]
        )
    return changed
