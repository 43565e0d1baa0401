"""Stores and spools that each release's own daemon wrote. Never regenerate a dump: add the next release's.

In each, e1 has an imported outage with half an hour of maintenance in it, and the daemon saw e0 fail and
recover. A spool holds a later outage of e1, seen while PostgreSQL was away and before a `kill -9`.
"""

import dataclasses
import fcntl
import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest
import sqlalchemy as sa

from availd.errors import StoreError
from availd.store.database import Database
from availd.store.records import Correction, Event, Run
from availd.store.spool import Spool
from availd.store.spool_file import SqliteSpoolFile
from availd.store.sql_ledger import SqlLedger
from availd.store.store import create_store, find_store
from availd.store.succession import settle
from availd.store.upkeep import back_up, copy_store
from collector.settings import SecretText
from tests.availd.store.test_store import FORMATS, load_dump
from tests.support.daemon import write_config
from tests.support.history_commands import answer, availd

FORMAT_OF = {"a569b7d": 1, "7059611": 2}
STATES = {"e0": ["up", "down", "up"], "e1": ["up", "down", "up"]}


@pytest.fixture
def config(tmp_path, location):
    elements = {name: {"mtbf": "5000h", "mttr": "2h"} for name in STATES}
    services = {"all": {"model": {"series": list(STATES)}}}
    return str(write_config(tmp_path, storage=location.reveal(), elements=elements, services=services))


def tables(location):
    """Each table's columns and rows, as any release would find them."""
    with closing(Database(location)) as database, database.reading() as connection:
        names = sa.inspect(connection).get_table_names()
        return {
            name: [row._asdict() for row in connection.exec_driver_sql(f"SELECT * FROM {name}")]
            for name in names
        }


def format_of(location):
    return tables(location)["availd_meta"][0]["format"]


def states(location):
    """Each element's known states in order, with equal neighbours joined."""
    found = {}
    for row in sorted(tables(location)["availd_events"], key=lambda row: row["time_ms"]):
        own = found.setdefault(row["element"], [])
        if row["state"] in ("up", "down") and own[-1:] != [row["state"]]:
            own.append(row["state"])
    return found


def february(config, *flags):
    figures = answer("estimate", config, "--from", "2025-01-15", "--to", "2025-02-01T02:00:00Z", *flags)
    return figures["elements"]["e1"]["down_hours"], figures["elements"]["e1"]["planned_hours"]


@pytest.mark.parametrize("release", FORMAT_OF)
def test_reading_leaves_a_store_as_it_was_and_a_backup_has_its_format(location, config, tmp_path, release):
    load_dump(location, release)
    before, copy = tables(location), str(tmp_path / "copy.db")
    for command in (["predict"], ["report", "--year", "2025"], ["corrections"], ["prune", "--before", "1d"]):
        availd(command[0], config, *command[1:])
    availd("backup", config, copy)
    assert february(config) == february(config, "--storage", copy) == (1.5, 0.5)
    assert tables(location) == before
    copied = tables(SecretText(copy))
    assert (copied.keys(), copied["availd_meta"][0]["format"]) == (before.keys(), FORMAT_OF[release])
    for name in ("availd_events", "availd_corrections"):
        assert len(copied[name]) == len(before[name])
        assert copied[name][0].keys() == before[name][0].keys()


@pytest.mark.parametrize("release", FORMAT_OF)
def test_a_write_migrates_it_whole_says_so_and_keeps_a_copy(location, config, tmp_path, caplog, release):
    load_dump(location, release)
    before = tables(location)
    availd("maintenance", config, "e0", "--from", "2025-03-01", "--duration", "1h")
    assert (format_of(location), states(location), february(config)) == (3, STATES, (1.5, 0.5))
    assert "Migrated" in caplog.text
    copies = [tables(SecretText(str(each))) for each in tmp_path.glob("availd.db.format-?")]
    assert copies == ([before] if "://" not in location.reveal() else [])


