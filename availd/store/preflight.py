"""Refusing, at the start, a store that would open but could not be recorded in."""

import os
import pwd
from pathlib import Path

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.database import Database
from availd.store.schema import metadata


def check_fit_to_record(database: Database) -> None:
    if database.path:
        check_writable(database.path)
    else:
        _check_sessions(database)
        _check_privileges(database)


def check_writable(store: Path) -> None:
    """Refuses a file that may not be written. SQLite would open it, and then fail at each commit."""
    for file in (Path(f"{store}{suffix}") for suffix in ("", "-wal", "-shm", ".lock")):
        if os.path.exists(file) and not os.access(file, os.R_OK | os.W_OK, effective_ids=True):
            owner, own = _user(file.stat().st_uid), _user(os.geteuid())
            mend = "Make it writable" if owner == own else f"Run `sudo chown {own} {store}*`"
            raise StoreError(f"{file}: belongs to {owner}, and availd, as {own}, cannot write to it. {mend}.")


def _user(uid: int) -> str:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return str(uid)


def _check_sessions(database: Database) -> None:
    """Refuses a pooler in transaction mode, where a client's server process changes or serves another too."""
    with database.explained(), database.engine.connect() as one, database.engine.connect() as other:
        seen: dict[sa.Connection, set[int]] = {one: set(), other: set()}
        for connection in (one, one, other, other, one, other):
            seen[connection].add(connection.execute(sa.select(sa.func.pg_backend_pid())).scalar_one())
            connection.rollback()
    if len(seen[one]) > 1 or len(seen[other]) > 1 or seen[one] == seen[other]:
        raise StoreError(
            f"{database.name}: this is a pooler in transaction mode, and the lease needs a whole session. "
            "Connect directly, or set `pool_mode = session` for availd's database."
        )


def _check_privileges(database: Database) -> None:
    refused = sa.text(
        "SELECT relname, pg_get_userbyid(relowner), current_user FROM pg_class"
        " WHERE relname = ANY(:names) AND pg_table_is_visible(oid)"
        " AND NOT (has_table_privilege(oid, 'SELECT') AND has_table_privilege(oid, 'INSERT')"
        " AND has_table_privilege(oid, 'UPDATE')) ORDER BY relname"
    )
    with database.reading() as connection:
        if row := connection.execute(refused, {"names": list(metadata.tables)}).first():
            table, owner, own = row
            raise StoreError(
                f"{database.name}: {table} belongs to {owner}, and availd, as {own}, cannot write to it. "
                f"Make {own} the owner of the availd_ tables."
            )
