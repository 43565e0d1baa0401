import socket
from contextlib import ExitStack

from tests.support.daemon import QUICK, Daemon, write_config
from tests.support.processes import free_port
from tests.support.prometheus import Prometheus, alert_rules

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

        active.stop()
        prometheus.wait_for(f'availd_collector_active{{instance="127.0.0.1:{standby.port}"}} == 1')
        prometheus.wait_for("sum(availd_site_reporting) == 1 and sum(up) == 2")
        assert met().items() >= {"AvaildServiceDown": 1, "AvaildProcessDown": 1}.items()

        standby.stop()
        prometheus.wait_for(EXPRESSIONS["AvaildSiteSilent"])
        prometheus.wait_for(EXPRESSIONS["AvaildServiceUnknown"])
        assert met()["AvaildServiceDown"] == 1
        assert "AvaildAbsent" not in met()
