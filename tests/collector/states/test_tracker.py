from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.observation import InferredOutage, Observation, State
from collector.probe import Probe, Target
from collector.states.tracker import StateTracker

SEEN = {
    "u": Observation(State.UP),
    "d": Observation(State.DOWN, "timeout"),
    "s": Observation(State.SHUT, "admin_down"),
    "a": Observation(State.UNKNOWN, "agent_silent"),
    "p": Observation(State.UNKNOWN, "authentication"),
}


class Network:
    def __init__(self, behind, **settings):
        self.changes = []
        self.tracker = StateTracker(self.changes.append)
        for name, parents in behind.items():
            self.tracker.put(
                Target(name, Probe(), behind=tuple(parents.split()), **{"settle": 5, **settings}), -1
            )

    def play(self, **rows):
        """A column is a second. A dot is no probe, and `r` finds a reboot since the last second."""
        for time in range(max(map(len, rows.values()))):
            for name, row in rows.items():
                if (letter := row[time : time + 1]) not in ("", "."):
                    reboot = Observation(State.UP, inferred=InferredOutage(time - 1, time - 0.5, "reboot"))
                    self.probe(name, time, time + 0.1, SEEN.get(letter, reboot))
        return self

    def probe(self, name, start, end, seen):
        self.tracker.record(self.tracker.elements[name], start, end, seen)

    def log(self, name):
        changes = [change for change in self.changes if change.element == name]
        return " ".join(f"{c.reason if c.state == 'unknown' else c.state}@{c.time:g}" for c in changes)


