"""One suite for SQLite and PostgreSQL."""

import dataclasses
import re
import sqlite3
from pathlib import Path

import pytest
import sqlalchemy as sa

from availd.analysis.elements.events import event_rows
from availd.errors import InputError, StoreError
from availd.results.estimates import LoggedEvent
from availd.store import migrations, schema
from availd.store.database import Database, StoreUnavailable
from availd.store.pruning import prune
from availd.store.records import Correction, Event, Run
from availd.store.store import create_store, find_store
from availd.store.upkeep import back_up, copy_store
from availd.store.versions import record_versions
from collector.settings import SecretText
from tests.support.postgres import PASSWORD
from tests.support.processes import free_port
from tests.support.store import evidence, log, watch

FORMATS = Path(__file__).parent / "formats"


def test_states_end_with_the_last_heartbeat(store):
    watch(store, 0, 50, [(1, "a", "up"), (10, "a", "down")])
    assert log(store) == [(1, "a", "up"), (10, "a", "down"), (50, "a", "unknown")]


def test_a_delivery_can_be_repeated(store):
    run = Run("watch", "test", 0, 9000, closed=True)
    events = [Event(number, 1000 * number, "a", state) for number, state in enumerate(["up", "down", "up"])]
    for batch in (events[:2], events[:2], events[1:], events):
        store.append(run, batch)
    assert [state for _, _, state in log(store)] == ["up", "down", "up", "unknown"]


def test_a_superseded_run_counts_only_until_its_successor_starts(store):
    old = watch(store, 0, 10, [(1, "a", "up")], "north", closed=False)
    watch(store, 20, 60, [(21, "a", "up"), (30, "a", "down"), (40, "a", "up")], "north")
    watch(store, 5, 60, [(6, "b", "up")], "south")
    seen_meanwhile = [(12, "down"), (14, "up"), (31, "down"), (41, "up")]
    late = [Event(1 + number, time * 1000, "a", state) for number, (time, state) in enumerate(seen_meanwhile)]
    assert store.append(dataclasses.replace(old, until_ms=50_000), late).superseded_ms == 20_000
    assert [(time, state) for time, name, state in log(store) if name == "a"] == [
        *[(1, "up"), (12, "down"), (14, "up"), (20, "unknown")],
        *[(21, "up"), (30, "down"), (40, "up"), (60, "unknown")],
    ]


def test_an_import_fills_only_what_was_not_observed(store):
    watch(store, 10, 20, [(10, "a", "up")])
    store.add_import("file", [(0, "a", "down", "", ()), (30, "a", "unknown", "", ())])
    assert log(store) == [(0, "a", "down"), (10, "a", "up"), (20, "a", "down"), (30, "a", "unknown")]


def test_an_import_that_fails_leaves_nothing(store, monkeypatch):
    def rows():
        yield from ((time, "a", "up", "", ()) for time in range(5))
        raise InputError("bad row")

    monkeypatch.setattr("availd.store.store.BATCH_ROWS", 2)
    with pytest.raises(InputError):
        store.add_import("file", rows())
    assert log(store) == []


def test_names_stay_text(store):
    name = "'); DROP TABLE availd_events; -- %s :x ü"
    watch(store, 0, 5, [(1, name, "up")], site=name)
    assert log(store)[0] == (1, name, "up")


def test_a_false_mark_keeps_the_original_and_can_be_withdrawn(store):
    watch(store, 0, 50, [(1, "a", "up"), (10, "a", "down", "timeout"), (20, "a", "up")])
    number = store.add_correction(Correction("false", ("a",), ((10_000, 20_000),)))[0].number
    assert list(event_rows(evidence(store)))[1] == LoggedEvent(
        10, "a", "down", "timeout", ("false",), loss=1.0
    )
    assert 2 not in evidence(store).history.state
    store.withdraw(number)
    assert list(event_rows(evidence(store)))[1].flags == ()
    with pytest.raises(InputError, match="No correction 1 is in force"):
        store.withdraw(number)


