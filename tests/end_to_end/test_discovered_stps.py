"""From `discover` on a mated pair of STPs, to a predicted route set and its alerts. No block is written."""

from contextlib import ExitStack

import pytest

from tests.support.daemon import QUICK, Daemon, availd, write_config
from tests.support.processes import free_port
from tests.support.prometheus import Alertmanager, Prometheus, Webhook
from tests.support.snmpd import Mib, snmpd
from tests.support.stp import itp, linkset_state

EAST, WEST, HLR = 1, 2, 7
ROUTE_SET = "east+west/to/0.0.7"


def test_a_discovered_route_set_is_predicted_and_alerts_when_its_linksets_fail(tmp_path):
    mibs = {
        "east": Mib(tmp_path / "east", itp(EAST, {WEST: [WEST], HLR: [HLR, WEST]})),
        "west": Mib(tmp_path / "west", itp(WEST, {EAST: [EAST], HLR: [HLR, EAST]})),
    }
    with ExitStack() as stack:
        start, agents = stack.enter_context, {}
        for name, mib in mibs.items():
            agents[name] = {"host": "127.0.0.1", "port": free_port(), "community": "public"}
            start(snmpd(tmp_path / name, agents[name]["port"], mib=mib, linkset=False))
        config = write_config(
            tmp_path,
            include="found*.yaml",
            defaults=QUICK | {"mtbf": "996h", "mttr": "4h"},
            estimation={"refresh": "1s"},
            agents=agents,
        )
        (tmp_path / "found.yaml").write_text(availd("discover", config, "--timeout=20s").stdout)

        daemon = Daemon(tmp_path / "availd", "run", config)
        webhook = start(Webhook())
        alertmanager = start(Alertmanager(tmp_path / "alertmanager", webhook, pace=15))
        prometheus = start(Prometheus(tmp_path / "prometheus", {"availd": [daemon]}, alertmanager, pace=15))
        start(daemon)
        prometheus.wait_for(f'availd_service_up{{service="{ROUTE_SET}"}} == 1')
        predicted = f'availd_service_predicted_availability_ratio{{service="{ROUTE_SET}"}}'
        prometheus.wait_for(predicted)
        # The HLR is lost when each STP has failed, or has lost both its links to it.
        element = 4 / 1000
        side = 1 - (1 - element) * (1 - element**2)
        assert 1 - prometheus.values(predicted)[0] == pytest.approx(side**2, rel=0.01)

        mibs["east"].update(linkset_state(HLR, is_up=False))
        summary = webhook.wait_for("AvaildSpareLost")["annotations"]["summary"]
        assert summary == f"east/linkset/ls7/links is down: {ROUTE_SET} has no spare"
        assert not webhook.received("AvaildIncident")

        # The linkset between the mates is still up, but leads nowhere.
        mibs["west"].update(linkset_state(HLR, is_up=False))
        summary = webhook.wait_for("AvaildIncident")["annotations"]["summary"]
        assert summary.endswith(f"{ROUTE_SET} is out")