@pytest.mark.parametrize(
    ("router", "child", "expected"),
    [
        pytest.param("uuuuuuuuuu", "uuuddduuuu", "up@0 down@3 up@6", id="the child alone fails"),
        pytest.param("uuudddduuu", "uuudddduuu", "up@0 behind@3 up@7", id="both fail"),
        pytest.param("uu.....d..d..d", "uuuddddddddddd", "up@0 behind@3", id="the child is confirmed first"),
        pytest.param("uu.....u", "uuuddddd", "up@0 down@3", id="a slow parent clears the path"),
        pytest.param("uuuddduuuuuuu", "uuudddddddduu", "up@0 behind@3 up@11", id="the child recovers last"),
        pytest.param(
            "uuuddduuuuuuuuuu", "uuuddddddddddddd", "up@0 behind@3 down@12", id="the child stays dead"
        ),
        pytest.param(
            "uuuddduuuuuuu", "uuuddduuudddd", "up@0 behind@3 up@6 down@9", id="an answer ends the settling"
        ),
        pytest.param("uuuudduuuu", "uuuddduuuu", "up@0 behind@3 up@6", id="the parent's cut is unconfirmed"),
        pytest.param("uuuuuduuuuu", "uuuddddddd", "up@0 behind@3 down@7", id="the parent loses one probe"),
        pytest.param("uuusssssss", "uuuddddddd", "up@0 behind@3", id="the parent is shut"),
        pytest.param("uuuaaaaaaa", "uuuddddddd", "up@0 behind@3", id="the parent's agent is silent"),
        pytest.param("pppppppppp", "uuuddddddd", "up@0 down@3", id="the parent has a wrong password"),
        pytest.param("uuuddddddd", "uuuuuuuuuu", "up@0", id="the child still answers"),
        pytest.param("uuuuuddddd", "dddddddddd", "down@0 behind@4", id="the child was down before"),
        pytest.param("..dddd", "dddddd", "behind@0", id="both are down at the start"),
        pytest.param("uuu...ruuu", "uuuddddddd", "up@0 behind@3", id="the parent reboots between polls"),
        pytest.param("uuuuuu", "uuuruu", "up@0 down@2 up@2.5", id="the child alone reboots"),
        pytest.param("uuuruu", "uuuruu", "up@0 behind@2 up@2.5", id="both reboot"),
        pytest.param("uuddduu", "uu...ru", "up@0 behind@4 up@4.5", id="the child reboots while cut off"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_child_is_blamed_only_while_its_path_is_open(router, child, expected, order):
    rows = dict([("router", router), ("child", child)][::order])
    assert Network({"router": "", "child": "router"}).play(**rows).log("child") == expected


def test_a_chain_has_one_outage_at_its_head():
    network = Network({"core": "", "edge": "core", "leaf": "edge"})
    network.play(leaf="uudddddddddddduu", edge="uuddddddduuuuuuu", core="uuddduuuuuuuuuuu")
    assert [change.element for change in network.changes if change.state == "down"] == ["core"]
    assert network.log("leaf") == "up@0 behind@2 up@14"


@pytest.mark.parametrize(("second", "expected"), [("uuuuuu", "up@0 down@2"), ("uudddd", "up@0 behind@2")])
def test_one_open_path_of_several_is_enough(second, expected):
    network = Network({"a": "", "b": "", "child": "a b"})
    assert network.play(child="uudddd", a="uudddd", b=second).log("child") == expected


def test_a_parent_that_is_not_polled_here_is_ignored():
    assert Network({"child": "carrier"}).play(child="uuddd").log("child") == "up@0 down@2"


def test_removing_a_parent_releases_what_waited_for_it():
    network = Network({"router": "", "child": "router"}).play(router="uu", child="uuddd")
    assert network.log("child") == "up@0"
    network.tracker.remove("router", 5)
    assert (network.log("child"), network.log("router")) == ("up@0 down@2", "up@0 removed@5")


def test_a_stop_makes_only_unconfirmed_failures_unknown():
    network = Network({"well": "", "failing": "", "down": "", "held": "well"})
    network.play(well="uu", failing="uuudd", down="ddddu", held="uuddd").tracker.stop(5)
    logs = [network.log(name) for name in ("well", "failing", "down", "held")]
    assert logs == ["up@0", "up@0 stopped@3", "down@0", "up@0 stopped@2"]


def test_no_run_reaches_across_a_stall():
    network = Network({"well": "", "failing": "", "new": ""}).play(well="uuuu", failing="uudd", new="...u")
    network.tracker.record_gap(3.5, 9, "stall")
    network.play(well="." * 9 + "uu", failing="." * 9 + "duu", new="." * 9 + "uu")
    logs = [network.log(name) for name in ("well", "failing", "new")]
    assert logs == ["up@0 stall@3.5 up@9", "up@0 stall@2 up@10", "up@9"]


@given(
    st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([1, 2, 5]), st.floats(0, 4.5)), min_size=3, max_size=3
    ),
    st.floats(20, 21),
    st.floats(20, 40),
    st.integers(1, 4),
)
def test_whatever_the_timing_a_failure_at_the_head_of_a_chain_is_one_outage(
    timings, start, length, fail_after
):
    network = Network({"0": "", "1": "0", "2": "1"}, fail_after=fail_after)
    probes, back = [], start + length
    for name, (phase, interval, slower) in zip("012", timings, strict=True):
        back += slower
        for time in ((turn + phase) * interval for turn in range(120 // interval)):
            failed = start <= time < back
            probes.append((time + (0.9 if failed else 0.01), time, name, SEEN["d" if failed else "u"]))
    for end, time, name, seen in sorted(probes):
        network.probe(name, time, end, seen)
    assert [change.element for change in network.changes if change.state == "down"] == ["0"]
    assert all(element.state == "up" for element in network.tracker.elements.values())


@given(st.lists(st.text("uuddsapr.", max_size=25), min_size=3, max_size=3))
def test_whatever_is_seen_nothing_stays_held_and_times_never_go_back(rows):
    network = Network({"a": "c", "b": "a", "c": "a b"})
    network.play(**{name: row.ljust(25, ".") + "u" * 4 for name, row in zip("abc", rows, strict=True)})
    for name, element in network.tracker.elements.items():
        assert (element.state, element.held) == ("up", None)
        times = [change.time for change in network.changes if change.element == name]
        assert all(before <= after for before, after in pairwise(times))
