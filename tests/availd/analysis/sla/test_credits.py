"""What is owed for a period, and the months on the manager's page."""

import csv
import re

import pytest

from availd.app import reports
from availd.app.inputs import Inputs
from availd.app.report_scope import Choice, ReportScope
from tests.support.contracts import configure, observe, outage, reported
from tests.support.history_commands import answer, availd

APRIL = ("--month", "2025-04")
CREDITS = {"99.9%": "10%", "99.5%": "25%"}
LINE = {"model": "a", "target": "99.9%", "period": "month", "fee": 900, "credits": CREDITS}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def down_until(end, services=None, **sections):
    config = configure(services or {"line": LINE}, loaded="2025-03-01", estimation={"samples": 0}, **sections)
    observe("2025-03-01", "2025-06-10", "ab", *outage("a", "2025-04-10T00:00", f"2025-04-10T{end}"))
    return config


@pytest.mark.parametrize(
    ("end", "credit"), [("00:43:12", 0), ("00:43:13", 90), ("03:36:00", 90), ("03:36:01", 225)]
)
def test_a_tier_is_earned_only_below_its_availability(end, credit):
    down_until(end)
    assert reported(*APRIL)["credit"] == credit


def test_only_one_whole_period_in_the_contracts_zone_has_a_credit():
    services = {"line": LINE | {"timezone": "Europe/Oslo"}, "rolling": LINE | {"period": "30d"}}
    down_until("04:00", services | {"free": {"model": "a"}})

    def credits(*period):
        return [each["credit"] for each in answer("report", "noc.yaml", *period)["services"].values()]

    in_utc = ("--from", "2025-04-01", "--to", "2025-05-01")
    assert credits(*APRIL) == credits(*in_utc, "--timezone", "Europe/Oslo") == [225, 225, None]
    assert credits(*in_utc) == [None, 225, None]
    assert "No credit is given for line: " in availd("report", "noc.yaml", *in_utc)
    for period in (
        ("--year", "2025"),
        ("--from", "2025-04-01", "--to", "2025-04-20"),
        ("--month", "2025-01"),
    ):
        assert credits(*period) == [None] * 3


def test_the_total_is_that_of_the_amounts_that_are_shown_and_the_largest_share_wins():
    odd = LINE | {"fee": 0.05, "credits": {"99.9%": "10%", "99.5%": "5%"}}
    down_until("04:00", {"line": odd, "other": odd})
    assert answer("report", "noc.yaml", *APRIL)["total_credit"] == 0.02
    assert "2 services: 2 missed. Credit in all: 0.02." in availd("report", "noc.yaml", *APRIL)
    rows = csv.DictReader(availd("report", "noc.yaml", *APRIL, "--format", "csv").splitlines())
    assert [(row["fee"], row["credit"]) for row in rows] == [("0.05", "0.005")] * 2


def test_a_new_fee_leaves_a_closed_month_alone_until_it_is_backdated():
    down_until("01:00")
    configure({"line": LINE | {"fee": 2000}}, loaded="2025-05-05")
    assert reported(*APRIL)["credit"] == 90
    availd("backdate", "noc.yaml", "line", "--from", "2025-04-01", "--terms")
    assert reported(*APRIL)["credit"] == 200


def test_each_of_the_twelve_months_is_what_its_own_report_says():
    east = LINE | {"timezone": "Asia/Tokyo", "since": "2025-04-05"}
    config = down_until("01:00", {"line": LINE, "east": east})
    months = reports.months(ReportScope(Inputs(config), Choice(month="2025-05")))
    assert [f"{each.first_day:%Y-%m}" for each in (months[0], months[-1])] == ["2024-06", "2025-05"]
    assert [list(each.services) for each in months[-4:]] == [[], ["line"], ["line", "east"], ["line", "east"]]
    for month in months[-3:]:
        own = answer("report", "noc.yaml", "--month", f"{month.first_day:%Y-%m}")["services"]
        for name, figures in month.services.items():
            assert figures.as_json().items() <= own[name].items()
    page = availd("report", "noc.yaml", "--month", "2025-05", "--format", "html")
    overview = " ".join(
        re.sub("<.*?>", " ", page.partition("<section")[2].partition("</section>")[0]).split()
    )
    none = "&#8211; " * 9
    assert overview.endswith(f"Met {none}1 0 2 Missed {none}0 2 0 Credits {none}0 180 0")


def test_the_credit_of_an_undecided_month_is_called_provisional():
    configure({"line": LINE}, loaded="2025-03-01", estimation={"samples": 0})
    observe("2025-04-09", "2025-04-19", "ab", *outage("a", "2025-04-10T00:00", "2025-04-10T00:30"))
    assert (reported(*APRIL)["meets_target"], reported(*APRIL)["credit"]) == (None, 90)
    for audience in ("internal", "customer"):
        assert "for line is provisional" in availd("report", "noc.yaml", *APRIL, "--audience", audience)
