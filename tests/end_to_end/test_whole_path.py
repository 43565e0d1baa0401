"""From real SIP, SNMP and SS7 peers, through availd, Prometheus and Alertmanager, to a webhook."""

import time
from contextlib import ExitStack
from datetime import datetime
from functools import partial

import pytest

from tests.support.daemon import QUICK, Daemon, answer, logged_events, write_config
from tests.support.kamailio import kamailio
from tests.support.osmo_stp import osmo_stp_pair
from tests.support.processes import free_port, wait_for_value
from tests.support.prometheus import Alertmanager, Prometheus, Webhook
from tests.support.snmpd import LINKS, V3_USER, snmpd, snmpset

ELEMENTS = ("sbc", "card", "asp")


def configure(folder, sip_port, snmp_port, stp):
    return write_config(
        folder,
        defaults=QUICK | {"mtbf": "20000h", "mttr": "4h"},
        estimation={"refresh": "1s"},
        incidents={"gap": "3s"},
        agents={
            "router": {"host": "127.0.0.1", "port": snmp_port, **V3_USER},
            "stp": {"host": stp.host, "port": stp.port},
        },
        elements={
            "sbc": {"sip": {"uri": f"sip:127.0.0.1:{sip_port}"}},
            "card": {"snmp": {"agent": "router", "oid": LINKS[0], "up": [1], "down": [2]}},
            "asp": {"ss7": {"agent": "stp", "profile": "osmo-stp", "asp": "peer1"}},
        },
        services={
            "calls": {"model": {"series": list(ELEMENTS)}},
            "any-path": {"model": {"parallel": list(ELEMENTS)}},
        },
    )


def test_an_outage_of_each_protocol_reaches_the_log_the_estimates_prometheus_and_a_webhook(tmp_path):
    sip_port, snmp_port = free_port(), free_port()
    with ExitStack() as stack:
        start = stack.enter_context
        stp = osmo_stp_pair(tmp_path / "stp")
        sbc = start(kamailio(tmp_path / "kamailio", sip_port))
        for peer in (snmpd(tmp_path / "snmpd", snmp_port), stp.server, stp.client):
            start(peer)
        config = configure(tmp_path, sip_port, snmp_port, stp)
        daemon = Daemon(tmp_path / "availd", "run", config)
        webhook = start(Webhook())
        alertmanager = start(Alertmanager(tmp_path / "alertmanager", webhook, pace=5))
        prometheus = start(Prometheus(tmp_path / "prometheus", {"availd": [daemon]}, alertmanager, pace=5))
        start(daemon)
        prometheus.wait_for("sum(availd_element_up) == 3")
        # The SS7 link may have come up only after availd began to watch it.
        began = time.time()

        # Three elements of 99.98% in series miss five nines by design.
        alert = webhook.wait_for("AvaildPredictionBelowTarget", service="calls")
        assert alert["annotations"]["summary"].startswith("calls is predicted at 99.94")
        assert alert["annotations"]["summary"].endswith("below its target of 99.999%")

        faults = {
            "sbc": (sbc.kill, sbc.start),
            "card": (lambda: snmpset(snmp_port, LINKS[0], 2), lambda: snmpset(snmp_port, LINKS[0], 1)),
            "asp": (stp.client.kill, stp.client.start),
        }
        bounds = {}
        for element, (fail, mend) in faults.items():
            failed = time.time()
            fail()
            seen = prometheus.wait_for(f'availd_element_up{{element="{element}"}} == 0')
            prometheus.wait_for('availd_service_up{service="calls"} == 0')
            prometheus.wait_for('availd_service_forecast_availability_ratio{service="calls"} < 0.9')
            assert prometheus.values('availd_service_up{service="any-path"}') == [1]
            if element == "sbc":
                page = webhook.wait_for("AvaildIncident", fault="sbc", severity="critical")
                assert page["annotations"]["summary"] == "sbc is down: calls is out"
            mending = time.time()
            mend()
            recovered = prometheus.wait_for(f'availd_element_up{{element="{element}"}} == 1')
            prometheus.wait_for('availd_service_up{service="calls"} == 1')
            bounds[element] = failed, seen, mending, recovered

        events, estimates = logged_events(config), answer("estimate", config)["elements"]
        for element, (failed, seen, mending, recovered) in bounds.items():
            changes = [
                (event["state"], moment)
                for event in events
                if event["element"] == element
                and event["state"] != "unknown"
                and (moment := datetime.fromisoformat(event["time"]).timestamp()) > began
            ]
            assert [state for state, _ in changes] == ["down", "up"], element
            (_, down), (_, up) = changes
            # A change is dated from when its first probe was sent, which may be a timeout earlier.
            assert failed - 2 < down < seen
            assert mending - 2 < up < recovered
            assert estimates[element]["failures"] == 1
            assert estimates[element]["down_hours"] * 3600 > up - down - 0.01
            prometheus.wait_for(f'availd_element_failures_total{{element="{element}"}} == 1')
            mttr = estimates[element]["mttr_hours"] * 3600
            query = f'availd_element_measured_mttr_seconds{{element="{element}"}}'
            wait_for_value(partial(prometheus.values, query), pytest.approx([mttr], abs=0.01))

        webhook.wait_for("AvaildIncident", "resolved", fault="sbc")
        assert not webhook.received("AvaildPredictionBelowTarget", service="any-path")
        rules = [rule for group in prometheus.api("rules")["groups"] for rule in group["rules"]]
        assert [rule["lastError"] for rule in rules if rule["health"] == "err"] == []
        assert daemon.stop() == 0
