"""Connections and transactions: all that differs between SQLite and PostgreSQL, but for the lease."""

import logging
import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from os.path import realpath
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from availd.errors import StoreError
from availd.formats.location import is_url, postgres_url
from availd.process.files import copy_permissions, drafted
from availd.store import migrations
from availd.store.lock_file import keeping_daemons_out
from availd.store.records import milliseconds
from availd.version import __version__
from collector.settings import SecretText

LOCK_SPACE = 0x61766C64
"""The first key of availd's advisory locks in PostgreSQL."""

_PASSING_SQLITE_FAULTS = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_IOERR")
_FULL_SQLITE_DISK = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_WRITE")
_LASTING_POSTGRES_FAULTS = re.compile(
    "authentication failed|does not exist|no password|pg_hba|permission denied"
)
_POSTGRES_TIMEOUTS = {
    "connect_timeout": 3,
    "tcp_user_timeout": 5000,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
    "application_name": f"availd {__version__}",
}
_OTHER_RELEASE = sa.text(
    "SELECT coalesce(host(client_addr), 'its own machine') FROM pg_stat_activity"
    " WHERE datname = current_database() AND pid <> pg_backend_pid() AND ("
    " application_name ~ '^availd( |$)' AND application_name <> :own"
    " OR pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = :space AND objid <> 0))"
).bindparams(own=_POSTGRES_TIMEOUTS["application_name"], space=LOCK_SPACE)
"""Where the sessions come from that name another version, or that hold a lease."""

log = logging.getLogger("availd.store")


class StoreUnavailable(StoreError):
    """A fault that can pass: a lock, a full disk, a server that is down."""


class DiskFull(StoreUnavailable):
    """The disk of a SQLite file has no room, or its user's quota has none."""


