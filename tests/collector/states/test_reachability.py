"""A monitor that is cut off, in simulated time."""

import heapq
import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from collector.observation import Observation, State
from collector.probe import Probe, Target
from collector.states import tracker
from collector.states.tracker import StateTracker

UP, SILENT = Observation(State.UP), Observation(State.DOWN, "timeout")


class Network:
    """Elements are probed in turn over their interval. `peer(time)` is what a probe sent then finds."""

    def __init__(self):
        self.changes, self.blips, self.now = [], [], 0.0
        self.tracker = StateTracker(self.changes.append, self.blips.append, self._probe)
        self._peers, self._events, self._order, self._running = {}, [], itertools.count(), set()

    def add(self, name, peer, count=1, host=None, **keys):
        for number in range(count):
            target = Target(f"{name}{number}", Probe(), **keys)
            self.tracker.put(target, 0, host or f"{target.name}.test")
            element = self.tracker.elements[target.name]
            self._peers[element] = peer
            for turn in range(int(200 / target.interval) + 1):
                self._at(turn * target.interval + len(self._peers) * 0.11 % 5, self._probe, element)
        return self

    def run(self, *witnesses):
        self.tracker.set_witnesses(witnesses, 0)
        for tick in range(3000):
            self._at(tick / 20, lambda: self.tracker.tick(self.now))
        while self._events and self._events[0][0] < 150:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        return self

    def _at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))

    def _probe(self, element):
        if element not in self._running:
            self._running.add(element)
            seen = self._peers[element](self.now)
            seconds = element.target.timeout if seen.reason in ("timeout", "agent_silent") else 0.01
            self._at(self.now + seconds, self._finish, element, self.now, seen)

    def _finish(self, element, start, seen):
        self._running.remove(element)
        self.tracker.record(element, start, self.now, seen)

    def logs(self, name):
        """The different histories of the elements with this name."""
        return {
            " ".join(c.reason if c.state == "unknown" else c.state for c in self.changes if c.element == each)
            for each in self.tracker.elements
            if each.startswith(name)
        }

    @property
    def blind_seconds(self):
        return self.tracker.reachability.blind_seconds(self.now)


def cut(start=20, end=70, seen=SILENT):
    return lambda time: seen if start <= time < end else UP


@pytest.mark.parametrize("reason", ["timeout", "unreachable"])
def test_total_silence_over_ten_hosts_is_unknown_time(reason, caplog):
    network = Network().add("sbc", cut(seen=Observation(State.DOWN, reason)), 10).run()
    assert (network.logs("sbc"), network.blips) == ({"up blind up"}, [])
    assert all(20 <= change.time < 25 for change in network.changes if change.reason == "blind")
    assert 50 <= network.blind_seconds < 56
    assert caplog.text.count("availd is blind") == 1


def test_a_monitor_that_starts_without_its_uplink_is_blind():
    assert Network().add("sbc", cut(0), 10).run().logs("sbc") == {"blind up"}


@pytest.mark.parametrize("reason", ["no_route", "agent_silent", "dns"])
def test_a_cut_that_is_unknown_for_another_reason_is_still_reported(reason):
    network = Network().add("sbc", cut(end=math.inf, seen=Observation(State.UNKNOWN, reason)), 10).run()
    assert (network.logs("sbc"), network.tracker.reachability.blind) == ({f"up {reason}"}, True)


@pytest.mark.parametrize(("count", "host"), [(9, None), (40, "one.test")])
def test_fewer_than_ten_hosts_are_believed_to_have_failed(count, host):
    network = Network().add("sbc", cut(), count, host).run()
    assert (network.logs("sbc"), network.blind_seconds) == ({"up down up"}, 0)


@pytest.mark.parametrize("interval", [5, 60, 3600])
@pytest.mark.parametrize(
    "answer", [UP, Observation(State.DOWN, "503"), Observation(State.UNKNOWN, "authentication")]
)
def test_any_answer_however_rarely_polled_proves_the_silence_real(answer, interval):
    network = Network().add("sbc", cut(), 39).add("other", lambda _: answer, interval=interval).run()
    assert (network.logs("sbc"), network.blind_seconds) == ({"up down up"}, 0)


@pytest.mark.parametrize(
    "reason", ["identity_refused", "request_refused", "protocol_mismatch", "too_large", "media_not_allowed"]
)
def test_a_peer_that_turns_a_probe_away_has_answered(reason):
    refusal = Observation(State.UNKNOWN, reason)
    network = Network().add("sbc", cut(), 10).add("other", lambda _: refusal).run()
    assert (network.logs("sbc"), network.blind_seconds) == ({"up down up"}, 0)


def test_one_live_element_is_found_among_more_than_can_be_asked_at_once():
    network = Network().add("sbc", cut(), 10).add("dead", cut(0, math.inf), 520, interval=100)
    assert network.add("live", lambda _: UP, interval=100).run().logs("sbc") == {"up down up"}


