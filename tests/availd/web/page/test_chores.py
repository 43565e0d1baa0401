"""A NOC's chores on the page, in Chromium, with 40 services."""

import time

import pytest
from playwright.sync_api import expect

from tests.support.customers import CUSTOMERS, customer_network
from tests.support.history_commands import answer, availd
from tests.support.web import AWKWARD, basic, with_users


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chores")
    config, outages = customer_network(
        folder,
        time.time(),
        estimation={"samples": 0},
        maintenance=[{"elements": "sbc-2", "every": "day", "at": "23:00", "duration": "1h"}],
        incidents={"reportable": {"major": {"users": 20_000, "duration": "30m"}}},
    )
    availd("import", str(config), str(outages), "--from", "80d", "--to", "now", "--all-elements")
    with with_users(folder, config) as daemon:
        yield daemon


def visit(page, daemon, user, fragment):
    page.set_extra_http_headers({"Authorization": basic(user, "secret")})
    page.goto(f"{daemon.url}/#/{fragment}")


def stored(daemon):
    return answer("corrections", str(daemon.folder / "availd.yaml"))["corrections"]


def test_a_writer_books_a_window_sees_its_clash_and_withdraws_it(page, daemon):
    visit(page, daemon, "noc", "element?name=sbc-1")
    page.get_by_role("link", name="Is it safe to take it out?").click()
    page.get_by_label("From").fill("22:00")
    page.get_by_label("For", exact=True).fill("2h")
    page.get_by_role("button", name="Check").click()
    expect(page.locator(".impact h3")).to_have_text("NOT SAFE: of 28 services affected, 20 would stop.")
    expect(page.locator(".clash")).to_have_count(0)

    page.get_by_label("Note").fill(AWKWARD)
    page.get_by_role("button", name="Book anyway").dblclick()
    expect(page.locator(".clash")).to_contain_text("would stop: sbc-1, sbc-2 are in maintenance together")
    window = page.locator("[data-key='Windows'] tr", has_text=AWKWARD)
    expect(window).to_contain_text("noc (correction")

    window.get_by_role("button", name="Withdraw").click()
    page.get_by_role("button", name="Yes, withdraw it").click()
    expect(page.locator(".clash")).to_have_count(0)
    expect(window).to_have_count(0)
    [row] = [row for row in stored(daemon) if row["kind"] == "maintenance"]
    assert (row["note"], row["outage"], row["author"], row["withdrawn_by"]) == (AWKWARD, True, "noc", "noc")


def test_an_incident_is_marked_false_after_a_preview_and_comes_back_when_that_is_withdrawn(page, daemon):
    visit(page, daemon, "noc", "incidents")
    reportable = page.locator(".incident", has_text="Reportable: major")
    expect(reportable).to_contain_text("1,170,000")
    reportable.get_by_role("link", name="sbc-1", exact=True).click()
    page.get_by_role("link", name="Correct", exact=True).click()
    form = page.locator("form[data-key='annotate']")
    form.get_by_label("They were false").check()
    form.get_by_role("button", name="Preview").click()
    expect(form.locator("tbody tr")).to_contain_text(["sbc-1"])
    assert not [row for row in stored(daemon) if row["kind"] == "false"]
    form.get_by_role("button", name="Store for 1 outage").click()
    expect(form.get_by_role("status")).to_contain_text("covers 1 outage")
    page.get_by_role("link", name="Incidents").click()
    expect(page.locator("main h1")).to_have_text("3 incidents")
    page.get_by_role("link", name="Corrections").click()
    page.get_by_role("button", name="Withdraw").first.click()
    page.get_by_role("button", name="Yes, withdraw it").click()
    expect(page.get_by_text("is withdrawn.")).to_be_visible()
    page.get_by_role("link", name="Incidents").click()
    expect(reportable).to_be_visible()


def test_a_reader_is_offered_no_write_and_its_browser_is_refused_one(page, daemon):
    visit(page, daemon, "viewer", "work?element=hss-1")
    expect(page.locator(".impact h3")).to_contain_text("Safe")
    expect(page.get_by_role("button")).to_have_text(["Check"])
    page.get_by_role("link", name="Corrections").click()
    expect(page.locator("main h1")).to_have_text("Corrections")
    expect(page.get_by_role("button")).to_have_count(0)
    send = "import('./static/api.js').then((api) => api.post('withdraw', {number: 1}))"
    assert page.evaluate(f"{send}.catch((error) => error.status)") == 403


def test_forty_services_are_grouped_with_their_days_and_fit_every_screen(page, daemon):
    visit(page, daemon, "viewer", "services?group=customer")
    expect(page.locator(".group > h2 > :first-child")).to_have_count(len(CUSTOMERS))
    expect(page.locator(".days rect")).to_have_count(40 * 90)
    expect(page.locator(".coming")).to_contain_text("sbc-2")
    expect(page.locator("[data-key='clinic-voice'] .days .bad").last).to_contain_text("down")
    overflowing = """[...document.querySelectorAll('html, .service')].filter(
        (node) => node.scrollWidth > node.clientWidth + 1
    ).map((node) => node.textContent.slice(0, 30))"""
    for width in (360, 710, 1260):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(overflowing) == [], width
    page.get_by_role("link", name="site", exact=True).click()
    page.get_by_role("searchbox").fill("customer=bank")
    expect(page.locator(".group > h2 > :first-child")).to_have_text(["north"])
    expect(page.locator(".service")).to_have_count(5)


def test_the_months_agree_with_the_reports_which_open_and_download(page, daemon):
    report = answer("report", str(daemon.folder / "availd.yaml"), "--month", "last")
    month, name = report["from"][:7], next(iter(report["services"]))
    missed = sum(each["meets_target"] is False for each in report["services"].values())
    page.context.set_extra_http_headers({"Authorization": basic("viewer", "secret")})
    visit(page, daemon, "viewer", f"months?month={month}")
    expect(page.get_by_role("heading", name=f"{missed} missed")).to_be_visible()
    expect(page.locator("table.months tbody tr")).to_have_count(len(report["services"]))
    with page.expect_popup() as opened:
        page.get_by_label("Open the internal report", exact=True).click()
    expect(opened.value.get_by_text("The last 12 months")).to_be_visible()
    # The status page's own policy would strip the report of its styles.
    expect(opened.value.locator(".overview > .tiles")).to_have_css("display", "grid")
    link = page.get_by_label(f"Download the customer's report of {name}", exact=True)
    assert link.get_attribute("download").endswith(f"-{month}.html")
    text = page.request.get(f"{daemon.url}/{link.get_attribute('href')}").text()
    assert ("How to read this report" in text, "Predicted" in text) == (True, False)
