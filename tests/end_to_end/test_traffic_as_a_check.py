"""A trunk's counters, from real snmpd to a service's state, across a restart."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

from tests.support.daemon import Daemon, availd, logged_events, write_config
from tests.support.processes import free_port
from tests.support.snmpd import Counter, Mib, snmpd

ANSWERED, FAILED = "1.3.6.1.4.1.32473.1.0", "1.3.6.1.4.1.32473.2.0"


def test_a_loss_in_counters_checks_a_service_and_stays_one_outage_across_a_restart(tmp_path):
    port, mib = free_port(), Mib(tmp_path, {"1.3.6.1.2.1.1.3.0": 0, ANSWERED: Counter(0), FAILED: Counter(0)})
    counters = {"agent": "sbc", "attempts": [ANSWERED, FAILED], "successes": ANSWERED, "normal": "100%"}
    config = write_config(
        tmp_path,
        storage="availd.db",
        defaults={"interval": "50ms", "timeout": "10s"},
        agents={"sbc": {"host": "127.0.0.1", "port": port}},
        elements={"sbc": {"snmp": {"agent": "sbc"}}, "trunk": {"snmp": counters}},
        services={"calls": {"model": "sbc", "checked_by": "trunk"}},
    )

    def carry_calls_until(daemon, up, failed):
        done = threading.Event()

        def carry():
            steps = {ANSWERED: 1000 - failed, FAILED: failed}
            while not done.wait(0.05):
                mib.update({oid: Counter(mib.values[oid] + step) for oid, step in steps.items()})

        with ThreadPoolExecutor() as pool:
            pool.submit(carry)
            try:
                daemon.wait_for("availd_element_up", up, 120, element="trunk")
                daemon.wait_for("availd_service_up", up, 120, service="calls")
            finally:
                done.set()

    with snmpd(tmp_path, port, mib=mib):
        with Daemon(tmp_path, "run", config) as daemon:
            carry_calls_until(daemon, 1, 0)
            carry_calls_until(daemon, 0, 300)
            metrics = daemon.metrics()
            assert 0 < metrics.value("availd_element_loss_ratio", element="trunk") < 1
            assert 0 < metrics.value("availd_service_loss_ratio", service="calls") < 1
            assert daemon.stop() == 0
        with Daemon(tmp_path, "run", config) as daemon:
            daemon.wait_for("availd_element_up", 1, element="sbc")
            carry_calls_until(daemon, 0, 300)
            carry_calls_until(daemon, 1, 0)
            assert daemon.stop() == 0
        assert "normal is 100%. The last " in availd("probe", config, "trunk").stdout
    known = [row for row in logged_events(config, "--element", "trunk") if row["state"] != "unknown"]
    assert [state for state, _ in groupby(row["state"] for row in known)][-2:] == ["down", "up"]
    assert [state for state, _ in groupby(row["state"] for row in known)].count("down") == 1
    assert all(0 < float(row["loss"].rstrip("%")) < 100 for row in known if row["state"] == "down")
