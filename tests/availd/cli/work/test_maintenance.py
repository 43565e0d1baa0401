"""What taking an element out would do, and windows that together stop a service."""

import math
import random
import time
from datetime import datetime
from pathlib import Path

import pytest
from typer.testing import CliRunner

from availd.analysis.diagrams import Models
from availd.analysis.maintenance.occurrences import occurrences
from availd.analysis.maintenance.stopped_services import stops
from availd.app.corrections import stored
from availd.app.maintenance import work_period
from availd.cli import app
from availd.config.load import load_config
from availd.errors import InputError
from availd.formats.text import format_time
from tests.support.customers import customer_network
from tests.support.daemon import write_config
from tests.support.history_commands import answer, availd

CONFIG = """
types: {box: {mtbf: 50000h, mttr: 2h}}
elements: {sbc-1: &box {type: box}, sbc-2: *box, sbc-3: *box, router: *box, idle: *box}
services:
  pair: {model: {parallel: [sbc-1, sbc-2]}, users: 1200}
  pool: {model: {parallel: [sbc-1, sbc-2, sbc-3]}}
  lone: {model: {series: [router, sbc-3]}}
"""
LATER = ("--from", "2090-01-01T22:00", "--duration", "2h")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noc.yaml").write_text(CONFIG)


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def effects(*arguments):
    found = answer("impact", "noc.yaml", *arguments)
    return found["safe"], {
        name: (each["effect"], *each["because_of"]) for name, each in found["services"].items()
    }


def test_impact_says_what_stops_and_what_loses_its_last_spare():
    assert effects("sbc-1") == (True, {"pair": ("last_spare", "sbc-2"), "pool": ("goes_on",)})
    assert effects("sbc-3", "sbc-1") == (
        False,
        {"lone": ("stops",), "pair": ("last_spare", "sbc-2"), "pool": ("last_spare", "sbc-2")},
    )
    assert "Safe: no service's diagram has" in availd("impact", "noc.yaml", "idle", "--fail-if-unsafe")
    assert run("impact", "noc.yaml", "router", "--fail-if-unsafe").exit_code == 1
    assert not Path("availd.db").exists()


def test_the_added_risk_is_that_of_the_mate_failing_during_the_work():
    pair = answer("impact", "noc.yaml", "sbc-1", *LATER)["services"]["pair"]
    assert pair["probability_of_outage"] == pytest.approx(2 / 50_000, rel=0.01)
    assert pair["added_probability"] == pytest.approx(pair["probability_of_outage"], rel=0.001)
    # The mate's chance of being down rises as (1 - exp(-t / MTTR)) x MTTR / MTBF.
    assert pair["added_downtime_seconds"] == pytest.approx(3600 * 2 * math.exp(-1) * 2 / 50_000, rel=0.01)


def test_another_window_clashes_only_while_it_overlaps_and_the_work_s_own_hides_nothing():
    availd("maintenance", "noc.yaml", "sbc-1", *LATER)
    assert effects("sbc-1", *LATER) == effects("sbc-1")
    late = ("--from", "2090-01-01T23:59", "--duration", "1h")
    assert effects("sbc-2", *late) == (False, {"pair": ("clashes", "sbc-1"), "pool": ("last_spare", "sbc-3")})
    assert [each["number"] for each in answer("impact", "noc.yaml", "sbc-2", *late)["windows"]] == [1]
    assert effects("sbc-2", "--from", "2090-01-02T00:00")[0]


def test_a_mate_that_is_down_now_makes_tonight_s_work_unsafe_but_not_next_year_s():
    began = format_time(time.time() - 600)
    Path("down.csv").write_text(f"time,element,state\n{began},sbc-2,down\n")
    availd("import", "noc.yaml", "down.csv", "--to", "now")
    assert effects("sbc-1")[1]["pair"] == ("needs_repair", "sbc-2")
    assert effects("sbc-1", *LATER)[0]


def test_a_spare_of_unknown_state_qualifies_the_answer():
    Path("noc.yaml").write_text(CONFIG.replace("sbc-2: *box", "sbc-2: {tcp: {host: 127.0.0.1, port: 9}}"))
    said = availd("impact", "noc.yaml", "sbc-1")
    assert "Safe only if" in said
    assert said.count("not known to be up: sbc-2") == 1


def test_booking_warns_of_a_clash_until_the_other_window_is_withdrawn():
    assert run("maintenance", "noc.yaml", "sbc-1", *LATER).stderr == ""
    weekly = (
        "--every",
        "sunday",
        "--at",
        "23:00",
        "--duration",
        "3h",
        "--from",
        "2089-12-01",
        "--to",
        "2090-02-01",
    )
    assert run("maintenance", "noc.yaml", "sbc-2", *weekly).stderr == (
        "warning: pair would stop: sbc-1, sbc-2 are in maintenance together from 2090-01-01T23:00:00Z "
        "to 2090-01-02T00:00:00Z (by correction 1 and correction 2).\n"
    )
    assert "router has no spare" in run("maintenance", "noc.yaml", "router", *LATER).stderr
    availd("corrections", "noc.yaml", "--withdraw", "1")
    found = answer("windows", "noc.yaml", "--from", "2090-01-01")
    assert [each["number"] for each in found["windows"]] == [3, 2]
    assert [each["service"] for each in found["stops"]] == ["lone"]


