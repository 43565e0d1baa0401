import signal
import time
from itertools import pairwise
from pathlib import Path

import pytest

from availd.formats.text import format_time
from availd.formats.times import parse_time
from tests.support.daemon import QUICK, Daemon, answer, logged_events
from tests.support.kamailio import kamailio
from tests.support.processes import free_port, wait_for
from tests.support.rig import known_changes, known_states


@pytest.fixture
def config(rig):
    """With probes of every usual kind in flight when the fault comes."""
    port = free_port()
    elements = {
        "e0": rig.element("e0"),
        "agent": {"snmp": {"agent": "rig"}},
        "udp": {"sip": {"uri": f"sip:127.0.0.1:{port}"}},
        "tcp": {"sip": {"uri": f"sip:127.0.0.1:{port};transport=tcp"}},
    }
    with kamailio(rig.folder / "kamailio", port):
        services = {"all": {"model": {"series": list(elements)}}}
        yield rig.config(
            defaults=QUICK | {"interval": "100ms", "fail_after": 1}, elements=elements, services=services
        )


def wait_for_the_gap_to_end(daemon, gaps):
    """Until the SIP element has been unknown this often, and the service is up again."""
    wait_for(
        lambda: daemon.output().count("udp is unknown") >= gaps and daemon.output().count("udp is up") > gaps
    )
    daemon.wait_for("availd_service_up", 1)


def test_a_frozen_daemon_gives_unknown_time_and_no_outage(rig, config, length):
    seconds = length(5, 60)
    with Daemon(rig.folder, "run", config) as daemon:
        daemon.wait_for("availd_service_up", 1)
        daemon.signal(signal.SIGSTOP)
        frozen = time.time()
        time.sleep(seconds)
        daemon.signal(signal.SIGCONT)
        wait_for_the_gap_to_end(daemon, 1)
        period = ("--from", format_time(frozen - 1))
        figures = answer("estimate", config, *period)["elements"]
    assert set(map(tuple, known_states(logged_events(config)).values())) == {("up",)}
    unknown = [each["unknown_hours"] * 3600 for each in figures.values()]
    assert min(unknown) > seconds - 3
    print(f"\nfrozen for {seconds} s: no outage, {min(unknown):.1f} to {max(unknown):.1f} s unknown")


def test_steps_of_the_wall_clock_give_unknown_time_and_no_outage(rig, config):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if not library:
        pytest.skip("libfaketime is not installed: run `make peers`")
    offset = rig.folder / "offset"

    def step_to(seconds):
        offset.with_suffix(".new").write_text(f"{seconds:+}")
        offset.with_suffix(".new").replace(offset)

    step_to(-7200)
    faked = {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        "NO_FAKE_STAT": "1",
    }
    with Daemon(rig.folder, "run", config, env=faked) as daemon:
        daemon.wait_for("availd_service_up", 1)
        for gaps, seconds in enumerate([-3600, -7200], 1):
            step_to(seconds)
            wait_for_the_gap_to_end(daemon, gaps)
        daemon.wait_for("availd_clock_ahead_seconds", pytest.approx(3600, abs=5))
        # A real outage after the step back keeps its length.
        rig.set("down", "e0")
        daemon.wait_for("availd_service_up", 0)
        time.sleep(2)
        rig.set("up", "e0")
        daemon.wait_until("e0", "up")
        assert daemon.stop() == 0

    events = logged_events(config)
    assert known_states(events) == {"e0": ["up", "down", "up"], "agent": ["up"], "udp": ["up"], "tcp": ["up"]}
    (_, (down, _), (up, _)), (_, (truly_down, _), (truly_up, _)) = (
        known_changes(events)["e0"],
        rig.truth["e0"],
    )
    assert up - down == pytest.approx(truly_up - truly_down, abs=1.5)
    own = [(parse_time(event["time"]), event["state"]) for event in events if event["element"] == "udp"]
    longest, state = max((after[0] - before[0], before[1]) for before, after in pairwise(own))
    assert (longest, state) == (pytest.approx(3600, abs=10), "unknown")
    print(f"\nstepped an hour each way: {longest:.1f} s unknown")
    print(f"an outage of {truly_up - truly_down:.1f} s after that was logged as {up - down:.1f} s")