@contextmanager
def older_daemon(location):
    """What a daemon of an earlier release holds for as long as it runs, in any role."""
    if "://" in location.reveal():
        with psycopg.connect(location.reveal(), application_name="availd"):
            yield
    else:
        with open(f"{location.reveal()}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


@pytest.mark.parametrize("release", FORMAT_OF)
def test_no_store_is_migrated_under_an_older_daemon(location, release):
    load_dump(location, release)
    before = tables(location)
    with older_daemon(location):
        with pytest.raises(StoreError, match="an older availd is"), create_store(location):
            pass
        with find_store(location) as store, pytest.raises(StoreError, match="Stop that first"):
            store.withdraw(1)
    assert tables(location) == before


def test_a_store_is_not_migrated_if_no_copy_can_be_kept(tmp_path):
    load_dump(location := SecretText(str(tmp_path / "availd.db")), "a569b7d")
    (tmp_path / "availd.db.format-1").mkdir()
    with pytest.raises(StoreError, match="a copy cannot be kept"), create_store(location):
        pass
    assert format_of(location) == 1


@pytest.mark.parametrize("release", FORMAT_OF)
def test_a_spool_is_delivered_whole_and_keeps_its_format(postgres, tmp_path, release):
    load_dump(location := SecretText(postgres.new_database()), release)
    with closing(sqlite3.connect(file := tmp_path / "spool.db")) as connection:
        connection.executescript((FORMATS / f"{release}.spool.sql").read_text())
    with closing(Spool(SqliteSpoolFile(file))) as spool, closing(SqlLedger(Database(location))) as ledger:
        (held,) = spool.left_behind()
        ledger.prepare()
        with ledger.transaction() as rows:
            assert settle(rows, held, leased=True).done
        spool.discard(held.run)
    assert states(location) == STATES | {"e1": ["up", "down", "up", "down", "up"]}
    assert format_of(SecretText(str(file))) == FORMAT_OF[release]


@pytest.mark.parametrize("release", FORMAT_OF)
def test_an_old_spool_takes_a_loss_and_keeps_what_it_held(tmp_path, release):
    with closing(sqlite3.connect(file := tmp_path / "spool.db")) as connection:
        connection.executescript((FORMATS / f"{release}.spool.sql").read_text())
    partial = Event(0, 5, "e0", "down", "503", loss=0.3)
    with closing(Spool(SqliteSpoolFile(file))) as spool:
        (held,) = spool.left_behind()
        spool.keep(Run("watch", "test", 0, 9, next_sequence=1), [partial])
    with closing(Spool(SqliteSpoolFile(file))) as spool:
        assert [each.events for each in spool.left_behind()] == [held.events, [partial]]


@pytest.mark.parametrize("release", FORMAT_OF)
def test_a_migrated_store_has_the_tables_of_a_new_one(location, tmp_path, release):
    def columns(store):
        found = sa.inspect(store.database.engine)
        return {name: [each["name"] for each in found.get_columns(name)] for name in found.get_table_names()}

    load_dump(location, release)
    with create_store(location) as old, create_store(SecretText(str(tmp_path / "new.db"))) as new:
        assert columns(old) == columns(new)


def test_a_backup_and_a_move_keep_every_field(location, tmp_path):
    event = Event(0, 5, "e0", "down", "503", "inferred", 0.3, "INC-7", "power")
    entry = Correction("outage", ("e0",), ((1, 2),), loss=0.1, ticket="T", category="c", for_customers=True)
    with create_store(SecretText(str(tmp_path / "first.db"))) as first:
        first.append(Run("watch", "test", 0, 9), [event])
        first.add_correction(entry)
        back_up(first, tmp_path / "copy.db")
    with find_store(SecretText(str(tmp_path / "copy.db"))) as copy, create_store(location) as moved:
        copy_store(copy, moved)
        with moved.view() as view:
            assert [tuple(row) for batch in view.events(*view.runs) for row in batch] == [event]
            assert [dataclasses.replace(each, number=0, entered_ms=0) for each in view.corrections()] == [
                entry
            ]
