"""Commands that write, on a disk with little room or when they are stopped."""

import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.daemon import AVAILD, availd, write_config
from tests.support.disks import small_disk
from tests.support.processes import wait_for
from tests.support.store import watch

DAY = 86_400


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A store of 2 MB, with 100 events a day from 1970 on."""
    file = tmp_path_factory.mktemp("history") / "availd.db"
    with create_store(SecretText(str(file))) as store:
        changes = [(864 * each, "a", ("up", "down")[each % 2], "x" * 20) for each in range(50_000)]
        watch(store, 0, 500 * DAY, changes)
    return file


@pytest.fixture
def config(tmp_path):
    elements = {"a": {"mtbf": "100h", "mttr": "1h"}}
    return write_config(tmp_path, elements=elements, services={"line": {"model": "a"}})


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk") as mounted:
        yield mounted


def test_a_file_that_does_not_fit_leaves_the_old_one_and_nothing_else(config, disk, history):
    (disk.seen / "march.html").write_text("signed")
    disk.fill(leaving=4096)
    for command, named in [
        (("report", config, "--month", "1970-03", "--storage", history, "-o"), "march.html"),
        (("backup", config, "--storage", history), "copy.db"),
        (("deploy-files",), "deploy"),
    ]:
        refusal = availd(*command, disk.folder / named, status=2, inside=disk.inside).stderr
        assert str(disk.folder / named) in refusal
        assert "No space left" in refusal or "disk is full" in refusal
        assert disk.names() == ["march.html"]
    assert (disk.seen / "march.html").read_text() == "signed"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_backup_that_is_stopped_leaves_nothing(config, tmp_path, postgres, number):
    """After SIGKILL that takes the next command that writes to the folder."""
    url, folder = postgres.new_database(), tmp_path / "backups"
    folder.mkdir()
    with create_store(SecretText(url)) as store:
        watch(store, 0, 5, [(1, "a", "up")])
        with store.database.writing() as connection:
            connection.exec_driver_sql("LOCK availd_events")
            with subprocess.Popen([AVAILD, "backup", config, folder / "1.db", "--storage", url]) as backup:
                wait_for(lambda: list(folder.glob("*/draft")))
                backup.send_signal(number)
    assert backup.returncode
    if number == signal.SIGKILL:
        availd("backup", config, folder / "2.db", "--storage", url)
        (folder / "2.db").unlink()
    assert list(folder.iterdir()) == []


def prune(config, disk, before):
    store = disk.folder / "availd.db"
    return availd("prune", config, "--before", before, "--yes", "--storage", store, inside=disk.inside)


def test_prune_works_on_a_nearly_full_disk_and_gives_the_space_back(config, disk, history):
    store = shutil.copy(history, disk.seen / "availd.db")
    disk.fill(leaving=100_000)
    done = prune(config, disk, "1970-09-08")
    assert (done.stdout.startswith("Deleted 25,000 events"), done.stderr) == (True, "")
    assert store.stat().st_size < 0.6 * history.stat().st_size
    assert disk.names() == ["availd.db"]


def test_an_earlier_releases_file_shrinks_once_what_is_left_has_room(config, disk, history, tmp_path):
    with closing(sqlite3.connect(old := shutil.copy(history, tmp_path / "old.db"))) as connection:
        connection.executescript("PRAGMA auto_vacuum = NONE; VACUUM")
    store = shutil.copy(old, disk.seen / "availd.db")
    disk.fill(leaving=300_000)
    done = prune(config, disk, "1970-09-08")
    assert done.stdout.startswith("Deleted 25,000 events")
    assert "New events will use the space" in done.stderr
    assert prune(config, disk, "1971-05-01").stderr == ""
    assert store.stat().st_size < 0.1 * old.stat().st_size


def test_prune_gives_the_space_back_in_postgresql(config, postgres):
    with create_store(SecretText(url := postgres.new_database())) as store:
        watch(store, 0, DAY, [(each, "a", ("up", "down")[each % 2]) for each in range(5000)])
    done = availd("prune", config, "--before", "1970-01-02", "--yes", "--storage", url)
    assert done.stdout.startswith("Deleted 4,999 events")
    assert float(done.stdout.split()[-2]) > 0.3
