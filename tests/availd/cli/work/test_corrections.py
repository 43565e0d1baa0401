"""Marking outages in bulk, entering missed ones, and who did it."""

import re
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from availd.cli import app
from availd.errors import InputError
from availd.formats.text import format_time
from availd.formats.times import parse_time
from tests.support.history_commands import answer, availd

CONFIG = """
types: {sbc: {}, hss: {}}
elements:
  sbc-1: {type: sbc, labels: {site: north}}
  sbc-2: {type: sbc, labels: {site: south}}
  hss: {type: hss, labels: {site: north}}
  carrier: {}
services:
  calls: {model: {series: [carrier, hss, {parallel: [sbc-1, sbc-2]}]}}
"""
EVENTS = """time,element,state
2025-01-01T00:00Z,sbc-1,up
2025-01-01T00:00Z,sbc-2,up
2025-01-01T00:00Z,hss,up
2025-01-05T09:00Z,hss,down
2025-01-05T10:00Z,sbc-1,down
2025-01-05T10:01Z,sbc-2,down
2025-01-05T10:20Z,sbc-1,up
2025-01-05T10:31Z,sbc-2,up
2025-01-05T11:00Z,hss,up
2025-01-06T10:00Z,hss,unknown
2025-01-06T10:30Z,hss,up
2025-01-06T11:00Z,hss,unknown
2025-01-06T11:15Z,hss,up
"""
JANUARY = ("--from", "2025-01-01", "--to", "2025-01-31")
STORM = ("--false", "--from", "2025-01-05T09:55", "--to", "2025-01-05T10:25")


@pytest.fixture(autouse=True)
def history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noc.yaml").write_text(CONFIG)
    Path("events.csv").write_text(EVENTS)
    availd("import", "noc.yaml", "events.csv", *JANUARY)


def minutes_down():
    report = answer("report", "noc.yaml", *JANUARY)
    both = report["elements"] | report["services"]
    return {name: round(60 * each["down_hours"]) for name, each in both.items() if each["down_hours"]}


def test_a_bulk_mark_takes_whole_outages_that_began_in_its_range_and_is_withdrawn_at_once():
    before = minutes_down()
    preview = availd("annotate", "noc.yaml", *STORM, "--dry-run")
    assert "2 outages of 2 elements (50 min) would be marked as false" in preview
    assert minutes_down() == before == {"sbc-1": 20, "sbc-2": 30, "hss": 120, "calls": 120}
    assert answer("annotate", "noc.yaml", *STORM)["number"] == 1
    assert minutes_down() == {"hss": 120, "calls": 120}
    rows = answer("corrections", "noc.yaml")["corrections"]
    assert [(row["number"], row["element"], row["to"][11:16]) for row in rows] == [
        (1, "sbc-1", "10:20"),
        (1, "sbc-2", "10:31"),
    ]
    assert len(availd("corrections", "noc.yaml", "--withdraw", "1").splitlines()) == 2
    assert minutes_down() == before


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--type sbc", ["sbc-1", "sbc-2"]),
        ("--label site=north", ["hss", "sbc-1"]),
        ("--type sbc --label site=north", ["sbc-1"]),
        ("sbc-2 --type hss", ["hss", "sbc-2"]),
    ],
)
def test_types_and_labels_choose_the_elements(flags, expected):
    found = answer("annotate", "noc.yaml", "--false", *JANUARY, *flags.split())
    assert [each["element"] for each in found["outages"]] == expected


def test_a_missed_outage_counts_and_leaves_an_unprobed_element_up_at_other_times():
    unknown = answer("report", "noc.yaml", *JANUARY)["services"]["calls"]["unknown_hours"]
    availd("outage", "noc.yaml", "carrier", "--from", "2025-01-10", "--duration", "7m", "--note", "fibre cut")
    calls = answer("report", "noc.yaml", *JANUARY)["services"]["calls"]
    assert (minutes_down()["calls"], calls["unknown_hours"]) == (127, unknown)
    assert (calls["outages"][-1]["causes"], calls["outages"][-1]["notes"]) == (["carrier"], ["fibre cut"])
    assert "2025-01-10T00:00:00Z,carrier,down,,entered" in availd("events", "noc.yaml")
    availd("corrections", "noc.yaml", "--withdraw", "1")
    assert minutes_down()["calls"] == 120


def test_only_the_unknown_time_of_a_period_becomes_an_outage():
    day = ("--from", "2025-01-06T10:10", "--to", "2025-01-07")
    assert "2 outages of 1 element (35 min) entered" in availd(
        "outage", "noc.yaml", "hss", *day, "--only-unknown"
    )
    assert minutes_down()["hss"] == 155


