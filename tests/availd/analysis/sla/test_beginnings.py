"""A service has no past before it was added, or before its `since`."""

import os

import pytest

from availd.config.load import load_config
from availd.errors import InputError
from availd.formats.times import parse_time
from availd.store.store import create_store
from availd.store.versions import update_versions
from tests.support.contracts import configure, observe, outage, reported
from tests.support.history_commands import answer, availd

APRIL = ("--month", "2025-04")
DATES = ("--from", "2025-04-01", "--to", "2025-05-01")
LINE = {
    "model": "a",
    "target": "99.9%",
    "period": "month",
    "users": 600,
    "fee": 100,
    "credits": {"99.9%": "10%"},
}


def load(when, **services):
    sections = {"incidents": {"reportable": {"major": {"users": 1000}}}, "estimation": {"samples": 0}}
    configure({"line": LINE, **services}, loaded=when, **sections)


@pytest.fixture(autouse=True)
def april(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load("2025-05-05")
    observe("2025-03-01", "2025-07-01", "ab", *outage("a", "2025-04-10T10:00", "2025-04-10T12:00"))


def incident():
    [found] = answer("incidents", "noc.yaml", *DATES)["incidents"]
    return found["user_minutes"], found["reportable"]


@pytest.mark.parametrize("loaded", ["2025-06-01", None])
def test_a_customer_who_is_added_later_is_in_no_earlier_incident_or_report(loaded):
    load(loaded, new=LINE)
    os.utime("noc.yaml", (parse_time("2025-06-01"),) * 2)
    assert incident() == (72_000, [])
    report = answer("report", "noc.yaml", *APRIL)
    assert (list(report["services"]), report["begun_later"]) == (["line"], {"new": "2025-06-01T00:00:00Z"})
    for command in (
        ("report", "noc.yaml", *APRIL),
        ("report", "noc.yaml", *APRIL, "--format", "html"),
        ("report", "noc.yaml", *APRIL, "--service", "new", "--sign-off", "--format", "html"),
        ("incidents", "noc.yaml", *DATES),
    ):
        assert "Left out, having begun after this period: new (2025-06-01)." in availd(*command)
    assert reported("--month", "2025-06", service="new")["up_hours"] == 720


def test_since_is_in_the_services_zone_and_gives_a_late_entry_its_past():
    load("2025-06-01", new=LINE | {"since": "2025-04-10T13:00", "timezone": "Europe/Oslo"})
    assert incident() == (72_000 + 36_000, ["major"])
    new = reported(*APRIL, service="new")
    assert (new["from"], new["down_hours"], new["up_hours"]) == ("2025-04-10T11:00:00Z", 1, 490)
    assert (new["error_budget_hours"], new["credit"]) == (pytest.approx(0.491), 10)
    so_far = answer("predict", "noc.yaml", "--to", "2025-04-20")["services"]["new"]["observed"]
    assert (so_far["down_hours"], so_far["error_budget_hours"]) == (1, pytest.approx(0.491))
    load("2025-06-20")
    assert reported(*APRIL, service="new") == new


def test_a_share_that_starts_later_is_of_the_first_load():
    load(None, other=LINE)
    with create_store(load_config("noc.yaml").storage) as store:
        with store.view() as view:
            [row] = view.versions()
        with store.database.writing() as connection:
            update_versions(
                connection, {"other": row.body}, row.time_ms + 9000, lambda _: False, new_share=True
            )
    assert incident() == (144_000, ["major"])


def test_a_since_that_is_no_time_is_refused():
    with pytest.raises(InputError, match=r"services\.new\.since: .*soon"):
        load(None, new=LINE | {"since": "soon"})