def test_a_dead_element_does_not_make_all_slower_ones_poll_faster():
    asked = []
    network = Network().add("dead", cut(0, math.inf))
    network.add("slow", lambda time: asked.append(time) or UP, 12, interval=300).run()
    assert network.logs("dead") == {"down"}
    assert len(asked) <= 12 + 150 / 5


@pytest.mark.parametrize("interval", [5, 60])
@pytest.mark.parametrize(("witness", "expected"), [(cut(), "up blind up"), (lambda _: UP, "up down up")])
def test_a_witness_decides_for_a_small_configuration(witness, expected, interval):
    network = Network().add("sbc", cut()).add("gateway", witness, interval=interval).run("gateway0")
    assert network.logs("sbc") == {expected}


@pytest.mark.parametrize(
    ("host", "answer"), [("127.0.0.1", UP), ("traps.test", Observation(State.UP, conclusive=True))]
)
def test_neither_this_machine_nor_a_remembered_trap_proves_the_uplink(host, answer):
    network = Network().add("sbc", cut(), 10).add("near", lambda _: answer, host=host).run()
    assert network.logs("sbc") == {"up blind up"}


def test_a_failure_on_this_machine_is_an_outage_even_while_blind():
    network = Network().add("sbc", cut(), 10).add("near", cut(), host="localhost").run()
    assert network.logs("near") == {"up down up"}


def test_an_element_that_stays_silent_after_the_cut_is_down_from_then():
    network = (
        Network().add("sbc", cut(), 10).add("dead", cut(30, math.inf)).add("old", cut(0, math.inf)).run()
    )
    assert (network.logs("dead"), network.logs("old")) == ({"up blind down"}, {"down blind down"})
    assert all(
        change.time < 5 or 70 <= change.time < 76 for change in network.changes if change.state == "down"
    )


@settings(max_examples=40, deadline=None)
@given(
    st.floats(10, 20), st.floats(0, 60), st.integers(10, 45), st.sampled_from([5, 30, 300]), st.floats(1, 30)
)
def test_no_cut_of_any_length_is_an_outage(start, length, count, interval, timeout):
    peer = cut(start, start + length)
    network = Network().add("sbc", peer, count).add("slow", peer, 3, interval=interval, timeout=timeout).run()
    assert [change for change in network.changes if change.state == "down"] == []
    assert not network.tracker.reachability.blind


@pytest.mark.parametrize(
    "reason", ["dormant", "no_such_instance", "unlisted_value", "time_window", "no_data"]
)
def test_an_answer_that_gives_no_verdict_still_proves_that_the_silence_is_real(reason):
    network = (
        Network().add("sbc", cut(), 12).add("odd", lambda time: Observation(State.UNKNOWN, reason)).run()
    )
    assert (network.logs("sbc"), network.blind_seconds) == ({"up down up"}, 0)


@pytest.mark.parametrize("witnesses", [["alive0"], []])
def test_a_mass_failure_is_confirmed_without_waiting_for_the_next_turn_of_what_still_answers(
    monkeypatch, witnesses
):
    monkeypatch.setattr(tracker, "MANY_WAITING", 1)
    network, confirmed = Network(), {}
    network.tracker._emit = lambda change: confirmed.setdefault(
        (change.element, change.state), network.now - change.time
    )
    network.add("e", cut(), 40).add("alive", lambda time: UP).run(*witnesses)
    waits = [seconds for (_, state), seconds in confirmed.items() if state == "down"]
    assert len(waits) == 40
    assert max(waits) < 2 * 5 + 2 + 0.5


@pytest.mark.parametrize("witness", [cut(), lambda time: UP], ids=["cut off", "seeing"])
def test_silent_elements_that_are_freed_in_turns_get_the_same_changes(monkeypatch, witness):
    def changes():
        network = Network().add("e", cut(), 40).add("child", cut(30, 90), 5, behind=("e0",))
        return sorted(network.add("w", witness).run("w0").changes, key=lambda change: change.element)

    at_once = changes()
    monkeypatch.setattr(tracker, "RELEASES_A_TURN", 1)
    assert changes() == at_once


@pytest.mark.parametrize("witnesses", [["alive0"], []])
def test_asking_for_proof_does_not_make_an_outage_of_a_short_refusal(monkeypatch, witnesses):
    monkeypatch.setattr(tracker, "MANY_WAITING", 1)
    refusing = cut(40, 43, Observation(State.DOWN, "503"))
    network = Network().add("e", cut(), 40).add("alive", refusing).run(*witnesses)
    assert (network.logs("e"), network.logs("alive")) == ({"up down up"}, {"up"})


def test_asking_for_proof_does_not_cut_an_outage_in_two(monkeypatch):
    def witness(time):
        return UP if time < 10 or 40 <= time < 41 or time >= 90 else Observation(State.DOWN, "503")

    monkeypatch.setattr(tracker, "MANY_WAITING", 1)
    network = Network().add("e", cut(), 40).add("alive", witness).run("alive0")
    assert network.logs("alive") == {"up down up"}
