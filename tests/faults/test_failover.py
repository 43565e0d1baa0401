"""Real collectors on real PostgreSQL, when a collector, its path or the database is what fails."""

import os
import subprocess
import time
from contextlib import ExitStack

import psycopg
import pytest

from availd.formats.times import parse_time
from collector.settings import SecretText
from tests.availd.store.test_store import load_dump
from tests.support.daemon import Daemon, availd, logged_events
from tests.support.paths import Paths
from tests.support.postgres import Postgres, Relay, pgbouncer
from tests.support.processes import need, wait_for, wait_for_value
from tests.support.rig import known_states, wait_for_states

OUTAGE = ["up", "down", "up"]


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def paths(tmp_path, stack):
    return stack.enter_context(Paths(tmp_path, ["a", "b"]))


@pytest.fixture
def start(stack):
    def started(config, name, *flags, role="collector"):
        daemon = Daemon(config.parent / name, "run", config, "--role", role, *flags, env={"COLLECTOR": name})
        return stack.enter_context(daemon)

    return started


def through(relay, url, postgres):
    return "--storage", url.replace(f":{postgres.port}/", f":{relay.port}/")


def outage(paths, name, daemon):
    paths.down.add(name)
    daemon.wait_until(name, "down")
    paths.down.remove(name)
    daemon.wait_until(name, "up")


def test_a_failover_to_a_replica_that_lags_loses_nothing(paths, stack, start):
    primary = stack.enter_context(Postgres())
    url, link = primary.new_database(), stack.enter_context(Relay(primary.port))
    replica = stack.enter_context(Postgres(replica_of=link.port))
    # The replica comes first in the list, and must be passed over while it is one.
    config = paths.config(url.replace("@", f"@127.0.0.1:{replica.port},"))
    daemon = start(config, "only", role="all")
    daemon.wait_for("availd_service_up", 1)
    copy = "--storage", url.replace(f":{primary.port}/", f":{replica.port}/")
    wait_for(lambda: len(known_states(logged_events(config, *copy))) == 2)

    link.cut.set()
    outage(paths, "a", daemon)
    paths.down.add("b")
    daemon.wait_for("availd_service_up", 0)
    primary.stop()
    replica.promote()
    daemon.wait_for("availd_store_rollbacks_total", 1)
    daemon.wait_for_output("The store has lost")
    wait_for_states({"a": OUTAGE, "b": ["up", "down"]}, config)
    daemon.wait_for("availd_store_up", 1)
    wait_for(lambda: daemon.metrics().value("availd_service_observed_availability_ratio") not in (None, 1))


@pytest.mark.parametrize("older", [False, True], ids=["within the run", "before the run"])
def test_a_restore_under_a_running_collector_loses_nothing_that_it_holds(paths, postgres, start, older):
    url, dump = postgres.new_database(), paths.folder / "dump"
    config = paths.config(url)
    daemon = start(config, "only")
    daemon.wait_for("availd_service_up", 1)
    subprocess.run([need("pg_dump"), "-Fc", "-f", dump, url], check=True)
    if older:
        assert daemon.stop() == 0
        daemon.start().wait_for("availd_service_up", 1)
    outage(paths, "a", daemon)
    paths.down.add("b")
    daemon.wait_until("b", "down")

    # In steps, so that the collector meets tables that are empty, and tables that lack their keys.
    restore = [need("pg_restore"), "--exit-on-error", "-d", url, dump]
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    for section in ("pre-data", "data", "post-data"):
        subprocess.run([*restore, f"--section={section}"], check=True)
        errors = daemon.metrics().value("availd_store_errors_total")
        if section != "post-data":
            wait_for(lambda before=errors: daemon.metrics().value("availd_store_errors_total") > before)
    daemon.wait_for("availd_store_rollbacks_total", 1)
    wait_for_states({"a": OUTAGE, "b": ["up", "down"]}, config)


def test_an_outage_pages_while_the_database_is_away(paths, stack, start):
    postgres = stack.enter_context(Postgres())
    daemon = start(paths.config(postgres.new_database()), "only")
    daemon.wait_for("availd_service_up", 1)
    postgres.stop()
    daemon.wait_for("availd_store_up", 0)
    assert daemon.metrics().value("availd_service_up") == 1
    paths.down.add("a")
    daemon.wait_for("availd_service_up", 0)


def test_a_collector_that_loses_its_whole_network_delivers_no_outage(paths, stack, postgres, start):
    url, relay = postgres.new_database(), stack.enter_context(Relay(postgres.port))
    config = paths.config(url)
    active = start(config, "active", *through(relay, url, postgres))
    active.wait_for("availd_service_up", 1)
    relay.cut.set()
    paths.lost.add("active")
    standby = start(config, "standby")
    active.wait_for("availd_service_up", 0)
    standby.wait_for("availd_service_up", 1)
    relay.cut.clear()
    paths.lost.clear()
    active.wait_for("availd_collector_active", 0)
    assert active.stop() == 0
    assert known_states(logged_events(config)) == {"a": ["up"], "b": ["up"]}


