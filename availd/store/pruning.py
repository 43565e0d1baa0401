"""Deleting old events, and giving their space back. It is safe while a daemon runs.

The events are chosen in two passes over the log, with no sorting, which would need room on the disk. They
are deleted oldest first in small transactions, so a prune that is stopped has only pruned less.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.database import Database, DiskFull
from availd.store.records import BLIP, Event, Run
from availd.store.schema import events, meta, runs
from availd.store.store import Store, View

FIRST_PIECE_EVENTS = 100
LARGEST_PIECE_EVENTS = 20_000
"""A piece is twice as large as the last, up to this, or half as large if the disk had no room for that."""
REWRITE_FRACTION = 0.1
"""PostgreSQL's table is rewritten if this much of it was deleted. Less is left for new events to fill."""

_INCREMENTAL = 2
"""What SQLite's `PRAGMA auto_vacuum` answers for a file that can shrink in place."""
_DELETE = events.delete().where(
    events.c.run == sa.select(runs.c.id).where(runs.c.token == sa.bindparam("token")).scalar_subquery(),
    events.c.sequence >= sa.bindparam("first"),
    events.c.sequence < sa.bindparam("after"),
)


class Pruned(NamedTuple):
    events: int
    freed_bytes: int = 0
    not_shrunk_because: str | None = None


class _Range(NamedTuple):
    """The events of one run from number `first` to before number `after`."""

    token: str
    first: int
    after: int


def prune(store: Store, before_ms: int, *, dry_run: bool = False) -> Pruned:
    """Deletes the events that say nothing about the time from `before_ms` on."""
    database = store.database
    with store.view() as view:
        spent = _spent(view, before_ms)
        stored = (
            0 if database.path else view.count_before({run.token: run.next_sequence for run in view.runs})
        )
    count = sum(each.after - each.first for each in spent)
    if dry_run:
        return Pruned(count)
    size, fault = _size_bytes(database), None
    try:
        _delete(database, spent)
    finally:
        if count:
            with database.writing() as connection:
                connection.execute(meta.update().values(generation=meta.c.generation + 1))
    try:
        _shrink(database, rewrite=count > REWRITE_FRACTION * stored)
    except StoreError as error:
        fault = str(error)
    return Pruned(count, max(size - _size_bytes(database), 0), fault)


def _old_events(view: View, run: Run, before_ms: int) -> Iterator[Event]:
    return (Event(*row) for batch in view.events(run) for row in batch if row[1] <= before_ms)


def _spent(view: View, before_ms: int) -> deque[_Range]:
    # In a run that goes on, each element's last event before the cut is kept, because its state still holds.
    holding: dict[tuple[str, str], tuple[int, int]] = {}
    # So is all from its last known state on. Later figures depend on whether an element was ever watched,
    # and on how it was last seen.
    last_known_ms: dict[str, int] = {}
    for run in view.runs:
        watched, void_ms = run.kind == "watch", math.inf if run.superseded_ms is None else run.superseded_ms
        ended = watched and run.until_ms < before_ms and (run.closed or run.superseded_ms is not None)
        for sequence, time_ms, element, state, *_ in _old_events(view, run, before_ms):
            if state != BLIP and not ended:
                place = time_ms, sequence
                holding[run.token, element] = max(place, holding.get((run.token, element), place))
            if watched and state not in (BLIP, "unknown") and time_ms < void_ms:
                last_known_ms[element] = max(time_ms, last_known_ms.get(element, time_ms))

    spent: deque[_Range] = deque()
    for run in view.runs:
        for sequence, time_ms, element, state, *_ in _old_events(view, run, before_ms):
            if state == BLIP:
                kept = time_ms == before_ms
            else:
                last_seen = run.kind == "watch" and time_ms >= last_known_ms.get(element, 0)
                kept = last_seen or holding.get((run.token, element)) == (time_ms, sequence)
            if not kept:
                follows = spent and (spent[-1].token, spent[-1].after) == (run.token, sequence)
                spent.append(_Range(run.token, spent.pop().first if follows else sequence, sequence + 1))
    return spent


def _delete(database: Database, spent: deque[_Range]) -> None:
    size = FIRST_PIECE_EVENTS
    while piece := _take(spent, size):
        try:
            with database.writing() as connection:
                connection.execute(_DELETE, [each._asdict() for each in piece])
            size = min(2 * size, LARGEST_PIECE_EVENTS)
        except DiskFull:
            if not (size := size // 2):
                raise
            spent.extendleft(reversed(piece))
        if database.path:
            with suppress(DiskFull):
                database.maintain("PRAGMA wal_checkpoint")
                database.maintain("PRAGMA incremental_vacuum")
                database.maintain("PRAGMA wal_checkpoint")


def _take(spent: deque[_Range], count: int) -> list[_Range]:
    """Removes the ranges of the first `count` events, and returns them."""
    piece = []
    while spent and count:
        each = spent.popleft()
        if (cut := each.first + count) < each.after:
            spent.appendleft(each._replace(first=cut))
            each = each._replace(after=cut)
        piece.append(each)
        count -= each.after - each.first
    return piece


def _shrink(database: Database, *, rewrite: bool) -> None:
    if not database.path:
        database.maintain("SET lock_timeout = '10s'", f"VACUUM {'FULL' if rewrite else ''} {events.name}")
        return
    with database.reading() as connection:
        in_place = connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() == _INCREMENTAL
        unused = connection.exec_driver_sql("PRAGMA freelist_count").scalar()
    try:
        if in_place:
            database.maintain("PRAGMA incremental_vacuum")
        elif unused:
            # A file from before version 0.2.0 is rewritten once, and can shrink in place from then on.
            database.maintain("PRAGMA auto_vacuum = INCREMENTAL", "VACUUM")
    finally:
        database.maintain("PRAGMA wal_checkpoint(TRUNCATE)")


def _size_bytes(database: Database) -> int:
    query = f"SELECT pg_total_relation_size('{events.name}')"
    if database.path:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    with database.reading() as connection:
        return int(connection.exec_driver_sql(query).scalar_one())
