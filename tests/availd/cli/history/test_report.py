import csv
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from availd.errors import InputError
from tests.support.history_commands import CONFIG, EVENTS, THIRTY_DAYS, answer, availd, enter
from tests.support.processes import need

REPORT = ("report", "noc.yaml", "--events", "events.csv")
HOSTILE = '<img src=x onerror=alert(1)>"\\'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)


def test_a_mate_that_fails_during_maintenance_causes_real_downtime():
    calls = answer(*REPORT, *THIRTY_DAYS)["services"]["calls"]
    hours = [calls[f"{state}_hours"] for state in ("up", "down", "unknown", "planned")]
    assert hours == [718.25, 0.25, 1, 0.5]
    assert calls["error_budget_remaining"] == pytest.approx(1 - 0.25 / 0.72)
    assert [(each["from"], each["planned"], each["causes"]) for each in calls["outages"]] == [
        ("2025-01-10T03:00:00Z", False, ["sbc-1", "sbc-2"]),
        ("2025-01-20T02:30:00Z", True, ["sbc-1", "sbc-2"]),
    ]
    assert [day["down_hours"] for day in calls["timeline"]] == [0] * 9 + [0.25] + [0] * 20


def test_a_target_that_unknown_time_could_have_broken_is_not_plainly_met():
    assert "met while observed" in availd(*REPORT, *THIRTY_DAYS)
    assert " met  " in availd(*REPORT, "--from", "2025-01-11", "--to", "2025-01-31")
    assert "missed" in availd(*REPORT, "--from", "2025-01-10", "--to", "2025-01-11")


def test_a_month_and_its_days_follow_the_time_zone():
    report = answer(*REPORT, "--month", "2025-03", "--timezone", "Europe/Berlin")
    assert (report["from"], report["to"]) == ("2025-02-28T23:00:00Z", "2025-03-31T22:00:00Z")
    assert [day["up_hours"] for day in report["services"]["calls"]["timeline"]] == [24] * 29 + [23, 24]


def test_the_prediction_is_the_one_that_stood_when_the_period_began():
    report = answer(*REPORT, "--from", "2025-01-08", "--to", "2025-01-31")
    then = answer("predict", *REPORT[1:], "--to", "2025-01-08")
    assert report["services"]["calls"]["predicted"]["unavailability"] == pytest.approx(
        then["services"]["calls"]["unavailability"], rel=1e-12
    )


@pytest.mark.parametrize("period", [(), ("--month", "2025-01")])
def test_with_no_history_no_target_is_said_to_be_met_and_no_store_is_made(period):
    calls = answer("report", "noc.yaml", *period)["services"]["calls"]
    assert (calls["assumed"], calls["meets_target"]) == (True, None)
    assert "was not known at any time" in availd("report", "noc.yaml", *period, "--format", "html")
    assert "100%" not in availd("report", "noc.yaml", *period)
    assert not list(Path().glob("availd.db*"))


def test_csv_has_a_row_for_each_service_or_outage_and_no_formula():
    Path("noc.yaml").write_text(CONFIG.replace("calls:", "=1+1:"))
    (service,) = csv.DictReader(availd(*REPORT, *THIRTY_DAYS, "--format", "csv").splitlines())
    assert (service["service"], service["down_hours"], service["outages"]) == ("'=1+1", "0.25", "1")
    outages = csv.DictReader(availd(*REPORT, "--format", "csv", "--outages").splitlines())
    assert [row["duration_seconds"] for row in outages] == ["900.0", "1800.0"]


def test_a_report_on_one_service_names_nothing_of_another():
    Path("noc.yaml").write_text(CONFIG + "  trunk: {model: sbc-2}\n")
    for form in ("json", "html", "table"):
        text = availd(*REPORT, "--service", "trunk", "--format", form)
        assert ("sbc-2" in text, "sbc-1" in text, "calls" in text) == (True, False, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--month", "January"), "such as 2026-01"),
        (("--month", "last", "--from", "1d"), "either --month"),
        (("-o", "report.pdf"), "end the name in .html"),
        (("-o", "events.csv"), "overwrite the input"),
        (("-o", "missing/report.html"), "cannot be written"),
        (("--service", "call"), "Did you mean 'calls'"),
    ],
)
def test_bad_flags_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        availd(*REPORT, *arguments)


def test_in_a_browser_the_page_loads_nothing_shows_notes_and_keeps_names_as_text():
    Path("noc.yaml").write_text(CONFIG.replace("sbc-2", f"'{HOSTILE}'").replace("calls:", f"'{HOSTILE}s':"))
    Path("events.csv").write_text(EVENTS.replace("sbc-2", HOSTILE))
    availd("import", "noc.yaml", "events.csv")
    availd("annotate", "noc.yaml", HOSTILE, "2025-01-10T03:05", "--note", "Fan <b>tray</b> replaced")
    availd("annotate", "noc.yaml", "sbc-1", "2025-01-05T11:00", "--false", "--note", "A firewall rule")
    availd("report", "noc.yaml", "--month", "2025-01", "--title", HOSTILE, "-o", "report.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=need("chromium")).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := Path("report.html").resolve().as_uri())
        assert requests == [address]
        assert page.locator("img, script").count() == 0
        assert (page.inner_text("h1"), page.inner_text("h2")) == (HOSTILE, HOSTILE + "s")
        assert page.locator("#service-1 tr", has_text="15 min").locator("td").all_inner_texts()[-2:] == [
            f"sbc-1, {HOSTILE}",
            "in maintenance; a real failure: the service is down; Fan <b>tray</b> replaced",
        ]
        assert "A firewall rule" in page.locator("section", has_text="Corrections").inner_text()
        assert page.locator(".strip i").count() == 31
        assert page.locator("polyline.downtime").bounding_box()["height"] > 20
