import dataclasses
import errno
import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from availd.analysis.evidence import STATE_NAMES
from availd.store import event_cache
from availd.store.event_cache import Cache
from availd.store.mirror import Mirror
from availd.store.pruning import prune
from availd.store.records import BLIP, Event, Run, Scope, Tail
from availd.store.rows import insert_events, insert_run
from availd.store.schema import events, meta, runs
from availd.store.store import View, create_store
from collector.settings import SecretText
from tests.support.store import NOW, watch

NAMES = ["a", "b", "c", "old", "é\n"]


@pytest.fixture(autouse=True)
def cache_short_logs(monkeypatch, tmp_path):
    monkeypatch.setattr("availd.store.mirror.CACHE_AFTER_EVENTS", 5)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def read(monkeypatch):
    """Reads with a new mirror, holds it to one that has no cache, and counts the events that it fetched."""
    fetched, plain_events = [], View.events

    def counted(*arguments):
        for batch in plain_events(*arguments):
            fetched.extend(batch)
            yield batch

    monkeypatch.setattr(View, "events", counted)

    def read(store, only=None):
        with monkeypatch.context() as patch:
            patch.setattr("availd.store.mirror.CACHE_AFTER_EVENTS", 10**9)
            expected = contents(store, Mirror(only))
        fetched.clear()
        with monkeypatch.context() as patch:
            patch.setattr("availd.store.event_arrays.MOST_LOOSE_ROWS", 3)
            patch.setattr("availd.store.event_arrays.ROWS_PER_SLICE", 4)
            patch.setattr("estimator.history.timeline.ROWS_PER_SLICE", 7)
            assert contents(store, Mirror(only)) == expected
        return len(fetched)

    return read


def contents(store, mirror):
    mirror.read(store, NOW)
    record = mirror.record(["b", "a"], {"old": "a"}, NOW)
    history, blips = record.history, record.blips
    return (
        record.names,
        [column.tolist() for column in (history.offsets, history.time, history.state)],
        [(record.remarks[ref], ref in record.imported) for ref in history.ref.tolist()],
        None if blips is None else sorted(zip(blips.element, blips.start, blips.end, strict=True)),
    )


def filled(store, count=20):
    return watch(store, 0, 50, [(at, "ab"[at % 2], STATE_NAMES[1 + at % 3]) for at in range(count)])


def cache_file(store):
    return Cache(store.database, None).file


def dump(store):
    with store.database.reading() as connection:
        return {table: connection.execute(table.select()).mappings().all() for table in (meta, runs, events)}


def restore(store, dumped):
    with store.database.writing() as connection:
        for table, rows in dumped.items():
            connection.execute(table.delete())
            if rows:
                connection.execute(table.insert(), list(map(dict, rows)))


def execute(store, statement):
    with store.database.writing() as connection:
        connection.execute(statement)


def add_fill(store, batch, heard_ms):
    fill = Run("fill", "test", 0, 50_000, token="x/restored", next_sequence=len(batch), heard_ms=heard_ms)
    with store.database.writing() as connection:
        insert_events(connection, insert_run(connection, fill), batch)


@pytest.mark.parametrize("seed", range(4))
def test_whatever_happens_to_the_store_the_cache_gives_what_the_log_gives(store, read, seed):
    draw, backups, running, spared = random.Random(seed), [dump(store)], Mirror(), 0

    def changes(first, step):
        # Whole seconds, so that runs often speak at the same instant.
        for number in range(first, first + draw.randint(1, 12)):
            state = draw.choice([*STATE_NAMES, BLIP])
            reason, flags = draw.choice(["", "timeout", "removed"]), "500" if state == BLIP else ""
            yield Event(
                number, (3 * step + draw.randint(0, 5)) * 1000, draw.choice(NAMES), state, reason, flags
            )

    for step in range(40):
        with store.view() as view:
            watches = [run for run in view.runs if run.kind == "watch"]
            imports = [run for run in view.runs if run.kind == "import"]
        action = draw.choice(["go on"] * 5 + ["begin", "import", "withdraw", "prune", "back up", "restore"])
        if action == "go on" and watches:
            run = draw.choice(watches[-3:])
            store.append(run, list(changes(run.next_sequence, step)))
        elif action in ("go on", "begin"):
            run = Run("watch", "test", 3000 * step, 3000 * step, Scope(draw.choice("NS")), closed=True)
            store.append(run, list(changes(0, step)))
        elif action == "import":
            rows = [each for each in changes(0, draw.randint(0, step)) if each.state != BLIP]
            store.add_import("file", [(each.time_ms / 1000, *each[2:5], ()) for each in rows])
        elif action == "withdraw" and imports and not imports[-1].superseded_ms:
            store.withdraw_import(len(imports))
        elif action == "prune":
            prune(store, 3000 * draw.randint(0, step))
        elif action == "back up":
            backups.append(dump(store))
        elif action == "restore":
            restore(store, draw.choice(backups[-2:]))
        # Steps are skipped, so that a store can go back and then forward another way unseen.
        if draw.random() < 0.2:
            running.read(store, NOW)
        elif draw.random() < 0.7:
            spared += read(store) < len(dump(store)[events])
            read(store, {"a", "old", "c"})
    assert spared >= 3


