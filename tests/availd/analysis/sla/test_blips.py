"""Blips, from the store to the report. Times are seconds after START."""

import csv
from pathlib import Path

import pytest

from availd.formats.text import format_time
from availd.store.pruning import prune
from availd.store.records import BLIP, Event, Run
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.history_commands import answer, availd, enter

START = 1_767_225_600
CONFIG = """
elements: {a: {previous_names: old-a}, b: {}, c: {}}
services:
  pair: {model: {parallel: [a, b]}}
  chain: {model: {series: [a, b]}}
  other: {model: c}
"""
ROWS = [
    *[(0, name, "up") for name in ("old-a", "b", "c")],
    (100, "old-a", 10),
    (105, "b", 10),
    (200, "b", "down"),
    (250, "old-a", 5),
    (300, "b", "up"),
    (400, "c", 10),
    (400, "c", "down"),
    (500, "c", "up"),
]


def at(seconds):
    return format_time(START + seconds)


def store():
    return create_store(SecretText(str(Path("availd.db").absolute())))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)
    Path("noc.yaml").write_text(CONFIG)
    events = [
        Event(number, (START + time) * 1000, name, what)
        if isinstance(what, str)
        else Event(number, (START + time) * 1000, name, BLIP, "timeout", str(what * 1000))
        for number, (time, name, what) in enumerate(ROWS)
    ]
    with store() as opened:
        opened.append(Run("watch", "test", START * 1000, (START + 1000) * 1000, closed=True), events)


def tallies(*flags, start=0, end=1000):
    report = answer("report", "noc.yaml", "--from", at(start), "--to", at(end), *flags)
    return {
        name: (each["blips"], each["unconfirmed_hours"] and round(each["unconfirmed_hours"] * 3600, 3))
        for name, each in (report["elements"] | report["services"]).items()
    }


def test_a_service_counts_the_blips_that_would_have_stopped_it_and_none_counts_beside_an_outage():
    assert tallies() == {
        "a": (2, 15), "b": (1, 10), "c": (0, 0), "pair": (2, 10), "chain": (1, 15), "other": (0, 0)
    }  # fmt: skip


def test_blips_are_no_downtime_and_no_events():
    assert answer("report", "noc.yaml")["services"]["pair"]["down_hours"] == 0
    assert BLIP not in availd("events", "noc.yaml")


def test_a_blip_belongs_to_the_period_in_which_it_began():
    assert (tallies(end=104)["a"], tallies(start=104)["a"]) == ((1, 4), (1, 5))


def test_blips_in_planned_work_are_left_out():
    window = f"maintenance: [{{elements: a, start: {at(240)}, end: {at(260)}}}]"
    Path("noc.yaml").write_text(CONFIG + window)
    assert (tallies()["a"], tallies()["pair"]) == ((1, 10), (1, 5))


def test_an_event_file_cannot_say_how_many_there_were():
    Path("events.csv").write_text(availd("events", "noc.yaml"))
    assert set(tallies("--events", "events.csv").values()) == {(None, None)}


def test_pruning_takes_old_blips_and_keeps_the_state_before_them():
    with store() as opened:
        assert prune(opened, (START + 150) * 1000).events == 2
    assert (tallies()["a"], tallies()["b"]) == ((1, 5), (0, 0))


def test_a_backup_holds_them():
    availd("backup", "noc.yaml", "copy.db")
    assert tallies("--storage", "copy.db") == tallies()


def test_every_form_of_the_report_shows_them():
    assert "pair 2 10 s" in " ".join(availd("report", "noc.yaml").split())
    assert "2 blips that may have interrupted" in availd("report", "noc.yaml", "--format", "html")
    rows = csv.DictReader(availd("report", "noc.yaml", "--format", "csv").splitlines())
    assert [row["blips"] for row in rows] == ["2", "1", "0"]
