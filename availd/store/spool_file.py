"""The file of a spool: a SQLite store that one process has to itself."""

import glob
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store import migrations
from availd.store.database import Database, DiskFull
from availd.store.lease import FileLease
from availd.store.records import Event, Run
from availd.store.schema import meta
from availd.store.sql_ledger import SqlRows
from collector.settings import SecretText


class _SpoolRows(SqlRows):
    def write(self, run: Run, batch: Sequence[Event]) -> None:
        """Migrates an older release's spool first. Until it has to hold events, that release can use it."""
        if batch and (found := migrations.format_of(self._connection)) < migrations.current_format():
            migrations.migrate(self._connection, found)
        super().write(run, batch)


class SqliteSpoolFile:
    def __init__(self, file: Path) -> None:
        """Refuses a file that is another process's, or that this user may not write."""
        self._file = file.resolve()
        self._database = self._connect()
        self._lease: FileLease | None = None
        self._prepared = False
        try:
            with suppress(DiskFull):
                self._lease = FileLease(self._file)
        except StoreError as error:
            raise StoreError(f"The spool cannot be used: {error}") from None

    def _connect(self) -> Database:
        return Database(SecretText(str(self._file)), impatient=True, migrating=False)

    @contextmanager
    def reading_back(self) -> Iterator[SqlRows | None]:
        with closing(self._connect()) as database:
            # In this mode SQLite needs no -shm file, so it can read on a full disk.
            exclusive = "PRAGMA locking_mode = EXCLUSIVE"
            sa.event.listen(database.engine, "connect", lambda new, _: new.execute(exclusive), insert=True)
            exists = database.open(create=False)
            database.verify()
            with database.reading() as connection:
                yield SqlRows(database, connection) if exists else None

    def prepare(self) -> None:
        self._lease = self._lease or FileLease(self._file)
        if not self._prepared:
            self._prepared = self._database.open(create=True)

    @contextmanager
    def transaction(self) -> Iterator[SqlRows]:
        with self._database.writing() as connection:
            # A transaction that changes nothing would succeed on a full disk.
            connection.execute(meta.update().values(generation=1 - meta.c.generation))
            yield _SpoolRows(self._database, connection)

    def set_aside(self) -> str | None:
        if not self._lease or not self._file.is_file():
            return None
        self._database.close()
        self._prepared = False
        aside = f"{self._file}.damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        try:
            for suffix in ("-shm", "-wal", ""):
                with suppress(FileNotFoundError):
                    Path(f"{self._file}{suffix}").rename(aside + suffix)
        except OSError:
            return None
        return aside

    def count_set_aside(self) -> int:
        return len(glob.glob(f"{glob.escape(str(self._file))}.damaged-*Z"))

    def close(self) -> None:
        self._database.close()
        if self._lease:
            self._lease.release()
