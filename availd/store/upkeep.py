"""Backup, and the move to another database. Both are safe while a daemon runs."""

import dataclasses
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from availd.errors import InputError
from availd.process.files import drafted
from availd.store.database import Database, DiskFull
from availd.store.migrations import as_in, format_of, has
from availd.store.rows import insert_events, insert_run
from availd.store.schema import corrections, meta, runs, versions
from availd.store.store import Store, insert_correction, insert_versions
from collector.settings import SecretText


def copy_store(source: Store, destination: Store) -> int:
    """Copies one moment of `source` into an empty store, all or nothing, and counts the events.

    The destination has the source's format, or the present one.
    """
    copied = 0
    with source.view() as view, destination.database.writing() as connection:
        destination.database.take_turn(connection)
        if any(connection.execute(sa.select(each.c.kind).limit(1)).first() for each in (runs, corrections)):
            raise InputError(
                f"{destination.database.name} already holds history. Copy into an empty database."
            )
        in_format = format_of(connection)
        for run in view.runs:
            run_id = insert_run(connection, dataclasses.replace(run, closed=True))
            for batch in view.events(run):
                insert_events(connection, run_id, batch, in_format)
                copied += len(batch)
        if in_format == view.format:
            table = as_in(corrections, in_format)
            for row in view.connection.execute(table.select()):
                connection.execute(table.insert(), row._asdict())
        else:
            for entry in view.corrections():
                insert_correction(connection, entry)
        if has(versions, in_format):
            # An estimator that was started on the empty store has recorded its services there.
            connection.execute(versions.delete())
            insert_versions(connection, list(view.versions()))
        connection.execute(meta.update().values(generation=meta.c.generation + 1))
    return copied


def back_up(source: Store, file: Path) -> int:
    """Copies any store to a new SQLite file, which appears only once it is complete.

    The copy has the store's own format, so that the release that wrote the store can restore it.
    """
    if file.exists():
        raise InputError(f"{file} exists, and a backup overwrites nothing. Choose a new name.")
    with source.view() as view:
        in_format = view.format
    try:
        with drafted(file) as draft, closing(Database(SecretText(str(draft)), migrating=False)) as copy:
            copy.open(create=True, in_format=in_format)
            # With a write-ahead log, a disk that filled up would leave part of the copy in another file.
            copy.maintain("PRAGMA journal_mode = DELETE")
            return copy_store(source, Store(copy))
    except DiskFull:
        raise InputError(f"{file}: cannot write the backup: the disk is full.") from None
    except OSError as error:
        raise InputError(f"{file}: cannot write the backup: {error.strerror}.") from None
