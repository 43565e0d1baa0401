"""Connections and transactions: all that differs between SQLite and PostgreSQL, but for the lease."""

import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from os.path import realpath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa

from availd.errors import StoreError
from availd.formats.location import is_url, postgres_url
from availd.store import migrations
from availd.store.records import milliseconds
from collector.settings import SecretText

LOCK_SPACE = 0x61766C64
"""The first key of availd's advisory locks in PostgreSQL."""

_PASSING_SQLITE_FAULTS = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL", "SQLITE_IOERR")
_LASTING_POSTGRES_FAULTS = re.compile(
    "authentication failed|does not exist|no password|pg_hba|permission denied"
)
_POSTGRES_TIMEOUTS = {
    "connect_timeout": 3,
    "tcp_user_timeout": 5000,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
    "application_name": "availd",
}


class StoreUnavailable(StoreError):
    """A fault that can pass: a lock, a full disk, a server that is down."""


class Database:
    """A store's database, connected on first use. An `impatient` one fails rather than wait for a lock."""

    def __init__(self, location: SecretText, *, impatient: bool = False) -> None:
        if location.problem:
            raise StoreError(f"storage: {location.problem}.")
        text = location.reveal()
        self._impatient = impatient
        self._password: str | None = None
        self._scratch: TemporaryDirectory[str] | None = None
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
        url = _sqlite_url(path, may_be_read_only=not self._impatient and not self._scratch)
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

    def open(self, *, create: bool) -> bool:
        """Migrates the store if it is old. False if there is none and none was to be created."""
        if self.path and not create and not self.path.exists():
            return False
        with self.reading() as connection:
            found = migrations.stored_format(connection, self.name)
        if not found and not create:
            return False
        if self.path and create:
            with self.explained(), self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        if found < migrations.current_format():
            if self.path and not create and not all(map(_is_writable, (self.path, self.path.parent))):
                self._switch_to_copy()
                return True
            self.verify()
            with self.writing() as connection:
                self.take_turn(connection)
                if found:
                    self.check_whole(connection)
                migrations.bring_up_to_date(connection, self.name)
        return True

    def _switch_to_copy(self) -> None:
        """An old store that cannot be written, such as an archived backup, is migrated in a copy."""
        self._scratch = TemporaryDirectory(prefix="availd-")
        copy = Path(self._scratch.name, "copy.db")
        with self.reading() as connection, closing(sqlite3.connect(copy)) as target:
            source = connection.connection.driver_connection
            assert source
            source.backup(target)
        self.engine.dispose()
        self.engine = self._sqlite_engine(copy)
        with self.writing() as connection:
            migrations.bring_up_to_date(connection, self.name)
        # A write must fail as it would on the original, and not vanish with the copy.
        self.engine.dispose()
        sa.event.listen(self.engine, "connect", lambda opened, _: opened.execute("PRAGMA query_only = ON"))

    def verify(self) -> None:
        """Reads every page of a SQLite file, so that nothing is written on top of damage."""
        if self.path and self.path.exists():
            with self.reading() as connection:
                verdict = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar_one()
            if verdict != "ok":
                raise self._corrupt(verdict.splitlines()[-1])

    def close(self) -> None:
        self.engine.dispose()
        if self._scratch:
            self._scratch.cleanup()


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
