"""Real collectors, a real estimator and real PostgreSQL, against the known truth."""

import signal
import time
from contextlib import ExitStack

import pytest

from tests.support.daemon import Daemon, logged_events
from tests.support.postgres import PASSWORD, Postgres, Relay
from tests.support.processes import wait_for
from tests.support.rig import Rig, known_changes, known_states

TAKEOVER_SECONDS = 15


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def rig(tmp_path, stack):
    return stack.enter_context(Rig(tmp_path, ["n", "s"]))


def two_sites(rig, url):
    elements = {
        "n": rig.element("n", labels={"site": "north"}),
        "s": rig.element("s", labels={"site": "south"}),
    }
    return rig.config(storage=url, elements=elements)


def collector(stack, config, name, site, *flags):
    return stack.enter_context(
        Daemon(config.parent / name, "run", config, "--role", "collector", "--site", site, *flags)
    )


def outage(rig, name, *watchers):
    for state in ("down", "up"):
        rig.set(state, name)
        for watcher in watchers:
            watcher.wait_until(name, state)


def test_two_sites_and_a_standby_log_what_one_daemon_does(rig, stack):
    postgres = stack.enter_context(Postgres())
    config = two_sites(rig, postgres.new_database())
    alone = stack.enter_context(Daemon(rig.folder / "alone", "run", config, "--storage", "alone.db"))
    active, south = collector(stack, config, "active", "north"), collector(stack, config, "south", "south")
    standby = collector(stack, config, "standby", "north")
    estimator = stack.enter_context(Daemon(rig.folder / "estimator", "run", config, "--role", "estimator"))
    for daemon in (alone, estimator):
        daemon.wait_for("availd_service_up", 1)
    assert standby.metrics().value("availd_collector_active") == 0
    assert standby.metrics().named("availd_element_up") == []
    outage(rig, "s", alone, estimator)

    # The active collector dies in the middle of an outage.
    rig.set("down", "n")
    estimator.wait_until("n", "down")
    active.kill()
    standby.wait_until("n", "down")
    rig.set("up", "n")
    estimator.wait_until("n", "up")
    active.start()
    assert active.metrics().value("availd_collector_active") == 0

    # A whole outage passes while the database is away, and its collector is restarted before that returns.
    postgres.stop()
    outage(rig, "s", alone, south)
    assert south.metrics().value("availd_store_uncommitted_events") >= 2
    south.kill()
    south.start()
    south.wait_until("s", "up")
    outage(rig, "s", alone, south)
    estimator.wait_for("availd_service_up", None)
    postgres.start()
    estimator.wait_for_output("The store can be read again")
    south.wait_for("availd_store_uncommitted_events", 0)
    estimator.wait_for("availd_service_up", 1)
    outage(rig, "n", alone, estimator)

    estimator.wait_for("availd_element_failures_total", 3, element="s")
    assert abs(estimator.metrics().value("availd_site_clock_skew_seconds", site="south")) < 5
    shared = known_changes(logged_events(config))
    single = known_changes(logged_events(config, "--storage", rig.folder / "alone/alone.db"))
    for name, truth in rig.truth.items():
        assert (
            [state for _, state in shared[name]]
            == [state for _, state in single[name]]
            == [state for _, state in truth]
        )
        assert [at for at, _ in shared[name][1:]] == pytest.approx([at for at, _ in single[name][1:]], abs=3)
    assert all(PASSWORD not in daemon.output() for daemon in (active, standby, south, estimator))


@pytest.mark.parametrize("fault", ["killed", "frozen", "cut off"])
def test_the_standby_takes_over_and_no_outage_is_logged_twice(rig, stack, postgres, fault):
    url = postgres.new_database()
    config, relay = two_sites(rig, url), stack.enter_context(Relay(postgres.port))
    active = collector(
        stack, config, "active", "north", "--storage", url.replace(f":{postgres.port}/", f":{relay.port}/")
    )
    active.wait_until("n", "up")
    standby = collector(stack, config, "standby", "north")
    begin, end = {
        "killed": (active.kill, active.start),
        "frozen": (lambda: active.signal(signal.SIGSTOP), lambda: active.signal(signal.SIGCONT)),
        "cut off": (relay.cut.set, relay.cut.clear),
    }[fault]

    begin()
    began = time.monotonic()
    standby.wait_for("availd_collector_active", 1, TAKEOVER_SECONDS)
    print(f"\n{fault}: the standby took over in {time.monotonic() - began:.1f} s")
    standby.wait_until("n", "up")
    outage(rig, "n", standby, *[active] * (fault == "cut off"))
    end()
    active.wait_for("availd_collector_active", 0)
    active.wait_for("availd_store_up", 1)
    outage(rig, "n", standby)
    events = logged_events(config)
    assert known_states(events) == {"n": ["up", "down", "up", "down", "up"]}
    assert [event["state"] for event in events].count("down") == 2
    assert standby.metrics().value("availd_collector_active") == 1


def test_a_site_that_is_cut_off_is_unknown_until_it_delivers(rig, stack, postgres):
    url = postgres.new_database()
    config, relay = two_sites(rig, url), stack.enter_context(Relay(postgres.port))
    north = collector(
        stack, config, "north", "north", "--storage", url.replace(f":{postgres.port}/", f":{relay.port}/")
    )
    estimator = stack.enter_context(Daemon(rig.folder / "estimator", "run", config, "--role", "estimator"))
    estimator.wait_until("n", "up")
    relay.cut.set()
    outage(rig, "n", north)
    estimator.wait_for("availd_site_reporting", 0, site="north")
    estimator.wait_for("availd_element_unknown", 1, element="n", reason="not_watched")
    relay.cut.clear()
    estimator.wait_for("availd_element_failures_total", 1, element="n")
    assert [event["state"] for event in logged_events(config) if event["reason"] != "stall"][:3] == [
        "up",
        "down",
        "up",
    ]
    assert "not_watched" not in [event["reason"] for event in logged_events(config)]


def test_a_collector_waits_while_another_polls_some_of_its_elements(rig, stack, postgres):
    config = two_sites(rig, postgres.new_database())
    whole = collector(stack, config, "whole", "north")
    whole.wait_until("n", "up")
    shards = [collector(stack, config, f"shard-{part}", "north", "--shard", f"{part}/2") for part in (1, 2)]
    assert [shard.metrics().value("availd_collector_active") for shard in shards] == [0, 0]
    assert whole.stop() == 0
    wait_for(
        lambda: [each.value for shard in shards for each in shard.metrics().named("availd_element_up")] == [1]
    )
