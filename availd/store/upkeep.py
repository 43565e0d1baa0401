"""Backup, the move to another database, and pruning. All are safe while a daemon runs."""

import dataclasses
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from availd.errors import InputError
from availd.store.schema import corrections, events, meta, runs
from availd.store.store import Store, create_store, insert_events, insert_run
from collector.settings import SecretText


def copy_store(source: Store, destination: Store) -> int:
    """Copies one moment of `source` into an empty store, all or nothing, and counts the events."""
    copied = 0
    with source.view() as view, destination.database.writing() as connection:
        destination.database.take_turn(connection)
        if any(connection.execute(table.select().limit(1)).first() for table in (runs, corrections)):
            raise InputError(
                f"{destination.database.name} already holds history. Copy into an empty database."
            )
        for run in view.runs:
            run_id = insert_run(connection, dataclasses.replace(run, closed=True))
            for batch in view.events(run):
                insert_events(connection, run_id, batch)
                copied += len(batch)
        if entries := view.corrections():
            connection.execute(corrections.insert(), [dataclasses.asdict(entry) for entry in entries])
    return copied


def back_up(source: Store, file: Path) -> int:
    """Copies any store to a new SQLite file, which appears only once it is complete."""
    if file.exists():
        raise InputError(f"{file} exists, and a backup overwrites nothing. Choose a new name.")
    try:
        with TemporaryDirectory(dir=file.parent, prefix=f".{file.name}.") as folder:
            partial = Path(folder, file.name)
            with create_store(SecretText(str(partial))) as destination:
                copied = copy_store(source, destination)
            partial.rename(file)
    except OSError as error:
        raise InputError(f"{file}: cannot write the backup: {error.strerror}.") from None
    return copied


def prune(store: Store, before_ms: int, *, dry_run: bool = False) -> int:
    """Deletes the events that say nothing about the time from `before_ms` on, and counts them."""
    ended = sa.select(runs.c.id).where(
        runs.c.kind == "watch", runs.c.until_ms < before_ms, runs.c.closed | runs.c.superseded_ms.is_not(None)
    )
    latest_first = sa.func.row_number().over(
        partition_by=(events.c.run, events.c.element),
        order_by=(events.c.time_ms.desc(), events.c.sequence.desc()),
    )
    old = (
        sa.select(events.c.run, events.c.sequence, latest_first.label("age"))
        .where(events.c.time_ms <= before_ms)
        .subquery()
    )
    # Each element's last event before the cut is kept, because its state holds beyond it.
    spent = sa.select(old.c.run, old.c.sequence).where((old.c.age > 1) | old.c.run.in_(ended))
    if dry_run:
        with store.database.reading() as connection:
            return connection.execute(sa.select(sa.func.count()).select_from(spent.subquery())).scalar_one()
    with store.database.writing() as connection:
        doomed = sa.tuple_(events.c.run, events.c.sequence).in_(spent)
        deleted = connection.execute(events.delete().where(doomed)).rowcount
        connection.execute(meta.update().values(generation=meta.c.generation + 1))
    return deleted