class Database:
    """A store's database, connected on first use. An `impatient` one fails rather than wait for a lock.

    Reading never changes the format. The first write after `open` migrates an old store, unless `migrating`
    is false, which suits those who write only to the tables that every format has.
    """

    def __init__(self, location: SecretText, *, impatient: bool = False, migrating: bool = True) -> None:
        if location.problem:
            raise StoreError(f"storage: {location.problem}.")
        text = location.reveal()
        self.has_file_lease = False
        """Whether the daemon that records to this SQLite file is this process."""
        self._impatient, self._migrating = impatient, migrating
        self._outdated = False
        self._password: str | None = None
        self.path: Path | None = None if is_url(text) else Path(realpath(text))
        if self.path:
            self.name = str(self.path)
            self.engine = self._sqlite_engine(self.path)
        else:
            url = _engine_url(text)
            self._password = url.password
            hosts = (
                ",".join(url.normalized_query.get("host", ()))
                or f"{url.host or ''}{f':{url.port}' if url.port else ''}"
            )
            self.name = f"postgresql://{hosts}/{url.database or ''}"
            timeouts = {key: value for key, value in _POSTGRES_TIMEOUTS.items() if key not in url.query}
            try:
                self.engine = sa.create_engine(url, connect_args=timeouts, pool_pre_ping=True)
            except ImportError:
                raise StoreError("storage: PostgreSQL needs availd's `postgres` extra. Install it.") from None
            sa.event.listen(self.engine, "connect", _set_up_postgres)

    def _sqlite_engine(self, path: Path) -> sa.Engine:
        url = _sqlite_url(path, may_be_read_only=not self._impatient)
        engine = sa.create_engine(url, connect_args={"timeout": 1 if self._impatient else 30})
        sa.event.listen(engine, "connect", _set_up_sqlite)
        return engine

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns the drivers' errors into ours."""
        try:
            yield
        except sa.exc.DBAPIError as error:
            raise self._explain(error.orig or error) from None
        except (sqlite3.Error, sa.exc.SQLAlchemyError) as error:
            raise self._explain(error) from None

    def _explain(self, error: BaseException) -> StoreError:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        if self._password:
            cause = cause.replace(self._password, "<secret>")
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return self._corrupt(cause)
        if code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            return StoreError(f"{self.name}: {cause}. Its folder must exist and be writable.")
        if code.startswith(_FULL_SQLITE_DISK):
            return DiskFull(f"{self.name}: {cause}")
        passing = (
            code.startswith(_PASSING_SQLITE_FAULTS)
            if self.path
            else not _LASTING_POSTGRES_FAULTS.search(cause)
        )
        return (StoreUnavailable if passing else StoreError)(f"{self.name}: {cause}")

    def _corrupt(self, cause: str) -> StoreError:
        return StoreError(
            f"{self.name}: the store is corrupt ({cause}). It is untouched. Restore a backup, or move "
            "the file aside and salvage it with sqlite3's `.recover`."
        )

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees one moment of the store."""
        with self.explained(), self.engine.connect() as connection:
            snapshot = "BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            connection.exec_driver_sql(snapshot)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        if self._outdated:
            self._migrate()
        with self._transaction() as connection:
            yield connection

    def maintain(self, *statements: str) -> None:
        """Runs statements that cannot be part of a transaction, such as VACUUM."""
        with self.explained(), self.engine.connect() as connection:
            if isinstance(driver := connection.connection.driver_connection, sqlite3.Connection):
                driver.executescript(";".join(statements))
            else:
                for statement in statements:
                    connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(statement)
                    connection.commit()

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with self.explained(), self.engine.begin() as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif self._impatient:
                # A collector that freezes in mid-transaction must not hold up its successor.
                connection.exec_driver_sql(
                    "SET LOCAL idle_in_transaction_session_timeout = '5s'; SET LOCAL lock_timeout = '2s'"
                )
            yield connection

    def check_whole(self, connection: sa.Connection) -> None:
        """Refuses a store that is being restored.

        pg_restore drops the keys first and makes them last, and a row written in between could break it.
        """
        keys = "SELECT num_nulls(to_regclass('availd_events_pkey'), to_regclass('availd_runs_token_key'))"
        if not self.path and connection.exec_driver_sql(keys).scalar():
            raise StoreUnavailable(f"{self.name}: its tables or their keys are missing, as during a restore")

    def take_turn(self, connection: sa.Connection) -> None:
        """Waits for other transactions that have taken a turn. In SQLite every writer does."""
        if not self.path:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(LOCK_SPACE, 0)))

    def now_ms(self, connection: sa.Connection) -> int:
        """The time by the database's clock, which all its clients can agree on."""
        if self.path:
            return milliseconds(time.time())
        seconds = connection.execute(sa.select(sa.extract("epoch", sa.func.clock_timestamp()))).scalar_one()
        return milliseconds(float(seconds))

    def open(self, *, create: bool, in_format: int | None = None) -> bool:
        """False if there is no store and none was to be created. With `create`, it is ready for writes."""
        if self.path and not create and not self.path.exists():
            return False
        with self.reading() as connection:
            found = migrations.stored_format(connection, self.name)
        self._outdated = self._migrating and 0 < found < migrations.current_format()
        if not create:
            return bool(found)
        if self._outdated:
            self._migrate()
        if self.path:
            # Only a file that is still empty can take up auto_vacuum, with which `prune` shrinks it.
            shrinkable = () if found else ("PRAGMA auto_vacuum = INCREMENTAL",)
            self.maintain(*shrinkable, "PRAGMA journal_mode = WAL")
        if not found:
            with self._transaction() as connection:
                self.take_turn(connection)
                if not migrations.stored_format(connection, self.name):
                    migrations.create(connection, in_format or migrations.current_format())
        return True

    def _migrate(self) -> None:
        """Brings the store up to date in one transaction, unless an older availd is using it."""
        self.verify()
        current = migrations.current_format()
        with ExitStack() as stack, self._transaction() as connection:
            self.take_turn(connection)
            found = migrations.stored_format(connection, self.name)
            if 0 < found < current:
                self.check_whole(connection)
                if user := self._older_user(connection, stack):
                    raise StoreError(
                        f"{self.name}: {user}. This one ({__version__}) must migrate the store from format "
                        f"{found} to {current} before it writes, which would break the older one. Stop that "
                        "first. The store is untouched."
                    )
                copy = self.path and self._keep_copy(self.path, found)
                migrations.migrate(connection, found)
        self._outdated = False
        if 0 < found < current:
            log.warning(
                "Migrated %s from format %d to %d, which older releases cannot use. To go back, restore %s",
                *(self.name, found, current, copy or "a backup from before now"),
            )

    def _older_user(self, connection: sa.Connection, stack: ExitStack) -> str | None:
        """Who still uses an old store. A daemon of this release would have migrated it."""
        if not self.path:
            host = connection.execute(_OTHER_RELEASE).scalar()
            return f"an older availd is connected, from {host}" if host else None
        free = self.has_file_lease or stack.enter_context(keeping_daemons_out(self.path))
        return None if free else "an older availd is recording here"

    def _keep_copy(self, path: Path, found: int) -> Path:
        copy = Path(f"{path}.format-{found}")
        try:
            with drafted(copy) as draft:
                with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(draft)) as target:
                    source.backup(target)
                copy_permissions(path, draft)
        except (OSError, sqlite3.Error) as error:
            raise StoreError(
                f"{self.name}: the store must be migrated, and a copy cannot be kept first as {copy.name}: "
                f"{getattr(error, 'strerror', error)}. Make room for it. The store is untouched."
            ) from None
        return copy

    def verify(self) -> None:
        """Reads every page of a SQLite file, so that nothing is written on top of damage."""
        if self.path and self.path.exists():
            with self.reading() as connection:
                verdict = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar_one()
            if verdict != "ok":
                raise self._corrupt(verdict.splitlines()[-1])

    def close(self) -> None:
        self.engine.dispose()


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK)


def _sqlite_url(path: Path, *, may_be_read_only: bool) -> sa.URL:
    """The URL of a SQLite store.

    Reading in WAL mode needs files beside the store. Where there are none, nothing is writing to it.
    """
    if (
        may_be_read_only
        and not _is_writable(path.parent)
        and path.exists()
        and not Path(f"{path}-wal").exists()
    ):
        return sa.URL.create("sqlite", database=path.as_uri(), query={"uri": "true", "immutable": "1"})
    return sa.URL.create("sqlite", database=str(path))


def _set_up_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA synchronous = FULL")


def _set_up_postgres(connection: Any, _: Any) -> None:
    """Turns prepared statements off behind a pooler, which may lose them.

    A pooler shows itself by making up the process number that it tells a client.
    """
    (process,) = connection.execute("SELECT pg_backend_pid()").fetchone()
    connection.rollback()
    if process != connection.info.backend_pid:
        connection.prepare_threshold = None


def _engine_url(text: str) -> sa.URL:
    try:
        parts = postgres_url(text)
    except ValueError as error:
        raise StoreError(f"storage: {error}.") from None
    query: dict[str, str] = dict(parts.options)
    host, port = parts.servers[0]
    if len(parts.servers) > 1:
        # Without this the first server that answers is taken, even if it is a replica.
        query.setdefault("target_session_attrs", "read-write")
        query["host"] = ",".join(host for host, _ in parts.servers)
        query["port"] = ",".join(str(port or 5432) for _, port in parts.servers)
        host, port = "", None
    return sa.URL.create(
        "postgresql+psycopg", parts.user, parts.password, host or None, port, parts.database, query
    )