@pytest.mark.parametrize(
    ("second", "clashes"),
    [
        ("{elements: sbc-2, every: last sunday, at: '02:30', duration: 1h}", True),
        ("{elements: sbc-2, every: day, at: '03:00', duration: 1h}", False),
        # In winter this is 03:00 UTC, and in summer 02:00.
        ("{elements: sbc-2, every: day, at: '04:00', duration: 1h, timezone: Europe/Berlin}", True),
        ("{elements: sbc-2, start: 2020-01-01, duration: 30d}", False),
        ("{elements: router, every: day, at: '02:00', duration: 1h}", False),
    ],
)
def test_check_warns_of_clashes_that_are_still_to_come(second, clashes):
    first = "{elements: sbc-1, every: sunday, at: '02:00', duration: 1h}"
    Path("noc.yaml").write_text(f"{CONFIG}maintenance: [{first}, {second}]")
    done = run("check", "noc.yaml", "--strict")
    assert (done.exit_code, "pair would stop: sbc-1, sbc-2" in done.stderr) == (clashes, clashes)


def test_a_window_on_a_day_of_the_month_can_be_booked():
    monthly = ("--every", "15th", "--at", "23:00", "--duration", "1h")
    availd("maintenance", "noc.yaml", "idle", *monthly, "--from", "2090-01-01", "--to", "2090-03-01")
    found = answer("windows", "noc.yaml", "--from", "2090-01-01", "--to", "2090-06-01")["windows"]
    assert [each["from"][:10] for each in found] == ["2090-01-15", "2090-02-15"]
    # Version 0.1.0 has the same format, and would find no occurrence in a rule with days of the month.
    (entry,) = stored(load_config(Path("noc.yaml")))
    assert (entry.recurrence, len(entry.spans_ms)) == (None, 2)


@pytest.mark.parametrize("seed", range(10))
def test_stops_agree_with_trying_every_hour(seed, tmp_path):
    draw, names = random.Random(seed), list("abcdef")
    needs = {name: (draw.randint(1, 3), draw.sample(names, 4)) for name in "xyz"}
    booked = [(draw.sample(names, 2), draw.randrange(24), draw.randint(1, 8)) for _ in range(5)]
    config = load_config(
        write_config(
            tmp_path,
            elements={name: {} for name in names},
            services={name: {"model": {"at_least": count, "of": of}} for name, (count, of) in needs.items()},
            maintenance=[
                {"elements": out, "start": format_time(3600 * start), "duration": f"{hours}h"}
                for out, start, hours in booked
            ],
        )
    )
    found = stops(config, Models(config), occurrences(config, (), 0, 2e5), 0, 2e5)
    first_stopped = {}
    for hour in reversed(range(32)):
        out = {name for names, start, hours in booked if start <= hour < start + hours for name in names}
        first_stopped |= {name: hour for name, (count, of) in needs.items() if len(set(of) - out) < count}
    assert {stop.service: stop.start / 3600 for stop in reversed(found)} == first_stopped
    assert [len(stop.elements) for stop in found] == [5 - needs[stop.service][0] for stop in found]


def test_a_bare_time_of_day_is_the_next_one_in_the_zone():
    now = datetime.fromisoformat("2026-03-28T21:30:20Z").timestamp()

    def period(start, end):
        found = work_period(start, end, "Europe/Berlin", now)
        return format_time(found.start), format_time(found.end)

    assert period("23:00", "04:00") == ("2026-03-28T22:00:00Z", "2026-03-29T02:00:00Z")
    assert period("22:30", "22:30") == ("2026-03-28T21:30:00Z", "2026-03-29T20:30:00Z")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "Name an element"),
        ("sbc1", "Did you mean 'sbc-1'"),
        ("sbc-1 --from 2020-01-01", "That time is over"),
    ],
)
def test_a_question_that_cannot_be_meant_is_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        availd("impact", "noc.yaml", *flags.split())


def test_a_what_if_leads_with_a_summary_and_shows_only_what_changes(tmp_path):
    config, _ = customer_network(tmp_path, time.time())
    lines = availd(
        "predict", str(config), "--down", "sbc-1", "--down", "access-7", "--samples", "0"
    ).splitlines()
    assert lines[0] == "32 of 40 services would change: 4 would stop, 20 would lose a last spare."
    assert "up -> down" in lines[3]
    assert len(lines) < 40
    one = availd("predict", "noc.yaml", "--down", "router")
    assert ("lone" in one, "pair" in one, "Target" in one) == (True, False, False)
