"""A partial outage that is under way, in a daemon's metrics, its API and its page."""

import re
import time

import pytest
from playwright.sync_api import expect

from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.daemon import Daemon, write_config
from tests.support.processes import wait_for
from tests.support.web import api


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder, now = tmp_path_factory.mktemp("partial"), time.time()
    config = write_config(
        folder,
        estimation={"samples": 0},
        elements={"trunk": {"capacity": 600}, "other": {"capacity": 100}},
        services={
            "voice": {"model": {"series": ["trunk", "other"]}, "users": 1000},
            "pool": {"model": {"needs": 500, "of": ["trunk", "other"]}},
        },
    )
    with create_store(SecretText(str(folder / "availd.db"))) as store:
        store.add_import(
            "file", [(now - 86_400, "trunk", "up", "", ()), (now - 7200, "trunk", "down", "", (), 0.3)]
        )
    with Daemon(folder, "run", config) as daemon:
        wait_for(lambda: api(daemon, "states")["incidents"])
        yield daemon


def test_the_metrics_and_the_one_incident_give_the_share_of_calls_that_fail(daemon):
    metrics, states = daemon.metrics(), api(daemon, "states")
    assert metrics.value("availd_element_loss_ratio", element="trunk") == 0.3
    assert [metrics.value("availd_service_loss_ratio", service=name) for name in ("voice", "pool")] == [
        0.3,
        0,
    ]
    assert [metrics.value("availd_service_up", service=name) for name in ("voice", "pool")] == [0, 1]
    [incident] = states["incidents"]
    assert incident["summary"] == "trunk is partly down: 30% of calls fail on voice with 1,000 users"
    assert (incident["users_down"], states["services"]["voice"]["loss"]) == (300, 0.3)


def test_the_page_never_shows_it_as_plain_down(page, daemon):
    page.goto(daemon.url)
    expect(page.locator("#now h1")).to_contain_text("1 service partly down")
    expect(page.locator(".service[data-key='voice'] .mark")).to_have_text("Partly down")
    expect(page.locator(".service[data-key='voice'] .why")).to_contain_text("30% of calls fail.")
    page.goto(f"{daemon.url}/#/service?name=pool")
    expect(page.locator("main")).to_contain_text("520 left, needs 500")
    expect(page.locator(".box[data-state='partial']")).to_contain_text("30% lost")
    page.goto(f"{daemon.url}/#/element?name=trunk")
    expect(page.locator(".element .why")).to_contain_text("30% lost")
    expect(page.locator(".timeline > :last-child")).to_have_attribute(
        "title", re.compile("30% lost for 24 min")
    )
    expect(page.locator(".effects [data-key='voice'] .mark")).to_have_text("Partly down")
    expect(page.locator("[data-key='Outages'] .tag")).to_have_text("30% lost")
