import json
import socket
from contextlib import ExitStack

from tests.support.daemon import QUICK, Daemon, fetch, write_config
from tests.support.processes import free_port, wait_for_value
from tests.support.prometheus import Prometheus, alert_rules
from tests.support.rig import Rig

EXPRESSIONS = {rule["alert"]: rule["expr"] for rule in alert_rules()}


def test_the_rules_hold_for_a_collector_its_standby_and_an_estimator(postgres, tmp_path):
    """Each rule's condition is asked directly, so as not to wait out its `for`."""
    port = free_port()
    peer = {"tcp": {"host": "127.0.0.1", "port": port}, "labels": {"site": "north"}}
    config = write_config(
        tmp_path,
        storage=postgres.new_database(),
        defaults=QUICK,
        elements={"peer": peer | {"mtbf": "1000000h", "mttr": "1h"}},
        services={"calls": {"model": "peer"}},
    )
    collector = ("run", config, "--role", "collector", "--site", "north")
    active, standby = Daemon(tmp_path / "active", *collector), Daemon(tmp_path / "standby", *collector)
    estimator = Daemon(tmp_path / "estimator", "run", config, "--role", "estimator")
    prometheus = Prometheus(tmp_path / "prometheus", {"availd": [active, standby, estimator]})

    def met():
        # A loaded machine may well be late with a poll.
        names = EXPRESSIONS.keys() - {"AvaildProbesLate", "AvaildClockSkew"}
        return {name: len(found) for name in names if (found := prometheus.query(EXPRESSIONS[name]))}

    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", port), backlog=1000))
        for process in (prometheus, active, standby, estimator):
            stack.enter_context(process)
        # The active collector and the estimator each export the element and the service.
        prometheus.wait_for("sum(up) == 3 and sum(availd_element_up) == 2 and sum(availd_service_up) == 2")
        assert met() == {}

        listener.close()
        prometheus.wait_for('count(ALERTS{alertname="AvaildServiceDown", alertstate="firing"}) == 1')
        prometheus.wait_for('ALERTS{alertname="AvaildIncident", fault="peer", site="north"}')

        active.stop()
        prometheus.wait_for(f'availd_collector_active{{instance="127.0.0.1:{standby.port}"}} == 1')
        prometheus.wait_for("sum(availd_site_reporting) == 1 and sum(up) == 2")
        assert met().items() >= {"AvaildServiceDown": 1, "AvaildProcessDown": 1}.items()

        standby.stop()
        prometheus.wait_for(EXPRESSIONS["AvaildSiteSilent"])
        prometheus.wait_for(EXPRESSIONS["AvaildServiceUnknown"])
        assert met()["AvaildServiceDown"] == 1
        assert "AvaildAbsent" not in met()


def test_a_successor_that_never_saw_the_first_failure_gives_an_incident_the_same_name(postgres, tmp_path):
    def incidents(daemon):
        found = daemon.metrics().named("availd_fault_open", kind="incident")
        return {each.labels["fault"]: each.value for each in found}

    with Rig(tmp_path, ["a", "b", "c"]) as rig:
        config = rig.config(storage=postgres.new_database())
        with Daemon(tmp_path / "active", "run", config) as active:
            rig.set("down", "b")
            wait_for_value(lambda: incidents(active), {"b": 1})
            for state, name in ("down", "a"), ("up", "b"):
                rig.set(state, name)
                active.wait_until(name, state)
            with Daemon(tmp_path / "standby", "run", config) as standby:
                active.kill()
                standby.wait_for("availd_collector_active", 1)
                standby.wait_for("availd_service_up", 0)
                wait_for_value(lambda: incidents(standby), {"b": 1})
                [incident] = json.loads(fetch(f"{standby.url}/api/v1/states"))["incidents"]
                assert (incident["id"], incident["kind"]) == ("b", "incident")