def test_a_second_reader_fetches_only_the_events_since(store, read):
    run = filled(store)
    assert read(store) == 20
    store.append(run, [Event(20, 30_000, "a", "down")])
    assert read(store) == 1
    store.append(run, [Event(number, 31_000, "b", "up") for number in range(21, 25)])
    assert [read(store), read(store)] == [5, 0]


def test_a_short_log_gets_no_cache(store, read):
    filled(store, 4)
    read(store)
    assert not cache_file(store).exists()


def test_a_withdrawn_import_stops_counting_without_a_new_reading(store, read):
    store.add_import("file", [(at, "c", STATE_NAMES[at % 3], "", ()) for at in range(10)])
    read(store)
    store.withdraw_import(1)
    assert read(store) == 0


def test_a_damaged_cache_is_replaced(store, read):
    filled(store)
    read(store)
    file, draw = cache_file(store), random.Random(0)
    good = file.read_bytes()
    places = [0, 4, len(good) - 1, *draw.sample(range(len(good)), 10)]
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in places]
    for damaged in (*flipped, *(good[:at] for at in places), good + b"\0", bytes(len(good)), bytes(4)):
        file.write_bytes(damaged)
        assert [read(store), read(store)] == [20, 0]


def test_a_cache_of_another_version_is_replaced(store, read, monkeypatch):
    filled(store)
    read(store)
    monkeypatch.setattr(event_cache, "__version__", "another")
    assert [read(store), read(store)] == [20, 0]


def test_a_cache_of_another_store_or_of_other_elements_is_replaced(store, read, tmp_path):
    filled(store)
    read(store, {"a"})
    with create_store(SecretText(str(tmp_path / "other.db"))) as other:
        filled(other)
        read(other)
    for foreign in (cache_file(other), Cache(store.database, frozenset("a")).file):
        shutil.copy(foreign, cache_file(store))
        assert read(store) == 20


@pytest.mark.parametrize(
    "edit",
    [events.delete().where(events.c.sequence == 402), events.update().values(element="renamed")],
    ids=["one lost in a salvage", "all edited by hand"],
)
def test_events_that_change_behind_availds_back_are_noticed(store, read, edit):
    filled(store, 1000)
    read(store)
    execute(store, edit)
    assert read(store) >= 999


def test_a_fill_that_is_written_anew_after_a_restore_is_noticed(store, read):
    batch, before = [Event(at, at, "a", STATE_NAMES[1 + at % 2]) for at in range(1000)], dump(store)
    add_fill(store, batch, heard_ms=1)
    read(store)
    restore(store, before)
    batch[402] = batch[402]._replace(state="shut")
    add_fill(store, batch, heard_ms=2)
    assert read(store) == 1000


def test_events_that_the_store_has_yet_to_take_are_not_cached(store, read):
    run, mirror = dataclasses.replace(filled(store), closed=False), Mirror()
    mirror.read(store, NOW)
    mirror.follow(Tail(run, [Event(20, 30_000, "a", "down")]))
    store.add_import("file", [(at, "c", "up", "", ()) for at in range(10)])
    mirror.read(store, NOW)
    assert read(store) == 10


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS, "nearly full", "a folder"])
def test_a_cache_that_cannot_be_written_leaves_nothing_behind(store, read, monkeypatch, fault):
    def fail(*_, **__):
        raise OSError(fault, os.strerror(fault))

    filled(store)
    file = cache_file(store)
    if fault == errno.ENOSPC:
        monkeypatch.setattr(np, "save", fail)
    elif fault == errno.EROFS:
        monkeypatch.setattr("tempfile.mkstemp", fail)
    elif fault == "nearly full":
        monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=500))
    else:
        file.mkdir(parents=True)
    assert [read(store), read(store)] == [20, 20]
    assert not list(file.parent.glob(".*"))


def test_readers_at_once_all_get_the_log(store, read):
    filled(store, 300)
    expected = contents(store, Mirror())

    def again(_):
        cache_file(store).unlink(missing_ok=True)
        return [contents(store, Mirror()) for _ in range(2)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(again, range(16))) == [[expected, expected]] * 16
    read(store)
    assert read(store) == 0


def test_drafts_and_the_caches_of_old_shares_do_not_pile_up(store, read):
    filled(store)
    read(store)
    file = cache_file(store)
    file.unlink()
    file.with_name(f".{file.name}.abcdefgh").touch()
    read(store)
    for number in range(event_cache.MOST_FILES + 3):
        read(store, {"a", str(number)})
    assert len(list(file.parent.glob(f"*{file.name}*"))) == 1 + event_cache.MOST_FILES


def test_the_cache_is_as_private_as_its_store_and_does_not_say_where_that_is(store, read, location):
    filled(store)
    if path := store.database.path:
        path.chmod(0o640)
    read(store)
    assert cache_file(store).stat().st_mode & 0o777 == (0o640 if path else 0o600)
    assert location.reveal().rpartition("/")[2].encode() not in cache_file(store).read_bytes()