def test_a_standby_that_started_with_no_network_displaces_nothing(paths, stack, postgres, start):
    url, relay = postgres.new_database(), stack.enter_context(Relay(postgres.port))
    config = paths.config(url)
    active = start(config, "active")
    active.wait_for("availd_service_up", 1)
    relay.cut.set()
    paths.lost.add("standby")
    standby = start(config, "standby", *through(relay, url, postgres))
    outage(paths, "a", active)
    assert active.stop() == 0
    relay.cut.clear()
    paths.lost.clear()
    standby.wait_for_output("Dropping what was seen without the lease")
    standby.wait_for("availd_service_up", 1)
    wait_for_states({"a": OUTAGE, "b": ["up"]}, config)


@pytest.mark.parametrize("flaw", ["cut off", "outdated"])
def test_an_unfit_standby_is_exported_beforehand_and_yields_to_a_fit_peer(paths, postgres, start, flaw):
    url = postgres.new_database()
    config = theirs = paths.config(url)
    if flaw == "cut off":
        paths.lost.add("unfit")
        metric, value = "availd_collector_unreachable_elements", 2
    else:
        theirs = paths.config(url, "old.yaml", elements={"a": paths.element("a")}, services={})
        os.utime(theirs, (0, time.time() - 86400))
        metric, value = "availd_collector_config_outdated", 1
    fit = start(config, "fit")
    unfit = start(theirs, "unfit")
    unfit.wait_for(metric, value)
    fit.wait_for(metric, 0)

    fit.kill()
    unfit.wait_for("availd_collector_active", 1)
    unfit.wait_for(metric, value)
    fit.start().wait_for("availd_service_up", 1)
    unfit.wait_for("availd_collector_active", 0)
    assert known_states(logged_events(config)) == {"a": ["up"], "b": ["up"]}


def test_loss_on_the_active_collectors_path_is_no_outage_and_a_real_one_still_is(
    paths, postgres, start, length
):
    config = paths.config(postgres.new_database())
    active, standby = start(config, "active"), start(config, "standby")
    active.wait_for("availd_service_up", 1)
    active.wait_for("availd_collector_peers", 1)
    bursts = length(2, 20)

    def latest_reasons():
        return {event["element"]: event["reason"] for event in logged_events(config)}

    for burst in range(1, bursts + 1):
        paths.lost.add("active")
        active.wait_for("availd_seen_elsewhere_total", 2 * burst)
        paths.lost.clear()
        wait_for_value(latest_reasons, {"a": "", "b": ""})
    failed = time.time()
    outage(paths, "a", active)
    events = logged_events(config)
    assert known_states(events) == {"a": OUTAGE, "b": ["up"]}
    (down,) = (event for event in events if event["state"] == "down")
    assert parse_time(down["time"]) == pytest.approx(failed, abs=2)
    overruled = [event["reason"] for event in events].count("seen_elsewhere")
    assert overruled == active.metrics().value("availd_seen_elsewhere_total") > 0
    assert standby.metrics().value("availd_collector_active") == 0
    print(f"\n{bursts} bursts on 2 elements: {overruled} seen elsewhere, and no false outage")


def test_a_parent_that_is_moved_to_the_site_that_polls_it_has_its_state_recorded(paths, postgres, start):
    url = postgres.new_database()

    def with_parent_at(site):
        child = paths.element("b", behind="a", labels={"site": "north"})
        return paths.config(url, elements={"a": paths.element("a", labels={"site": site}), "b": child})

    config = with_parent_at("south")
    north = start(config, "north", "--site", "north")
    north.wait_until("b", "up")
    # The parent is polled as often as its child, so by now its state is confirmed, though not recorded.
    wait_for(lambda: north.metrics().value("availd_probes_total", probe="sip", result="up") >= 10)
    with_parent_at("north")
    assert north.reload()
    north.wait_until("a", "up")
    assert known_states(logged_events(config))["a"] == ["up"]


def test_a_pooler_works_in_session_mode_and_is_refused_in_transaction_mode(paths, postgres, start, stack):
    url = postgres.new_database()
    config = paths.config(url)

    def pooled(mode):
        port = stack.enter_context(pgbouncer(postgres, mode))
        return "--storage", url.replace(f":{postgres.port}/", f":{port}/")

    session, transaction = pooled("session"), pooled("transaction")
    run = ("run", config, "--role", "collector", "--listen", "127.0.0.1:0", *transaction)
    assert (
        "a pooler in transaction mode" in availd(*run, status=2, env=os.environ | {"COLLECTOR": "x"}).stderr
    )
    active, standby = start(config, "active", *session), start(config, "standby", *session)
    active.wait_for("availd_service_up", 1)
    assert standby.metrics().value("availd_collector_active") == 0
    active.kill()
    standby.wait_for("availd_service_up", 1)
    assert known_states(logged_events(config, *transaction)) == {"a": ["up"], "b": ["up"]}


def test_a_spool_in_the_first_format_is_delivered_whole(paths, postgres, start):
    config, spool = paths.config(postgres.new_database()), paths.folder / "spool.db"
    load_dump(SecretText(str(spool)), 1)
    start(config, "only", "--spool", spool).wait_for("availd_service_up", 1)
    expected = {"a": ["up", "down", "up", "shut", "up"], "b": ["down", "up"]}
    wait_for_states(expected, config, "--from", "1970-01-01")