def test_reading_creates_no_store(location, tmp_path):
    for _ in range(2):
        with find_store(location) as found:
            assert found is None
    assert list(tmp_path.iterdir()) == []


def fill(store):
    watch(store, 0, 15, [(1, "a", "up"), (2, "b", "down")])
    watch(
        store,
        20,
        90,
        [(21, "a", "up"), (21, "b", "up"), (30, "a", "down", "503"), (40, "a", "up"), (70, "a", "shut")],
    )
    store.add_import("file", [(0, "c", "up", "", ()), (5, "c", "down", "", ()), (80, "c", "unknown", "", ())])
    store.add_correction(Correction("false", ("a",), ((30_000, 40_000),), "the monitor's switch"))


def contents(store):
    with store.view() as view:
        return list(event_rows(evidence(store))), view.corrections()


def test_only_changed_versions_are_recorded_and_a_backup_keeps_them(store, tmp_path):
    assert record_versions(store, {"a": "1", "b": "1"}, 10) == ["a", "b"]
    assert record_versions(store, {"a": "1", "b": "1"}, 20) == []
    assert record_versions(store, {"a": "2"}, 5) == ["a", "b"]
    assert record_versions(store, {"a": "2"}, 30) == []
    prune(store, 100)
    back_up(store, tmp_path / "copy.db")
    with find_store(SecretText(str(tmp_path / "copy.db"))) as copy, copy.view() as view:
        assert list(view.versions()) == [
            (1, 10, "a", "1"),
            (2, 10, "b", "1"),
            (3, 10, "a", "2"),
            (4, 10, "b", None),
        ]


def test_a_backup_is_a_store_with_the_same_contents(store, tmp_path):
    fill(store)
    assert back_up(store, tmp_path / "copy.db") == 10
    with find_store(SecretText(str(tmp_path / "copy.db"))) as copy:
        assert contents(copy) == contents(store)
    with pytest.raises(InputError, match="overwrites nothing"):
        back_up(store, tmp_path / "copy.db")


def test_a_sqlite_store_moves_whole_into_an_empty_one(store, tmp_path):
    with create_store(SecretText(str(tmp_path / "old.db"))) as old:
        fill(old)
        copy_store(old, store)
        assert contents(store) == contents(old)
        with pytest.raises(InputError, match="already holds history"):
            copy_store(old, store)
    watch(store, 100, 110, [(101, "a", "up")])
    assert log(store)[-2] == (101, "a", "up")


def test_pruning_leaves_later_time_as_it_was(store):
    def since_the_cut():
        history = evidence(store).history
        names = evidence(store).names
        window = history.window(None, 50, 100)
        return sorted(
            zip([names[number] for number in window.element], window.time, window.state, strict=True)
        )

    fill(store)
    before = since_the_cut()
    assert prune(store, 50_000, dry_run=True).events == prune(store, 50_000).events == 5
    assert since_the_cut() == before
    assert log(store)[0] == (5, "c", "down")


def load_dump(location, version):
    database = Database(location)
    with database.writing() as connection:
        script = (FORMATS / f"{version}.{connection.dialect.name}.sql").read_text()
        for statement in filter(str.strip, script.split(";\n")):
            connection.exec_driver_sql(statement)
    database.close()


@pytest.mark.parametrize("version", range(1, migrations.current_format() + 1))
def test_a_store_written_in_each_format_opens_whole(location, version, tmp_path):
    """Each dump holds what `fill` wrote under that format. Never regenerate one: add the next."""
    load_dump(location, version)
    with find_store(location) as old, create_store(SecretText(str(tmp_path / "new.db"))) as new:
        fill(new)
        assert contents(old)[0] == contents(new)[0]
        assert [entry.text for entry in contents(old)[1]] == ["the monitor's switch"]
        watch(old, 100, 110, [(101, "a", "up")])


