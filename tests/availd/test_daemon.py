import json
import os
import signal
import time

import psutil
import pytest

from availd.analysis.elements.events import event_rows
from availd.analysis.evidence import from_mirror
from availd.config.model import Config
from availd.formats.times import parse_time
from availd.store.mirror import Mirror
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.daemon import Daemon, answer, availd, fetch, logged_events, write_config
from tests.support.processes import wait_for
from tests.support.rig import Rig, known_changes, known_states
from tests.support.store import watch


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, ["a", "b"]) as started:
        yield started


def test_an_outage_is_logged_estimated_and_exported(rig):
    config = rig.config(services={"pair": {"model": {"parallel": ["a", "b"]}}})
    with Daemon(rig.folder, "run", config) as daemon:
        daemon.wait_for("availd_service_up", 1)
        calm = daemon.metrics()
        assert calm.value("availd_element_measured_mtbf_seconds", element="a") is None
        assert calm.value("availd_service_target_availability_ratio") == 0.99999
        assert "healthy" in fetch(f"{daemon.url}/-/healthy")

        rig.set("down", "a")
        daemon.wait_for("availd_service_unprotected_elements", 1)
        degraded = daemon.metrics()
        assert degraded.value("availd_element_up", element="a") == 0
        assert degraded.value("availd_service_up") == 1
        forecast = "availd_service_forecast_availability_ratio"
        assert degraded.value(forecast) < 0.99999 < calm.value(forecast)

        rig.set("up", "a")
        daemon.wait_until("a", "up")
        daemon.wait_for("availd_element_failures_total", 1, element="a")
        assert answer("estimate", config)["elements"]["a"]["repairs"] == 1
        assert daemon.stop() == 0
        assert daemon.output().count("a is down since") == 1

    events = logged_events(config)
    assert known_states(events) == {"a": ["up", "down", "up"], "b": ["up"]}
    assert known_changes(events)["a"][1][0] == pytest.approx(rig.truth["a"][1][0], abs=2)
    assert [event["state"] for event in events[-2:]] == ["unknown", "unknown"]


def test_a_reload_records_a_new_version_and_leaves_the_past_alone(rig):
    terms = {"target": "99%", "period": "month", "labels": {"customer": "harbour"}}
    config = rig.config(services={"line": {"model": "a", **terms}})
    with Daemon(rig.folder, "run", config) as daemon:
        daemon.wait_for("availd_service_up", 1)
        rig.set("down", "a")
        daemon.wait_for("availd_service_up", 0)
        rig.config(services={"line": {"model": {"parallel": ["a", "b"]}, **terms}})
        assert daemon.reload()
        wait_for(lambda: daemon.output().count("Recorded a new version") == 2, what="both versions")
        wait_for(lambda: daemon.metrics().value("availd_service_observed_downtime_seconds"), what="downtime")
        daemon.wait_for("availd_service_info", 1, label_customer="harbour")
        left = wait_for(lambda: daemon.metrics().value("availd_service_this_period_budget_remaining_seconds"))
        assert 28 * 864 - 60 < left < 31 * 864
        assert daemon.stop() == 0
    line = answer("report", config)["services"]["line"]
    [change], [outage] = line["design_changes"], line["outages"]
    assert (outage["to"], change["description"]) == (change["time"], "Diagram: b added.")


def test_time_after_a_kill_is_unknown_and_the_estimator_process_ends(rig):
    config = rig.config()
    with Daemon(rig.folder, "run", config) as daemon:
        daemon.wait_until("a", "up")
        (worker,) = psutil.Process(daemon.popen.pid).children()
        daemon.popen.kill()
        daemon.popen.wait()
        killed = time.time()
        wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    last = logged_events(config, "--element", "a")[-1]
    assert (last["state"], last["reason"]) == ("unknown", "not_watched")
    assert killed - 5 < parse_time(last["time"]) <= killed


def test_a_reload_applies_the_difference_and_a_bad_file_changes_nothing(rig):
    config = rig.config()
    with Daemon(rig.folder, "run", config) as daemon:
        daemon.wait_until("b", "up")
        config.write_text("elements:\n  a: {mtbf: 5}")
        assert not daemon.reload()
        daemon.wait_for_output("availd.yaml:2: elements.a.mtbf: 5 has no unit")
        metrics = daemon.metrics()
        assert metrics.value("availd_config_last_reload_successful") == 0
        assert metrics.value("availd_element_up", element="b") == 1

        rig.config(elements={"a": rig.element("a")}, services={"only": {"model": "a"}})
        assert daemon.reload()
        metrics = daemon.metrics()
        assert [
            each for each in metrics if {("element", "b"), ("service", "all")} & each.labels.items()
        ] == []
        assert metrics.value("availd_config_last_reload_successful") == 1
        assert metrics.value("availd_service_up", service="only") == 1

        rig.config()
        assert daemon.reload()
        daemon.wait_until("b", "up")
        events = [(event["state"], event["reason"]) for event in logged_events(config, "--element", "b")]
    assert events.count(("unknown", "removed")) == 1
    assert events[0] == events[-1] == ("up", "")


