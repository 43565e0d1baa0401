"""The status page in Chromium, while a real SIP server fails."""

import re
import signal
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.daemon import QUICK, Daemon, write_config
from tests.support.kamailio import kamailio
from tests.support.processes import free_port
from tests.support.web import AWKWARD, api, with_limits

PATHLIKE = "../a/#b?c=%41&d +'"


@pytest.fixture
def network(tmp_path):
    port, other_port = free_port(), free_port()
    config = write_config(
        tmp_path,
        defaults=QUICK | {"mtbf": "100000h", "mttr": "1h"},
        estimation={"refresh": "1s", "samples": 100},
        elements={
            AWKWARD: {"sip": {"uri": f"sip:127.0.0.1:{port}"}},
            "sbc-2": {"sip": {"uri": f"sip:127.0.0.1:{other_port}"}},
        },
        services={
            "first": {"model": "sbc-2", "target": "99%"},
            PATHLIKE: {"model": {"parallel": [AWKWARD, "sbc-2"]}},
        },
    )
    with (
        kamailio(tmp_path / "one", port) as peer,
        kamailio(tmp_path / "two", other_port),
        Daemon(tmp_path, "run", config) as daemon,
    ):
        yield daemon, peer


def test_a_failure_appears_without_a_reload_and_names_stay_text(page, network):
    daemon, peer = network
    page.goto(daemon.url)
    page.evaluate("window.neverReloaded = true")
    expect(page.locator("#now h1")).to_have_text("Every service is up")
    page.get_by_role("link", name=PATHLIKE).click()
    expect(page.locator("main h1 .name")).to_have_text(PATHLIKE)
    failing, spare = page.locator(".box").all()
    spare.focus()
    page.keyboard.press("Enter")
    expect(page.locator(".selection")).to_contain_text(f"losing {AWKWARD} would then stop it")
    page.evaluate("getSelection().selectAllChildren(document.querySelector('h1 .name'))")

    peer.kill()
    expect(failing).to_have_attribute("data-state", "down")
    expect(failing.locator(".caption")).to_have_text("down")
    expect(failing.locator("title")).to_have_text(f"{AWKWARD}: down")
    expect(spare.locator(".caption")).to_have_text("up · no spare")
    expect(page.locator(".why")).to_have_text(f"{AWKWARD} is down. Losing sbc-2 would stop it.")
    expect(page.locator(".selection li").first).to_contain_text("It would stop.")
    expect(spare).to_be_focused()
    assert page.evaluate("getSelection().toString()") == PATHLIKE
    assert daemon.metrics().value("availd_element_up", element=AWKWARD) == 0

    page.get_by_role("link", name="Services").click()
    expect(page.locator("#now h1")).to_have_text("1 service with no spare")
    expect(page.locator(".services .name")).to_have_text([PATHLIKE, "first"])
    page.get_by_role("link", name="1 down").click()
    page.get_by_role("link", name=AWKWARD).click()
    expect(page.locator("main h1 .name")).to_have_text(AWKWARD)
    expect(page.locator("[data-key='Last probe']")).to_contain_text("ResultDown")
    expect(page.locator("[data-key='Outages'] tbody tr")).to_contain_text(["so far"])
    expect(page.locator(".timeline .step").last).to_have_class("step down bad")
    assert page.locator("main img").count() == 0
    assert page.evaluate("window.neverReloaded")


def test_a_service_that_fails_while_the_estimator_is_frozen_is_named_until_the_view_has_it(page, tmp_path):
    port = free_port()
    config = write_config(
        tmp_path,
        defaults=QUICK,
        elements={"sbc": {"sip": {"uri": f"sip:127.0.0.1:{port}"}}},
        services={AWKWARD: {"model": "sbc", "target": "90%"}},
    )
    with kamailio(tmp_path / "peer", port) as peer, Daemon(tmp_path, "run", config) as daemon:
        page.goto(daemon.url)
        expect(page.locator(".services .mark")).to_have_text(re.compile("Meets target|Thin evidence"))
        (estimator,) = psutil.Process(daemon.popen.pid).children()
        estimator.send_signal(signal.SIGSTOP)
        peer.kill()
        expect(page.get_by_role("alert")).to_contain_text(f"1 service down: {AWKWARD}.")
        assert api(daemon, "status")["newly_down"] == [AWKWARD]
        expect(page.locator(".fault")).to_contain_text(AWKWARD)
        estimator.send_signal(signal.SIGCONT)
        expect(page.locator(".services .mark")).to_have_text("Down")
        expect(page.get_by_role("alert")).not_to_contain_text("service down")


