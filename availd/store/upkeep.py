"""Backup, the move to another database, and pruning. All are safe while a daemon runs."""

import dataclasses
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from availd.errors import InputError
from availd.store.records import BLIP
from availd.store.rows import insert_events, insert_run
from availd.store.schema import corrections, events, meta, runs, versions
from availd.store.store import (
    Store,
    create_store,
    insert_correction,
    insert_versions,
)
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
        for entry in view.corrections():
            insert_correction(connection, entry)
        # An estimator that was started on the empty store has recorded its services there.
        connection.execute(versions.delete())
        insert_versions(connection, view.versions())
        connection.execute(meta.update().values(generation=meta.c.generation + 1))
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
    counts = runs.c.superseded_ms.is_(None) | (events.c.time_ms < runs.c.superseded_ms)
    is_known = (runs.c.kind == "watch") & counts & (events.c.state != "unknown")
    last_known_ms = sa.func.max(sa.case((is_known, events.c.time_ms))).over(partition_by=events.c.element)
    old = (
        sa.select(events.c.run, events.c.sequence, events.c.time_ms, runs.c.kind)
        .add_columns(latest_first.label("age"), last_known_ms.label("last_known_ms"))
        .join_from(events, runs, events.c.run == runs.c.id)
        .where(events.c.time_ms <= before_ms, events.c.state != BLIP)
        .subquery()
    )
    # In a run that goes on, each element's last event before the cut is kept, because its state still holds.
    is_outdated = (old.c.age > 1) | old.c.run.in_(ended)
    # So is all from its last known state on. Later figures depend on whether an element was ever watched,
    # and on how it was last seen.
    is_last_seen = (old.c.kind == "watch") & (old.c.time_ms >= sa.func.coalesce(old.c.last_known_ms, 0))
    changes = sa.select(old.c.run, old.c.sequence).where(is_outdated & ~is_last_seen)
    blips = sa.select(events.c.run, events.c.sequence).where(
        events.c.time_ms < before_ms, events.c.state == BLIP
    )
    spent = sa.union_all(changes, blips)
    if dry_run:
        with store.database.reading() as connection:
            return connection.execute(sa.select(sa.func.count()).select_from(spent.subquery())).scalar_one()
    with store.database.writing() as connection:
        doomed = sa.tuple_(events.c.run, events.c.sequence).in_(spent)
        deleted = connection.execute(events.delete().where(doomed)).rowcount
        connection.execute(meta.update().values(generation=meta.c.generation + 1))
    return deleted
