import signal
import time
from itertools import pairwise
from pathlib import Path

import pytest

from availd.config.load import load_config
from availd.formats.text import format_time
from availd.formats.times import parse_time
from availd.runtime.versions import service_bodies
from availd.store.records import milliseconds
from availd.store.store import create_store
from availd.store.versions import record_versions
from collector.settings import SecretText
from tests.support.daemon import QUICK, Daemon, answer, logged_events
from tests.support.kamailio import kamailio
from tests.support.processes import free_port, wait_for
from tests.support.rig import known_changes, known_states
from tests.support.store import watch

YEAR = 365 * 86_400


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


class FakedClock:
    """The wall clock of the processes that are started with `env`."""

    def __init__(self, folder):
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if not library:
            pytest.skip("libfaketime is not installed: run `make peers`")
        self._offset = folder / "offset"
        self.step_to(0)
        self.env = {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self._offset),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }

    def step_to(self, seconds):
        self._offset.with_suffix(".new").write_text(f"{seconds:+}")
        self._offset.with_suffix(".new").replace(self._offset)


def test_steps_of_the_wall_clock_give_unknown_time_and_no_outage(rig, config):
    clock = FakedClock(rig.folder)
    clock.step_to(-7200)
    with Daemon(rig.folder, "run", config, env=clock.env) as daemon:
        daemon.wait_for("availd_service_up", 1)
        for gaps, seconds in enumerate([-3600, -10_800], 1):
            clock.step_to(seconds)
            wait_for_the_gap_to_end(daemon, gaps)
        daemon.wait_for("availd_clock_ahead_seconds", pytest.approx(7200, abs=5))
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
    print(f"\nstepped an hour ahead, and two back: {longest:.1f} s unknown")
    print(f"an outage of {truly_up - truly_down:.1f} s after that was logged as {up - down:.1f} s")


def design(rig, storage, element):
    elements = {name: rig.element(name) for name in ("e0", "e1", "e2")}
    return rig.config(storage=storage, elements=elements, services={"line": {"model": element}})


def downtime_seconds(config, since):
    return 3600 * answer("report", config, "--from", format_time(since))["services"]["line"]["down_hours"]


@pytest.mark.parametrize(("database", "step"), [("sqlite", YEAR), ("postgresql", YEAR), ("sqlite", -YEAR)])
def test_a_clock_that_is_a_year_out_for_a_moment_costs_only_that_moment(rig, request, database, step):
    on_file = database == "sqlite"
    storage = str(rig.folder / "availd.db") if on_file else request.getfixturevalue("postgres").new_database()
    clock, config, began = FakedClock(rig.folder), design(rig, storage, "e0"), time.time()

    def load(element):
        """Returns the times between which that happened."""
        before, recorded = time.time(), daemon.output().count("Recorded a new version")
        design(rig, storage, element)
        assert daemon.reload()
        wait_for(lambda: daemon.output().count("Recorded a new version") > recorded)
        return before, time.time()

    def stored():
        with store.view() as view:
            return list(view.versions()), max(run.end_ms for run in view.runs) / 1000

    with (
        Daemon(rig.folder, "run", config, env=clock.env) as daemon,
        create_store(SecretText(storage)) as store,
    ):
        daemon.wait_for("availd_service_up", 1)
        daemon.wait_for_output("Recorded a new version")
        jumped = time.time()
        clock.step_to(step)
        daemon.wait_for_output("e1 is unknown")
        load("e1")
        clock.step_to(0)
        wait_for(lambda: stored()[1] < time.time() + 5 and stored()[0][-1].time_ms / 1000 < time.time() + 5)
        loading, loaded = load("e2")
        daemon.wait_for("availd_service_up", 1)
        for state, value in (("down", 0), ("up", 1)):
            rig.set(state, "e2")
            daemon.wait_for("availd_service_up", value)
        assert daemon.stop() == 0
        _, in_the_jump, later = (row.time_ms / 1000 for row in stored()[0])

    assert jumped - 3 < in_the_jump < loading + 1
    assert loading - 1 < later < loaded + 1
    changes = known_changes(logged_events(config, "--from", "1970-01-01", "--to", "2199-01-01"))["e2"]
    assert [state for _, state in changes] == ["up", "down", "up"]
    assert all(rig.was("e2", state, at) for at, state in changes)
    assert 0 < downtime_seconds(config, began) < changes[2][0] - changes[1][0] + 0.01


def test_a_store_that_an_earlier_release_left_a_year_ahead_is_mended(rig):
    """Its clock jumped ten minutes ago, and its design has changed since, when it was already dated ahead."""
    storage, jumped = str(rig.folder / "availd.db"), int(time.time()) - 600
    ahead = jumped + YEAR
    with create_store(SecretText(storage)) as store:
        changes = [(jumped - 60, "e1", "up"), (jumped, "e1", "unknown", "clock_step"), (ahead, "e1", "up")]
        watch(store, jumped - 60, ahead + 500, changes)
        for element, at in (("e0", jumped - 60), ("e1", ahead + 2)):
            config = design(rig, storage, element)
            record_versions(store, service_bodies(load_config(config)), milliseconds(at))
        rig.set("down", "e1")
        with Daemon(rig.folder, "run", config) as daemon:
            daemon.wait_for_output(f"They now apply from {format_time(jumped)}")
            daemon.wait_for_output("dated 500 s of the log in the future")
            daemon.wait_for("availd_service_up", 0)
            assert daemon.stop() == 0
    assert downtime_seconds(config, jumped) > 0
