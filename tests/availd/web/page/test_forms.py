"""The page's forms, in Chromium: what is shown is stored, once, and only after any warning has been shown."""

import re
import time
from datetime import datetime

import pytest
from playwright.sync_api import expect

from availd.formats.text import format_time
from tests.support.daemon import QUICK, write_config
from tests.support.history_commands import answer, availd
from tests.support.processes import free_port
from tests.support.web import basic, listening, tcp_probe, with_users

BEGAN = (time.time() // 3600 - 48) * 3600
"""When `old-line` went down for 40 minutes. `line` went down a day later."""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """`dead` is down, so `alive` has no spare. Each other line is a service of its own, or in a pair."""
    folder = tmp_path_factory.mktemp("forms")
    lines = ("line", "old-line", "worked-on", "missed")
    with listening() as peer:
        config = write_config(
            folder,
            defaults=QUICK,
            estimation={"samples": 0},
            elements={"alive": tcp_probe(peer), "dead": {"tcp": {"host": "127.0.0.1", "port": free_port()}}}
            | {name: {"assume_up": True} for name in ("a", "b", *lines)},
            services={name: {"model": name, "users": 1000} for name in lines}
            | {
                "calls": {"model": {"parallel": ["alive", "dead"]}},
                "pair": {"model": {"parallel": ["a", "b"]}},
            },
            incidents={"reportable": {"major": {"users": 500, "duration": "30m"}}},
        )
        for name, start in ("old-line", BEGAN), ("line", BEGAN + 86_400):
            availd("outage", str(config), name, "--from", format_time(start), "--duration", "40m")
        with with_users(folder, config) as daemon:
            yield daemon


@pytest.fixture
def visit(page, daemon):
    page.set_extra_http_headers({"Authorization": basic("noc", "secret")})
    return lambda fragment: page.goto(f"{daemon.url}/#/{fragment}")


def command(daemon, name, *arguments):
    return answer(name, str(daemon.folder / "availd.yaml"), *arguments)


def in_force(daemon, note):
    rows = command(daemon, "corrections")["corrections"]
    return [row for row in rows if row["note"] == note and not row["withdrawn"]]


def seconds(row):
    return (datetime.fromisoformat(row["to"]) - datetime.fromisoformat(row["from"])).total_seconds()


def fill(form, **values):
    for label, value in values.items():
        form.get_by_label(label.replace("_", " "), exact=True).fill(value)


def press(where, name):
    where.get_by_role("button", name=name, exact=True).click()


def lose_next_answer(page, route):
    def lose(request):
        request.fetch()
        request.abort()

    page.route(f"**/api/v1/{route}", lose, times=1)


def test_what_the_form_shows_is_what_is_checked_and_booked_in_the_viewer_s_zone(page, daemon, visit):
    visit("work")
    page.get_by_label("Show times in").select_option("Europe/Berlin")
    expect(page.get_by_label("Time zone")).to_have_value("Europe/Berlin")
    fill(page, Elements="a", From="2090-01-10 01:00", For="90 min", Note="kept")
    page.get_by_label("really taken out").uncheck()
    page.get_by_label("Note").press("Enter")
    expect(page.locator(".impact h3")).to_contain_text("Safe")
    fill(page, From="2090-01-10 02:00")
    expect(page.locator(".impact")).to_have_count(0)
    press(page, "Check")
    expect(page.locator(".impact")).to_contain_text("from 2090-01-10 02:00 CET to 2090-01-10 03:30 CET")
    page.get_by_role("button", name="Book").dblclick()
    expect(page.locator("[data-key='work'] [role=status]")).to_contain_text("from 2090-01-10 02:00 CET")
    expect(page.get_by_role("button", name="Book")).to_be_disabled()
    [row] = in_force(daemon, "kept")
    assert (row["from"], row["to"], row["outage"]) == ("2090-01-10T01:00:00Z", "2090-01-10T02:30:00Z", False)
    visit("corrections")
    page.reload()
    expect(page.locator("tr", has_text="kept")).to_contain_text("2090-01-10 02:00 CET")


def test_booking_while_the_only_spare_is_down_warns_first_and_a_lost_answer_stores_once(page, daemon, visit):
    visit("work")
    fill(page, Elements="alive", Note="risky")
    page.get_by_role("link", name="Elements", exact=True).click()
    expect(page.locator("tr", has_text="dead")).to_contain_text("Down")
    page.go_back()
    press(page, "Book")
    expect(page.locator(".impact")).to_contain_text("Stops unless repaired first: dead")
    assert not in_force(daemon, "risky")
    lose_next_answer(page, "page/maintenance")
    press(page, "Book anyway")
    status = page.locator("[data-key='work'] [role=status]")
    expect(status).to_contain_text("There was no answer. Press the button again")
    [first] = in_force(daemon, "risky")
    press(page, "Book anyway")
    expect(status).to_contain_text("calls would stop, unless dead is repaired first.")
    assert in_force(daemon, "risky") == [first]


def test_a_window_in_the_past_shows_the_incident_that_it_would_hide(page, daemon, visit):
    visit("work")
    fill(page, Elements="old-line", From=format_time(BEGAN), For="1h", Note="late")
    press(page, "Book")
    hidden = r"old-line for 40 min from .* UTC then counts as planned, and is no longer reportable \(major\)"
    expect(page.locator(".impact .warning")).to_have_text(re.compile(hidden))
    assert not in_force(daemon, "late")
    press(page, "Book anyway")
    expect(page.locator("[data-key='work'] [role=status]")).to_have_text(re.compile(f"Booked.*{hidden}"))
    assert not command(daemon, "incidents", "--service", "old-line")["incidents"]


def test_a_running_window_is_ended_with_its_past_planned_and_withdraw_asks_first(page, daemon, visit):
    command(daemon, "outage", "worked-on", "--from", "50m", "--duration", "35m")
    command(daemon, "maintenance", "worked-on", "--from", "1h", "--duration", "3h", "--note", "running")
    command(daemon, "maintenance", "b", "--from", "30m", "--duration", "3h", "--note", "next row")
    visit("work")
    row, question = (
        page.locator("[data-key='Windows'] tr", has_text="running"),
        page.get_by_role("alertdialog"),
    )
    row.get_by_role("button", name="Withdraw").dblclick()
    expect(question).to_contain_text("counts as an incident, and is reportable (major).")
    press(question, "Cancel")
    assert [seconds(each) for each in in_force(daemon, "running")] == [3 * 3600]
    row.get_by_role("button", name="End now").click()
    lose_next_answer(page, "withdraw")
    press(question, "Yes, end it")
    expect(page.get_by_text("There was no answer.")).to_be_visible()
    question.get_by_role("button", name="Yes, end it").dblclick()
    expect(page.get_by_text("The window has ended")).to_be_visible()
    expect(row).to_have_count(0)
    [kept] = in_force(daemon, "running")
    assert 3600 < seconds(kept) < 2 * 3600
    assert in_force(daemon, "next row")
    assert not command(daemon, "incidents", "--service", "worked-on")["incidents"]


def test_a_note_is_added_on_the_incident(page, daemon, visit):
    visit("incidents")
    incident = page.locator(".incident", has=page.get_by_role("link", name="line", exact=True))
    incident.get_by_label("Note").fill("digger")
    incident.get_by_label("Note").press("Enter")
    expect(incident).to_contain_text("Notes digger")
    expect(incident.get_by_label("Note")).to_have_value("")
    assert command(daemon, "incidents", "--service", "line")["incidents"][0]["notes"] == ["digger"]


def test_a_length_in_to_is_a_length_and_messages_use_the_form_s_words(page, daemon, visit):
    visit("corrections")
    mark, missed = (page.locator(f"form[data-key='{name}']") for name in ("annotate", "outage"))
    fill(mark, From="5d")
    press(mark, "Preview")
    expect(mark.get_by_role("status")).to_have_text("Write a note, tick “They were false”, or do both.")
    fill(missed, From="5d ago", To="9m", Loss="30%", Note="unseen")
    press(missed, "Preview")
    expect(missed.get_by_role("status")).to_have_text(
        "Name an element, or give “Or all of a type” or “Or all with a label”."
    )
    fill(missed, Elements="missed")
    press(missed, "Preview")
    expect(missed.locator("tbody td").last).to_have_text("9 min")
    lose_next_answer(page, "page/outage")
    press(missed, "Store for 1 outage")
    expect(missed.get_by_role("status")).to_contain_text("There was no answer.")
    press(missed, "Store for 1 outage")
    expect(missed.get_by_role("status")).to_contain_text("covers 1 outage")
    assert [(seconds(row), row["loss"]) for row in in_force(daemon, "unseen")] == [(9 * 60, 0.3)]