def test_a_corrupt_store_is_not_migrated(tmp_path):
    path = tmp_path / "old.db"
    load_dump(SecretText(str(path)), 1)
    damaged = path.read_bytes()[:-4096] + b"\xff" * 4096
    path.write_bytes(damaged)
    with pytest.raises(StoreError, match="corrupt"), create_store(SecretText(str(path))):
        pass
    untouched = path.read_bytes() == damaged
    assert untouched


def test_migrations_run_once_and_all_or_nothing(location, monkeypatch):
    def add_column(connection):
        connection.exec_driver_sql("ALTER TABLE availd_meta ADD COLUMN added INTEGER")

    def fail(connection):
        connection.exec_driver_sql("SELECT missing FROM availd_meta")

    load_dump(location, migrations.current_format())
    released = list(migrations.MIGRATIONS)
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, add_column, fail])
    with pytest.raises(StoreError), create_store(location):
        pass
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, add_column])
    for _ in range(2):
        with create_store(location) as store, store.database.reading() as connection:
            assert connection.execute(sa.text("SELECT format, added FROM availd_meta")).one() == (
                len(released) + 2,
                None,
            )


def test_a_newer_store_is_refused_untouched(location):
    with create_store(location) as store, store.database.writing() as connection:
        connection.execute(schema.meta.update().values(format=99))
    file = store.database.path
    before = file and file.read_bytes()
    with (
        pytest.raises(StoreError, match=r"a newer availd wrote this store \(format 99"),
        create_store(location),
    ):
        pass
    assert before == (file and file.read_bytes())


def test_sqlite_is_in_wal_mode_with_full_sync(tmp_path):
    with create_store(SecretText(str(tmp_path / "a?b#.db"))) as store, store.database.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
    assert (tmp_path / "a?b#.db").exists()


def test_a_store_in_a_read_only_folder_can_be_read(tmp_path, monkeypatch):
    location = SecretText(str(tmp_path / "a b?.db"))
    with create_store(location) as store:
        fill(store)
        expected = contents(store)
    # Permissions do not stop root, so this checks that nothing is created.
    monkeypatch.setattr("os.access", lambda *_: False)
    with find_store(location) as store:
        assert contents(store) == expected
        assert [file.name for file in tmp_path.iterdir()] == ["a b?.db"]


def test_another_programs_database_is_refused(tmp_path):
    database = Database(SecretText(str(tmp_path / "other.db")))
    with database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE invoices (id INTEGER)")
    with pytest.raises(StoreError, match="belongs to another program"):
        database.open(create=True)


def test_errors_from_postgresql_show_no_password(postgres):
    cases = [
        (postgres.url("postgres", free_port()), StoreUnavailable, "refused"),
        (postgres.url("postgres").replace(PASSWORD, f"{PASSWORD}x"), StoreError, "authentication failed"),
        (postgres.url("postgres").replace(PASSWORD, f"x@{PASSWORD}"), StoreError, "Percent-encode"),
    ]
    for url, kind, cause in cases:
        with pytest.raises(StoreError, match=cause) as refusal, create_store(SecretText(url)):
            pass
        assert type(refusal.value) is kind
        assert PASSWORD not in str(refusal.value)


def test_nothing_needs_a_sqlite_newer_than_3_34(tmp_path, monkeypatch):
    """RHEL 9 has 3.34. The pattern is the syntax that later versions added."""
    later = r"RETURNING|MATERIALIZED|DROP COLUMN|\bSTRICT\b|->|(RIGHT|FULL)( OUTER)? JOIN|DISTINCT FROM"
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(statements.append)
        return connection

    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3.dbapi2, "connect", traced)
    load_dump(location := SecretText(str(tmp_path / "availd.db")), 1)
    with create_store(location) as store:
        fill(store)
        assert log(store)
        record_versions(store, {"a": "1"}, 10)
        assert [each.number for each in store.withdraw(2)] == [2]
        store.withdraw_import(1)
        assert prune(store, 50_000).events
        assert back_up(store, tmp_path / "copy.db")
    assert any(each.startswith("INSERT INTO availd_runs") for each in statements)
    assert [each for each in statements if re.search(later, each)] == []
