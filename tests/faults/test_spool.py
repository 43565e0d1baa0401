"""A spool that is damaged or has no room, while PostgreSQL is healthy."""

import shutil

import pytest

from availd.errors import StoreError
from availd.store.records import Event, Run
from availd.store.spool import Spool
from availd.store.spool_file import SqliteSpoolFile
from collector.settings import SecretText
from tests.availd.store.test_store import load_dump
from tests.support.daemon import AVAILD, Daemon
from tests.support.disks import small_disk
from tests.support.rig import wait_for_states

RUN = Run("watch", "noc-1", 0, 9000)
EVENTS = [Event(number, number, "a", "up") for number in range(2000)]


def opened(file):
    spool = Spool(SqliteSpoolFile(file))
    return spool, spool.left_behind()


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"\xff" * 100 + whole[100:],
        lambda whole: whole[: len(whole) // 2],
        lambda whole: whole[:-4096] + bytes(4096),
        lambda whole: whole.replace(b"noc-1", b"\xff" * 5),
    ],
    ids=["header", "cut short", "last page", "text"],
)
def test_a_damaged_spool_is_kept_aside_and_a_new_one_works(tmp_path, caplog, damage):
    spool, _ = opened(file := tmp_path / "spool.db")
    spool.keep(RUN, EVENTS)
    spool.close()
    file.write_bytes(damaged := damage(file.read_bytes()))
    spool, found = opened(file)
    assert (found, spool.works, spool.damaged_files) == ([], True, 1)
    (aside,) = tmp_path.glob("spool.db.damaged-*")
    unchanged = aside.read_bytes() == damaged
    assert unchanged
    assert f"set aside as {aside}" in caplog.text
    spool.keep(RUN, EVENTS[:3])
    spool.close()
    spool, (held,) = opened(file)
    spool.close()
    assert held.events == EVENTS[:3]


def test_a_file_that_is_not_ours_to_move_is_refused_as_the_spool(tmp_path):
    spool, _ = opened(tmp_path / "spool.db")
    with pytest.raises(StoreError, match=r"The spool cannot be used: .*another availd"):
        opened(tmp_path / "spool.db")
    spool.close()


def test_a_collector_with_a_damaged_spool_polls_and_alerts_until_the_file_is_deleted(rig, postgres):
    config, spool = rig.config(storage=postgres.new_database()), rig.folder / "spool.db"
    spool.write_bytes(b"\xff" * 8192)
    with Daemon(rig.folder, "run", config, "--role", "collector", "--spool", spool) as daemon:
        daemon.wait_until("e0", "up")
        daemon.wait_for_output("are lost")
        figures = ("store_up", "spool_up", "spool_damaged_files")
        assert [daemon.metrics().value(f"availd_{name}") for name in figures] == [1, 1, 1]
        next(rig.folder.glob("spool.db.damaged-*")).unlink()
        daemon.wait_for("availd_spool_damaged_files", 0)


def test_a_spool_on_a_full_disk_is_delivered_and_the_collector_polls_and_alerts(rig, postgres):
    config = rig.config(storage=postgres.new_database())
    load_dump(SecretText(str(rig.folder / "spool.db")), 2)
    with small_disk(rig.folder / "disk") as disk:
        shutil.copy(rig.folder / "spool.db", disk.seen)
        disk.fill()
        flags = ("--role", "collector", "--spool", disk.folder / "spool.db")
        with Daemon(rig.folder, "run", config, *flags, program=[*disk.inside, AVAILD]) as daemon:
            spooled = {"a": ["up", "down", "up", "shut"], "b": ["down", "up"]}
            wait_for_states(spooled | {name: ["up"] for name in rig.truth}, config, "--from", "1970-01-01")
            daemon.wait_for_output("The spool is failing")
            assert [daemon.metrics().value(f"availd_{name}_up") for name in ("store", "spool")] == [1, 0]
            disk.empty()
            daemon.wait_for("availd_spool_up", 1)
