"""Planned work on real SIP servers, through real Prometheus and Alertmanager to a webhook."""

from contextlib import ExitStack

from tests.support.daemon import QUICK, Daemon, availd, write_config
from tests.support.kamailio import kamailio
from tests.support.processes import free_port
from tests.support.prometheus import Alertmanager, Prometheus, Webhook


def test_a_planned_outage_pages_nobody_and_the_mate_s_failure_during_it_does(tmp_path):
    ports = {"sbc-1": free_port(), "sbc-2": free_port()}
    config = write_config(
        tmp_path,
        defaults=QUICK | {"mtbf": "2000000h", "mttr": "1h"},
        estimation={"refresh": "1s", "samples": 100},
        elements={name: {"sip": {"uri": f"sip:127.0.0.1:{port}"}} for name, port in ports.items()},
        incidents={"reportable": {"major": {"users": 100, "duration": "2s"}}},
        services={
            "pair": {"model": {"parallel": list(ports)}, "target": "99%", "users": 500},
            "lone": {"model": "sbc-1", "target": "99%"},
        },
    )
    with ExitStack() as stack:
        start = stack.enter_context
        first, mate = (start(kamailio(tmp_path / name, port)) for name, port in ports.items())
        daemon = start(Daemon(tmp_path / "availd", "run", config))
        webhook = start(Webhook())
        alertmanager = start(Alertmanager(tmp_path / "alertmanager", webhook))
        prometheus = start(Prometheus(tmp_path / "prometheus", {"availd": [daemon]}, alertmanager))
        availd("maintenance", config, "sbc-1", "--from", "now", "--duration", "1h", "--outage")
        prometheus.wait_for(
            'sum(availd_service_up) == 2 and on () availd_element_maintenance{element="sbc-1"}'
        )

        first.kill()
        # The rules run every 5 s. None even becomes pending, so none would fire however long the work took.
        prometheus.wait_for(
            'sum_over_time(availd_service_unprotected_elements{service="pair"}[1m]) > 11'
            ' and on () availd_service_up{service="lone"} == 0'
        )
        assert prometheus.query("count_over_time(ALERTS[10m])") == []
        assert webhook.alerts == []

        mate.kill()
        page = webhook.wait_for("AvaildIncident", fault="sbc-2", severity="critical")
        assert page["annotations"]["description"].startswith("Services down: pair. Elements down (2): sbc-2,")
        webhook.wait_for("AvaildIncidentReportable", threshold="major", first_cause="sbc-2")

        availd("corrections", config, "--withdraw", 1)
        daemon.wait_for("availd_service_planned", 0, service="lone")
        daemon.wait_for("availd_element_maintenance", None)
