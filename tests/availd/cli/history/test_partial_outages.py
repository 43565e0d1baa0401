"""A partial outage on its way from a ticket or a correction to the figures, and out again."""

import csv
import re
from pathlib import Path

import pytest

from availd.errors import InputError
from tests.support.history_commands import answer, availd

CONFIG = """
defaults: {mtbf: 4000h, mttr: 2h}
elements: {a: {capacity: 100}, b: {capacity: 100}}
services:
  one: {model: a, users: 1000}
  chain: {model: {series: [a, b]}}
  pair: {model: {parallel: [a, b]}}
  pool: {model: {needs: 150, of: [a, b]}}
  strict: {model: a, down_from: 25%}
  lenient: {model: a, down_from: 50%}
"""
TICKETS = """CI,Outage start,Outage end,Capacity lost %
a,2026-03-18 13:00,2026-03-18 17:00,30
b,2026-03-18 16:00,2026-03-18 17:00,60
a,2026-03-20 13:00,2026-03-20 13:06,100
"""
MARCH = ("--from", "2026-03-01", "--to", "2026-04-01")


@pytest.fixture(autouse=True)
def imported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noc.yaml").write_text(CONFIG)
    Path("tickets.csv").write_text(TICKETS)
    availd("import", "noc.yaml", "tickets.csv", *MARCH)


def test_a_report_counts_a_loss_pro_rata_or_by_the_contract_s_threshold():
    report = answer("report", "noc.yaml", *MARCH)
    services = report["services"]
    down = {"one": 1.3, "chain": 1.6, "pair": 0.3, "pool": 1.1, "strict": 4.1, "lenient": 0.1}
    assert {name: each["down_hours"] for name, each in services.items()} == pytest.approx(down)
    one = services["one"]
    assert (one["partial_hours"], one["availability"]) == pytest.approx((1.2, 1 - 1.3 / 744))
    assert sum(step["partial_hours"] for step in one["timeline"]) == pytest.approx(1.2)
    assert [(each["duration_seconds"], each["loss"]) for each in one["outages"]] == [(4320, 0.3), (360, 1)]
    assert [each["excluded_by"] for each in services["lenient"]["excluded_outages"]] == ["down_from"]
    incident = report["incidents"][0]
    assert (incident["duration_seconds"], incident["users"], incident["user_minutes"]) == (14400, 300, 72000)


def test_a_prediction_knows_the_present_loss_and_the_budget_that_it_has_used():
    until_then = "--from", "2026-03-01", "--to", "2026-03-18 15:00"
    services = answer("predict", "noc.yaml", *until_then)["services"]
    now = {name: (each["state"], each["loss"]) for name, each in services.items()}
    assert (now["one"], now["pair"], now["pool"]) == (("down", 0.3), ("up", 0), ("up", 0))
    ahead = {name: each["forecast_unavailability"] for name, each in services.items()}
    whole = answer("predict", "noc.yaml", *until_then, "--down", "a")["services"]["one"]
    assert (whole["loss"], ahead["one"]) == pytest.approx(
        (1, 0.3 * whole["forecast_unavailability"]), rel=0.3
    )
    assert ahead["pool"] < ahead["one"] / 10
    assert [services[name]["observed"]["down_hours"] for name in ("one", "strict")] == pytest.approx([0.6, 2])


def test_the_model_takes_joint_partial_outages_as_whole_ones_of_their_weighted_length():
    def predicted(end, loss):
        days = [f"2025-{month:02}-{month + 3:02}" for month in range(1, 13)]
        rows = (f"{name},{day} 10:00,{day} {end},{loss}\n" for day in days for name in "ab")
        Path("year.csv").write_text(f"element,start,end,loss\n{''.join(rows)}")
        year = "--events", "year.csv", "--from", "2025-01-01", "--to", "2026-01-01", "--samples", "0"
        services = answer("predict", "noc.yaml", *year)["services"]
        return [services[name]["unavailability"] for name in ("one", "pair")]

    assert predicted("14:00", "25%") == pytest.approx(predicted("11:00", "100%"), rel=1e-3)


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_the_export_imports_again_whole(flags):
    Path("log.txt").write_text(availd("events", "noc.yaml", *flags))
    availd("import", "noc.yaml", "log.txt", "--storage", "other.db")
    assert availd("events", "noc.yaml", "--storage", "other.db") == availd("events", "noc.yaml")
    assert "2026-03-18T13:00:00Z,a,down,,,,,30%\n" in availd("events", "noc.yaml")


def test_an_import_is_repeated_without_effect_unless_a_loss_has_changed():
    assert answer("import", "noc.yaml", "tickets.csv", *MARCH)["events_added"] == 0
    Path("tickets.csv").write_text(TICKETS.replace(",30", ",40"))
    assert answer("import", "noc.yaml", "tickets.csv", *MARCH)["replaced_hours"] == 4


def test_a_correction_sets_the_loss_of_its_time_until_it_is_withdrawn():
    def of_a():
        found = answer("estimate", "noc.yaml", *MARCH)["elements"]["a"]
        return found["failures"], pytest.approx(found["down_hours"])

    entry = ("outage", "noc.yaml", "a", "--from", "2026-03-18 16:00", "--duration", "2h", "--loss")
    assert "1 outage of 1 element (2 h at a loss of 10%) entered" in availd(*entry, "10%")
    assert [answer(*entry, same)["number"] for same in ("10", "0.1")] == [1, 1]
    assert of_a() == (2, 0.9 + 0.2 + 0.1)
    assert "outage (10% lost)" in availd("corrections", "noc.yaml")
    availd("corrections", "noc.yaml", "--withdraw", "1")
    assert of_a() == (2, 1.3)
    for wrong in ("0", "130%", "half"):
        with pytest.raises(InputError, match="write a share above 0%"):
            availd(*entry, wrong)


@pytest.mark.parametrize("audience", ["internal", "customer"])
def test_every_format_of_a_report_tells_a_partial_outage_from_a_whole_one(audience):
    def text(service, *form):
        return availd(
            "report", "noc.yaml", *MARCH, "--audience", audience, "--service", service, "--format", *form
        )

    for service, counted in (
        ("one", "1 h 12 min  partial"),
        ("strict", "4 h  partial"),
        ("lenient", "too small"),
    ):
        table = text(service, "table")
        assert (counted in table, "a loss of 30% for 4 h" in table, "a further" in table) == (
            True,
            True,
            False,
        )
    assert re.findall(r'<i class="(down|partial)" style="width', text("one", "html")) == ["partial", "down"]
    assert [row["loss"] for row in csv.DictReader(text("one", "csv", "--outages").splitlines())] == [
        "0.3",
        "1.0",
    ]
    [row] = csv.DictReader(text("one", "csv").splitlines())
    assert float(row["partial_hours"]) == pytest.approx(1.2)
