"""Memory, tasks and file descriptors stay flat."""

import random
import signal
import socket
import statistics
import time
from contextlib import ExitStack

import pytest

from tests.support.daemon import Daemon, logged_events, write_config
from tests.support.kamailio import kamailio
from tests.support.processes import free_port, wait_for
from tests.support.rig import known_states
from tests.support.snmpd import V3_USER, snmpd

pytestmark = pytest.mark.timeout(3600)

_GAUGES = {
    # What is watched, and by how much it may grow.
    "MiB": (("process_resident_memory_bytes", "availd_estimator_process_resident_memory_bytes"), 2**20, 8),
    "tasks": (("availd_tasks",), 1, 25),
    "descriptors": (("process_open_fds", "availd_estimator_process_open_fds"), 1, 12),
}


@pytest.fixture
def network(tmp_path):
    """Agents, and 80 elements. Those whose names start with `silent` never answer."""
    sip, snmp = free_port(), free_port()
    with ExitStack() as stack:
        stack.enter_context(kamailio(tmp_path / "kamailio", sip))
        stack.enter_context(snmpd(tmp_path / "snmpd", snmp))
        deaf = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        deaf.bind(("127.0.0.1", 0))
        agents, elements = {}, {}
        for user, port in (("live", snmp), ("silent", deaf.getsockname()[1])):
            for number in range(10):
                for transport in ("udp", "tcp"):
                    uri = f"sip:{user}@127.0.0.1:{sip};transport={transport}"
                    elements[f"{user}-{transport}-{number}"] = {"sip": {"uri": uri}}
                for version, keys in (("v2c", {"community": "public"}), ("v3", V3_USER)):
                    name = f"{user}-{version}-{number}"
                    agents[name] = {"host": "127.0.0.1", "port": port, **keys}
                    elements[name] = {"snmp": {"agent": name}}
        yield agents, elements


def configure(folder, agents, elements):
    services = {"any": {"model": {"parallel": list(elements)}}}
    defaults = {"interval": "1s", "timeout": "900ms"}
    return write_config(folder, defaults=defaults, agents=agents, elements=elements, services=services)


def use(daemon):
    metrics = daemon.metrics()
    return {key: sum(map(metrics.value, names)) / unit for key, (names, unit, _) in _GAUGES.items()}


def assert_flat(what, readings):
    """The first quarter is the warm-up. The second is compared with the last."""
    quarter = len(readings) // 4
    figures = []
    for key, (_, _, allowed) in _GAUGES.items():
        early, late = (
            statistics.median(each[key] for each in part)
            for part in (readings[quarter : 2 * quarter], readings[-quarter:])
        )
        figures.append(f"{key} {early:.0f} -> {late:.0f}")
        assert late - early <= allowed, figures
    print(f"\n{what}: {', '.join(figures)}")


def test_reloads_good_and_bad(tmp_path, network, length):
    draw, (agents, elements), reloads = random.Random(2), network, length(40, 1000)
    config, readings = configure(tmp_path, agents, elements), []
    with Daemon(tmp_path, "run", config) as daemon, daemon.log.open() as log:
        for number in range(reloads):
            if is_good := draw.random() < 0.7:
                kept = {name: elements[name] for name in draw.sample(list(elements), 70)}
                configure(tmp_path, agents, kept)
            else:
                config.write_text(draw.choice(["elements: [", "elements: {a: {mtbf: 1}}", ""]))
            daemon.popen.send_signal(signal.SIGHUP)
            outcome = wait_for(lambda: [line for line in log.readlines() if " Reload" in line])
            assert ("Reloaded" in outcome[0]) == is_good
            if number % (reloads // 20) == 0:
                readings.append(use(daemon))
        assert daemon.stop() == 0
    assert_flat(f"{reloads} reloads", readings)
    states = known_states(logged_events(configure(tmp_path, agents, elements)))
    assert [
        name for name, own in states.items() if ("up" if name.startswith("silent") else "down") in own
    ] == []


def test_a_soak_with_half_the_peers_silent(tmp_path, network, length):
    seconds, config, readings = length(12, 1200), configure(tmp_path, *network), []
    with Daemon(tmp_path, "run", config) as daemon:
        wait_for(lambda: len(daemon.metrics().named("availd_element_up")) == 80)
        for _ in range(40):
            time.sleep(seconds / 40)
            readings.append(use(daemon))
        probes = sum(each.value for each in daemon.metrics().named("availd_probes_total"))
    assert_flat(f"{seconds} s, {probes:.0f} probes", readings)
    assert known_states(logged_events(config)) == {
        name: ["down" if name.startswith("silent") else "up"] for name in network[1]
    }
