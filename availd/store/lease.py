"""The right to record a scope's elements: a file lock for SQLite, an advisory lock for PostgreSQL."""

import errno
import fcntl
import os
import time
import zlib
from pathlib import Path
from typing import Protocol

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.database import LOCK_SPACE, Database, DiskFull
from availd.store.lock_file import lock_file, try_lock
from availd.store.preflight import check_writable
from availd.store.records import Scope
from availd.store.schema import runs

LEASE_SECONDS = 7
"""PostgreSQL ends a session that has been silent for this long, which frees its lock."""


class Lease(Protocol):
    def hold(self) -> bool:
        """Takes or renews the lease. False while someone else has it."""

    def release(self) -> None: ...


class FileLease:
    """A file lock, taken at once or refused.

    The kernel frees it when its process ends, however that happens.
    """

    def __init__(self, store: Path) -> None:
        self._store = store
        check_writable(store)
        self._descriptor = self._take()
        self._inode: int | None = None

    def _take(self) -> int:
        try:
            descriptor = os.open(lock_file(self._store), os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise DiskFull(f"{self._store}: {error.strerror}") from None
            raise StoreError(
                f"{self._store}: {error.strerror}. Its folder must exist and be writable."
            ) from None
        # Readers hold the lock for an instant, to see whether a daemon has it.
        for _ in range(10):
            if try_lock(descriptor, fcntl.LOCK_EX):
                return descriptor
            time.sleep(0.05)
        os.close(descriptor)
        raise StoreError(f"{self._store}: another availd is recording here. Stop it, or use another file.")

    def hold(self) -> bool:
        """Checks that the store and its lock are in place, since writes to a deleted file still succeed."""
        inode = _inode(self._store)
        self._inode = self._inode or inode
        if inode != self._inode:
            raise StoreError(
                f"{self._store}: the file was removed or replaced. Put it back, or restart availd."
            )
        if _inode(lock_file(self._store)) != os.fstat(self._descriptor).st_ino:
            stale, self._descriptor = self._descriptor, self._take()
            os.close(stale)
        return True

    def release(self) -> None:
        os.close(self._descriptor)


def _inode(file: Path) -> int | None:
    try:
        return file.stat().st_ino
    except OSError:
        return None


class AdvisoryLease:
    """A session lock, on a connection that the server ends when its holder dies, freezes or is cut off."""

    def __init__(self, database: Database, scope: Scope) -> None:
        self._database = database
        self._scope = scope
        self._connection: sa.Connection | None = None

    def hold(self) -> bool:
        with self._database.explained():
            if self._connection:
                try:
                    self._connection.execute(sa.select(1))
                    return True
                except sa.exc.DBAPIError:
                    self.release()
            with self._database.engine.connect() as connection:
                if _is_contested(connection, self._scope):
                    return False
            return self._take()

    def _take(self) -> bool:
        connection = self._connection = self._database.engine.connect()
        try:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.exec_driver_sql(f"SET idle_session_timeout = '{LEASE_SECONDS}s'")
            if connection.execute(
                sa.select(sa.func.pg_try_advisory_lock(LOCK_SPACE, _key(self._scope)))
            ).scalar():
                return True
        except BaseException:
            self.release()
            raise
        self.release()
        return False

    def release(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.invalidate()
            connection.close()


def _key(scope: Scope) -> int:
    return zlib.crc32(repr((scope.site, scope.shard, scope.shards)).encode()) % (2**31 - 1) + 1


def _is_contested(connection: sa.Connection, scope: Scope) -> bool:
    """Whether this scope is held, or one that overlaps it, as when a site is being resharded."""
    known = connection.execute(sa.select(runs.c.site, runs.c.shard, runs.c.shards).distinct())
    rivals = {_key(other) for other in [scope, *(Scope(*row) for row in known)] if other.overlaps(scope)}
    held = sa.text(
        "SELECT objid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = :space"
        " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    )
    return not rivals.isdisjoint(connection.execute(held, {"space": LOCK_SPACE}).scalars())