def test_each_correction_and_each_withdrawal_has_its_author(monkeypatch):
    monkeypatch.setenv("SUDO_USER", "night-shift")
    availd("annotate", "noc.yaml", "hss", "2025-01-05T10:00", "--note", "disk")
    availd("maintenance", "noc.yaml", "hss", *JANUARY, "--author", "planning")
    rows = answer("corrections", "noc.yaml", "--withdraw", "2")["corrections"]
    assert [(row["author"], row["withdrawn_by"]) for row in rows] == [
        ("night-shift", None),
        ("planning", "night-shift"),
    ]


def test_last_finds_a_recent_outage_and_warns_of_an_old_one():
    last = ["annotate", "noc.yaml", "hss", "last", "--note", "x"]
    old = CliRunner().invoke(app, last)
    assert (old.exit_code, old.stdout[:13]) == (0, "Correction 1:")
    assert re.search(r"ended [\d,]+ days ago, at 2025-01-05T11:00:00Z.*--withdraw 1", old.stderr)
    assert answer(*last, "--dry-run")["warning"].endswith("days ago, at 2025-01-05T11:00:00Z.")
    start = format_time(int(time.time()) - 2 * 86_400)
    availd("outage", "noc.yaml", "hss", "--from", start, "--duration", "5m")
    recent = CliRunner().invoke(app, last)
    assert (f"5 min from {start} has the note" in recent.stdout, recent.stderr) == (True, "")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("annotate --false", "Give either TIME"),
        ("annotate hss last --false --from 1d", "Give either TIME"),
        ("annotate --false --from 2025-01-20", "No outage of these elements began"),
        ("annotate --false --from 2025-01-01 --label site", "write NAME=VALUE"),
        ("annotate --false --from 2025-01-01 --label site=west", "--label: it covers no element"),
        ("outage --from 2025-01-01 --duration 1h", "Name an element"),
        ("outage hss --from 2025-01-01", "either --to or --duration"),
        ("outage hss --from 0025-01-01 --duration 1h", "Check the year"),
        ("maintenance hss --from 9999-12-31 --duration 48h", "Check the year"),
        ("impact hss --from 9999-12-31 --duration 48h", "Check the year"),
        ("windows --from 9999-12-31", "Check the year"),
        ("outage hss --from 1m --duration 1h", "in the future"),
        ("outage hss --from 2025-01-02 --duration 1h --only-unknown", "no unknown time"),
        ("outage sbc-1 --from 2025-01-05 --duration 1d", "marked as false"),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(command, cause):
    availd("annotate", "noc.yaml", *STORM)
    name, *rest = command.split()
    with pytest.raises(InputError, match=cause):
        availd(name, "noc.yaml", *rest)
    assert {row["number"] for row in answer("corrections", "noc.yaml")["corrections"]} == {1}


def test_entering_what_is_in_force_stores_nothing_and_a_mark_follows_an_outage_that_goes_on():
    Path("noc.yaml").write_text("elements: {a: {}}")
    outage = ("outage", "noc.yaml", "a", "--from", "2025-01-01T10:00")
    mark = ("annotate", "noc.yaml", "a", "last", "--false")
    assert [answer(*outage, "--duration", "5m")["number"] for _ in range(2)] == [1, 1]
    assert answer("annotate", "noc.yaml", "a", "last", "--note", "fuse")["number"] == 2
    assert answer(*outage, "--duration", "9m")["number"] == 3
    assert answer("annotate", "noc.yaml", "a", "last", "--note", "fuse")["number"] == 4
    assert [answer(*mark)["number"] for _ in range(2)] == [5, 5]
    rows = answer("corrections", "noc.yaml", "--withdraw", "5")["corrections"]
    assert [row["number"] for row in rows if not row["withdrawn"]] == [1, 3, 4]
    assert answer(*mark)["number"] == 6


def test_ending_a_recurring_window_keeps_the_times_that_have_run():
    Path("noc.yaml").write_text("elements: {a: {}}")
    daily = ("--every", "day", "--at", "02:00", "--duration", "1h", "--from", "3d")
    availd("maintenance", "noc.yaml", "a", *daily, "--to", format_time(time.time() + 5 * 86_400))
    rows = answer("corrections", "noc.yaml", "--withdraw", "1", "--keep-past")["corrections"]
    kept = [row for row in rows if not row["withdrawn"]]
    assert sum(parse_time(row["to"]) - parse_time(row["from"]) for row in kept) == pytest.approx(
        3 * 3600, abs=90
    )
    assert answer("windows", "noc.yaml", "--from", format_time(time.time() + 1))["windows"] == []