def test_the_page_says_when_figures_are_stale_and_when_the_daemon_is_gone(page, tmp_path):
    config = write_config(
        tmp_path, estimation={"refresh": "1s"}, elements={"a": {}}, services={"s": {"model": "a"}}
    )
    with Daemon(tmp_path, "run", config, program=with_limits(LATE_SECONDS=1)) as daemon:
        page.goto(daemon.url)
        expect(page.locator(".services .name")).to_have_text("s")
        (estimator,) = psutil.Process(daemon.popen.pid).children()
        estimator.send_signal(signal.SIGSTOP)
        expect(page.get_by_role("alert")).to_contain_text("These figures are stale.")
        assert api(daemon, "status")["stale"]
        estimator.send_signal(signal.SIGCONT)
        expect(page.locator(".pulse")).to_contain_text("Live")
    expect(page.get_by_role("alert")).to_contain_text("availd is not answering.")
    expect(page.locator("main")).to_have_class("outdated")
    expect(page.locator(".services .name")).to_have_text("s")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("demo"), "demo") as daemon:
        yield daemon


def test_the_demo_is_labelled_on_every_page_and_fits_a_phone_behind_a_prefix(page, demo):
    def proxy(route):
        assert "/noc/availd/" in route.request.url
        route.continue_(url=route.request.url.replace("/noc/availd/", "/"))

    page.route("**/*", proxy)
    page.set_viewport_size({"width": 360, "height": 740})
    for fragment, heading in [
        ("", "service"),
        ("#/service?name=backbone&select=fibre-a-c", "backbone"),
        ("#/elements", "elements"),
        ("#/element?name=carrier", "Assumed up"),
    ]:
        page.goto(f"{demo.url}/noc/availd/{fragment}")
        expect(page.locator("h1")).to_contain_text([heading])
        expect(page.locator(".notice")).to_contain_text("simulated")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#bar nav a").last).to_be_in_viewport(ratio=0.99)


def test_elements_outside_the_diagram_name_their_service_and_a_vote_says_what_it_needs(page, demo):
    page.goto(f"{demo.url}/#/element?name=test-call")
    expect(page.locator(".effects")).to_have_text("ims-callstest-call is its check.")
    page.goto(f"{demo.url}/#/element?name=media-gateway")
    expect(page.locator(".effects")).to_contain_text(
        "ims-callsmedia-gateway is not in its diagram, but was down"
    )
    page.get_by_role("link", name="Is it safe to take it out?").click()
    expect(page.locator(".impact .effects")).to_contain_text("media-gateway is not in its diagram")
    page.locator(".impact").get_by_role("link", name="ims-calls").click()
    expect(page.locator(".diagram")).to_contain_text("cscf-pool · needs 3 of 4")


def test_the_types_are_compared_with_their_datasheets_over_a_chosen_period(page, demo):
    page.goto(f"{demo.url}/#/elements")
    page.get_by_role("link", name="type", exact=True).click()
    expect(page.locator("main h1")).to_contain_text("groups by type")
    today = datetime.now(UTC).date()
    period = {"by": "type", "from": today - timedelta(30), "to": today - timedelta(2), "timezone": "UTC"}
    page.goto(f"{demo.url}/#/groups?{urlencode(period)}")
    groups = api(demo, "estimate", **period)["groups"]
    expect(page.locator("tbody .name")).to_have_text(list(groups))
    expect(page.locator("tbody td:nth-child(4)")).to_have_text(
        [str(each["failures"]) for each in groups.values()]
    )
    page.get_by_role("link", name="90d").click()
    expect(page.locator(".ranges [aria-current]")).to_have_text("90d")


def test_a_collector_and_an_estimator_each_say_what_the_other_has(page, tmp_path, postgres):
    def site(name):
        return {"tcp": {"host": "127.0.0.1", "port": postgres.port}, "labels": {"site": name}}

    elements = {"here": site("north"), "there": site("south")}
    config = write_config(tmp_path, storage=postgres.new_database(), defaults=QUICK, elements=elements)
    with Daemon(tmp_path / "north", "run", config, "--role", "collector", "--site", "north") as collector:
        assert "collector" in api(collector, "predict", 501)["error"]
        page.goto(collector.url)
        expect(page.locator(".notice")).to_contain_text("This is a collector.")
        expect(page.locator("tbody .name")).to_have_text(["here"])
        page.get_by_role("link", name="here").click()
        expect(page.locator("[data-key='Last probe']")).to_contain_text("ResultUp")
        with Daemon(tmp_path / "centre", "run", config, "--role", "estimator") as estimator:
            page.goto(f"{estimator.url}/#/element?name=there")
            expect(page.locator("main h1 .mark")).to_have_text("Unknown")
            expect(page.locator("[data-key='Last probe']")).to_contain_text("its collector's page")
