import csv
import sqlite3
from contextlib import closing
from hashlib import sha256

import pytest

from tests.support.daemon import AVAILD, Daemon, availd, logged_events
from tests.support.disks import small_disk
from tests.support.postgres import Postgres
from tests.support.rig import known_states


def ride_out(rig, daemon, begin, end):
    """An outage of every element passes while the store fails."""
    names = list(rig.truth)
    daemon.wait_for("availd_service_up", 1)
    begin()
    daemon.wait_for("availd_store_up", 0)
    for state, value in (("down", 0), ("up", 1)):
        rig.set(state, *names)
        for name in names:
            daemon.wait_until(name, state)
        daemon.wait_for("availd_service_up", value)
    held = daemon.metrics().value("availd_store_uncommitted_events")
    assert held >= 2 * len(names)
    end()
    daemon.wait_for("availd_store_up", 1)
    daemon.wait_for("availd_store_uncommitted_events", 0)
    print(f"\n{held:.0f} events were held, then written")
    return {name: ["up", "down", "up"] for name in names}


def test_a_locked_store(rig):
    config = rig.config()
    with (
        Daemon(rig.folder, "run", config) as daemon,
        closing(sqlite3.connect(rig.folder / "availd.db", 30)) as other,
    ):
        expected = ride_out(rig, daemon, lambda: other.execute("BEGIN EXCLUSIVE"), other.rollback)
    assert known_states(logged_events(config)) == expected


def test_a_store_that_is_moved_away_and_whose_lock_file_is_deleted(rig):
    config, store, elsewhere = rig.config(), rig.folder / "availd.db", rig.folder / "moved.db"

    def take_away():
        store.with_suffix(".db.lock").unlink()
        store.rename(elsewhere)

    with Daemon(rig.folder, "run", config) as daemon:
        expected = ride_out(rig, daemon, take_away, lambda: elsewhere.rename(store))
        daemon.wait_for_output("removed or replaced")
        assert "another availd" in availd("run", config, "--listen", "127.0.0.1:0", status=2).stderr
    assert known_states(logged_events(config)) == expected


def test_a_postgresql_restart(rig):
    with Postgres() as postgres:
        config = rig.config(storage=postgres.new_database())
        with Daemon(rig.folder, "run", config) as daemon:
            expected = ride_out(rig, daemon, postgres.stop, postgres.start)
        assert known_states(logged_events(config)) == expected


def test_a_full_disk(rig):
    with small_disk(rig.folder / "disk") as disk:
        config = rig.config(storage=str(disk.folder / "availd.db"))
        with Daemon(rig.folder, "run", config, program=[*disk.inside, AVAILD]) as daemon:
            expected = ride_out(rig, daemon, disk.fill, disk.empty)
            daemon.wait_for_output("disk is full")
            events = availd("events", config, inside=disk.inside).stdout
    assert known_states(csv.DictReader(events.splitlines())) == expected


@pytest.mark.parametrize("offset", [0, -4096], ids=["header", "last page"])
def test_a_corrupt_store_is_never_overwritten(rig, offset):
    config, store = rig.config(), rig.folder / "availd.db"
    availd("maintenance", config, "e0", "--from", "2026-01-01", "--duration", "1h")
    damaged = bytearray(store.read_bytes())
    damaged[offset : offset + 100] = b"\xff" * 100
    store.write_bytes(damaged)
    assert "the store is corrupt" in availd("run", config, "--listen", "127.0.0.1:0", status=2).stderr
    # By digest, since pytest needs minutes to show how two such files differ.
    assert sha256(store.read_bytes()).digest() == sha256(damaged).digest()
    assert not any(log.stat().st_size for log in rig.folder.glob("availd.db-wal"))
