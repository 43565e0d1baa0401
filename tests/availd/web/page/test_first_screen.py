"""What is wrong now, in Chromium, for an operator whose elements are TCP ports that close."""

import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.support.daemon import QUICK, Daemon, write_config
from tests.support.operator import Operator
from tests.support.web import api, listening, tcp_probe

LOWEST_SERVICE = "[...document.querySelectorAll('.service')].at(-1).getBoundingClientRect().bottom"


def test_causes_come_first_and_design_weaknesses_follow_with_their_fixes(page, tmp_path):
    operator = Operator()
    for number in range(3):
        operator.services[f"extra-{number}"] = {"model": "brk-sbc", "target": "50%"}
    operator.services["extra-3"] = {"model": "brk-router", "target": "99.97%"}
    with ExitStack() as stack:
        site, controller, others = (stack.enter_context(listening()) for _ in range(3))
        peers = dict.fromkeys(operator.at("COV"), site) | {"aln-sbc-1": controller}
        config = write_config(
            tmp_path,
            defaults=QUICK | {"interval": "1s", "mttr": "2h"},
            estimation={"samples": 200},
            **operator.sections(lambda name: tcp_probe(peers.get(name, others)) | {"mtbf": "20000h"}),
        )
        daemon = stack.enter_context(Daemon(tmp_path, "run", config))
        page.set_viewport_size({"width": 1920, "height": 950})
        page.goto(daemon.url)
        expect(page.locator("#now h1")).to_have_text("Every service is up")
        expect(page.locator(".weak .mark")).to_have_text(["Below target"] * 9)
        expect(page.locator(".weak .fix")).to_contain_text(["have no spare. Adding one for each"] * 9)
        expect(page.locator("[data-key='extra-0'] .mark")).to_have_text("Meets target")
        expect(page.locator("[data-key='extra-3'] .mark")).to_have_text("Thin evidence")
        expect(page.locator("[data-key='extra-3'] .why")).to_contain_text("that it is really below target is")
        expect(page.locator(".service .mark")).to_have_count(40)
        assert page.evaluate(LOWEST_SERVICE) <= 950

        page.get_by_role("searchbox").fill("extra")
        expect(page.locator(".service")).to_have_count(4)
        site.close()
        controller.close()
        expect(page.locator("#now h1")).to_have_text("11 services down, 11 with no spare")
        expect(page.locator(".fault h2 .name").first).to_contain_text("site COV is down")
        states = api(daemon, "states")
        [incident], [lost_spare] = states["incidents"], states["lost_spares"]
        expect(page.locator(".fault h2 .name")).to_have_text([incident["summary"], lost_spare["summary"]])
        page.set_viewport_size({"width": 360, "height": 740})
        down = page.locator(".fault [data-key='Down'] a")
        expect(down).to_have_text(incident["services_down"])
        expect(down.last).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.get_by_role("link", name="Work", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text(
            "11 services down, 11 with no spare. See what is wrong"
        )


def test_a_service_that_is_down_is_named_even_when_its_fault_is_one_too_many(page, tmp_path):
    with listening() as peer:
        closed = tcp_probe(peer)
    elements = {f"é-{at}": closed | {"labels": {"site": f"site-{at}"}} for at in range(21)}
    services = {f'<b>"{name}"': {"model": name, "users": 100 - at} for at, name in enumerate(elements)}
    config = write_config(tmp_path, defaults=QUICK, elements=elements, services=services)
    with Daemon(tmp_path, "run", config) as daemon:
        page.goto(daemon.url)
        expect(page.get_by_text("And 1 smaller fault.")).to_be_visible()
        expect(page.locator("[data-key='Also down'] a")).to_have_text(['<b>"é-20"'])


@pytest.fixture
def pair(tmp_path):
    with listening() as failing, listening() as steady:
        config = write_config(
            tmp_path,
            defaults=QUICK,
            estimation={"refresh": "1s", "samples": 0},
            elements={"a": tcp_probe(failing), "b": tcp_probe(steady)},
            services={"s": {"model": {"parallel": ["a", "b"]}}},
        )
        yield Daemon(tmp_path, "run", config), failing


def test_a_view_is_stale_after_a_restart_until_it_has_new_data(page, pair):
    daemon, failing = pair
    what_if = page.context.browser.new_page()
    with daemon:
        what_if.goto(f"{daemon.url}/#/service?name=s&select=a")
        expect(what_if.locator(".selection h3 .mark")).to_have_text("Up now")
        expect(what_if.locator(".days")).to_have_text(
            re.compile(r"90 days: 100% in the [\d.]+ (s|min) known$")
        )
        page.goto(f"{daemon.url}/#/element?name=a")
        expect(page.locator("main h1 .mark")).to_have_text("Up")
    failing.close()
    held, views, holding = [], (page, what_if), True
    for view in views:
        expect(view.get_by_role("alert")).to_contain_text("availd is not answering.")
        # A long log keeps the figures back for as long as it takes to read. This one is too short for that.
        view.route("**/page/loss*", lambda route: held.append(route) if holding else route.continue_())
    with daemon:
        for view in views:
            expect(view.get_by_role("alert")).to_contain_text("availd answers again")
            expect(view.locator("main")).to_have_class("outdated")
            expect(view.locator(".pulse")).to_contain_text("Stale")
        holding = False
        for route in held:
            route.continue_()
        expect(page.locator("main h1 .mark")).to_have_text("Down")
        expect(what_if.locator(".selection h3 .mark")).to_have_text("Down now")
        for view in views:
            expect(view.locator(".pulse")).to_contain_text("Live")
    what_if.close()