def test_a_silent_agent_makes_its_elements_and_their_service_unknown(rig):
    with Daemon(rig.folder, "run", rig.config()) as daemon:
        daemon.wait_for("availd_service_up", 1)
        rig.agent.kill()
        daemon.wait_for("availd_service_up", None)
        for name in "ab":
            daemon.wait_until(name, "unknown")
        metrics = daemon.metrics()
    assert metrics.named("availd_element_up") == []
    assert len(metrics.named("availd_element_unknown")) == 2


def test_names_and_labels_stay_text_in_metrics_and_json_logs(rig):
    name = '<img src=x onerror=alert(1)>"\\'
    elements = {name: rig.element("a", labels={"site": 'a"\n} 1'}), "carrier": {}}
    config = rig.config(elements=elements, services={name: {"model": {"series": [name, "carrier"]}}})
    with Daemon(rig.folder, "run", config, "--log-format", "json") as daemon:
        daemon.wait_for("availd_service_up", 1, service=name)
        metrics = daemon.metrics()
        assert daemon.stop() == 0
    assert metrics.value("availd_element_info", element=name, label_site='a"\n} 1', probe="snmp") == 1
    assert metrics.value("availd_element_assumed_up", element="carrier") == 1
    lines = [json.loads(line) for line in daemon.output().splitlines()]
    assert any(line.get("element") == name and line["state"] == "up" for line in lines)


def test_probes_and_service_states_go_on_while_the_estimator_is_stuck_and_it_is_replaced_when_it_dies(rig):
    with Daemon(rig.folder, "run", rig.config()) as daemon:
        daemon.wait_for("availd_service_up", 1)
        (worker,) = psutil.Process(daemon.popen.pid).children()
        os.kill(worker.pid, signal.SIGSTOP)
        rig.set("down", "a")
        daemon.wait_until("a", "down")
        metrics = daemon.metrics()
        assert metrics.value("availd_service_up") == 0
        assert metrics.value("availd_service_element_down", element="a") == 1
        os.kill(worker.pid, signal.SIGKILL)
        daemon.wait_for("availd_estimator_errors_total", 1)
        wait_for(lambda: daemon.metrics().value("availd_service_observed_downtime_seconds"))


def test_a_second_daemon_on_the_same_file_or_port_is_refused(rig):
    config = rig.config()
    with Daemon(rig.folder, "run", config) as daemon:
        assert (
            "another availd is recording here"
            in availd("run", config, "--listen", "127.0.0.1:0", status=2).stderr
        )
        other = ("--storage", rig.folder / "other.db", "--listen", f"127.0.0.1:{daemon.port}")
        assert "Address already in use" in availd("run", config, *other, status=2).stderr
        assert "Stop it first" in availd("move", config, "postgresql://127.0.0.1:1/x", status=2).stderr
        daemon.wait_until("a", "up")
        availd("backup", config, rig.folder / "copy.db")
    assert known_states(logged_events(config, "--storage", rig.folder / "copy.db"))["a"] == ["up"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "agents.a: the environment variable UNSET_FOR_TEST is not set"),
        (("--role", "estimator"), "needs `storage: postgresql://...`"),
        (("--site", "north"), "go with --role collector"),
        (("--role", "collector", "--site", "nort"), "Did you mean 'north'?"),
        (("--role", "collector", "--shard", "0/2"), "I from 1 to N"),
    ],
)
def test_the_daemon_does_not_start_half_configured(tmp_path, flags, message):
    agents = {"a": {"host": "127.0.0.1", "port": 9, "community": "${UNSET_FOR_TEST}"}}
    config = write_config(
        tmp_path, agents=agents, elements={"e": {"snmp": {"agent": "a"}, "labels": {"site": "north"}}}
    )
    assert message in availd("run", config, *flags, status=2).stderr
    assert list(tmp_path.iterdir()) == [config]


@pytest.mark.parametrize(("flags", "kept"), [((), True), (("--trust-clock",), False)])
def test_a_log_that_ends_in_the_future_is_set_aside_only_on_request(rig, flags, kept):
    config, future = rig.config(), time.time() + 10 * 86400
    with create_store(SecretText(str(rig.folder / "availd.db"))) as store:
        watch(store, future, future + 10, [(future, "a", "down")])
        watch(store, future + 20, future + 30, [(future + 20, "a", "down")])
        with Daemon(rig.folder, "run", config, *flags) as daemon:
            daemon.wait_for("availd_service_up", 1)
        mirror = Mirror()
        mirror.read(store, future + 100)
    states = [row.state for row in event_rows(from_mirror(Config(), mirror, future + 100))]
    assert (states.count("down"), "--trust-clock" in daemon.output()) == (2 * kept, kept)
