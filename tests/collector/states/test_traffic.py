"""Losses in simulated counters and test calls. benchmarks/losses.py runs the same simulation for years."""

import random
import statistics
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.losses import (
    call_changes,
    calls_to_detect,
    counter_changes,
    false_losses,
    minutes_to_detect,
    outages,
    wandering,
)
from collector.observation import DOWN, SHUT, UNKNOWN, UP, Counts, Observation
from collector.states.tracker import StateTracker
from tests.support.probing import target

CALL = {"uri": "sip:echo@192.0.2.1"}
COUNTERS = {"agent": "a", "attempts": "1.3.1", "successes": "1.3.2", "normal": "98%"}
CALLS = {
    "u": Observation(UP),
    "d": Observation(DOWN, "503"),
    "?": Observation(UNKNOWN, "dns"),
    "s": Observation(SHUT),
}


class Element:
    """One element in a tracker. `now` is the time of its next poll."""

    def __init__(self, kind, settings, interval, last_loss=None, **timing):
        self.changes, self.now = [], 0
        self.tracker = StateTracker(self.changes.append)
        self.tracker.last_losses = {"peer": last_loss}
        self.target = replace(target(kind, **settings), interval=interval, **timing)
        self.tracker.put(self.target, 0)

    def see(self, seen):
        self.tracker.record(self.tracker.elements["peer"], self.now, self.now, seen)
        self.now += self.target.interval

    def call(self, letters):
        for letter in letters:
            self.see(CALLS[letter])
        return self

    def count(self, polls, attempts, successes):
        for _ in range(polls):
            self.see(Observation(UP, counts=Counts(attempts, successes, self.target.interval)))
        return self

    @property
    def log(self):
        """The changes that stand, each of which has replaced any earlier one with its time."""
        standing = {each.time: each for each in self.changes}.values()
        return " ".join(
            f"{each.loss if each.state is DOWN else each.state}@{each.time:g}" for each in standing
        )


def calls(letters, last_loss=None, settings=CALL, **timing):
    return Element("call", settings, 1, last_loss, **timing).call(letters)


def counters(last_loss=None):
    return Element("snmp", COUNTERS, 5, last_loss)


@pytest.mark.parametrize("normal", [0.995, 0.98, 0.6])
def test_one_attempt_a_minute_gives_under_one_false_loss_in_ten_years(normal):
    assert false_losses(normal) < 1


@pytest.mark.parametrize("normal", [1.0, 0.98, 0.6])
@pytest.mark.parametrize(("per_minute", "interval"), [(1, 60), (1000, 5)])
def test_calls_in_flight_and_a_wandering_ratio_are_no_loss(normal, per_minute, interval):
    reported = counter_changes(normal, per_minute, wandering(17_280, interval), interval)
    assert [change.state for _, change in reported] == [UP]


def test_traffic_that_comes_in_floods_with_silence_between_is_no_loss():
    per_minute = np.repeat(random.Random(1).choices([0, 0, 1, 100, 5000], k=200), 25)
    assert [change.state for _, change in counter_changes(0.98, per_minute, np.zeros(5000))] == [UP]


@pytest.mark.parametrize("steps", [[(0, 245), (250, 0)], [(250, 0), (0, 245)], [(250, 490), (500, 245)]])
def test_counters_that_are_not_brought_up_to_date_together_are_no_loss(steps):
    element = counters().count(20, 250, 245)
    for step in steps:
        element.count(1, *step)
    assert element.count(20, 250, 245).log == "up@0"


@pytest.mark.parametrize("loss", [0.1, 0.3, 0.6, 1])
@pytest.mark.parametrize(("per_minute", "interval", "error_seconds"), [(1, 60, 7200), (1000, 5, 60)])
def test_a_loss_is_one_outage_with_its_true_dates_and_size(loss, per_minute, interval, error_seconds):
    reported = list(counter_changes(0.98, per_minute, np.repeat([0, loss, 0], [100, 700, 400]), interval))
    _, *down, up = {change.time: change for _, change in reported}.values()
    assert {each.state for each in down} == {DOWN}
    assert (down[0].time, up.time) == pytest.approx((100 * interval, 800 * interval), abs=error_seconds)
    assert down[-1].loss == (1 if loss == 1 else pytest.approx(loss, abs=0.05))
    assert [change.state for _, change in reported].count(UP) == 2
    assert len(reported) <= 10


def test_a_loss_that_grows_and_shrinks_is_one_outage_with_each_size():
    element = counters().count(20, 100, 98)
    for successes in 78, 39, 0, 69, 98:
        element.count(200, 100, successes)
    assert element.log == "up@0 0.2@95 0.6@1095 1.0@2095 0.3@3095 up@4095"


def test_thirty_percent_is_seen_in_about_a_minute_of_busy_traffic_and_within_forty_test_calls():
    assert statistics.median(minutes_to_detect(0.3, 0.98, 1000, seed) for seed in range(9)) < 1.5
    assert sum(calls_to_detect(0.3, seed) <= 40 for seed in range(200)) >= 194


def test_a_quiet_night_keeps_an_element_up_and_is_no_part_of_a_loss():
    element = counters().count(20, 100, 98).count(1000, 0, 0).count(100, 100, 69).count(1000, 0, 0)
    assert element.log == "up@0 0.3@5095 unknown@5595"
    assert element.count(100, 100, 98).log.endswith("unknown@5595 up@10595")


@pytest.mark.parametrize(("successes", "then"), [(69, "0.3@700"), (98, "up@700")])
def test_after_a_stall_the_traffic_shows_whether_a_loss_goes_on(successes, then):
    element = counters().count(20, 100, 98).count(100, 100, 69)
    element.tracker.record_gap(600, 700, "stall")
    element.now = 700
    assert element.count(100, 100, successes).log == f"up@0 0.3@95 unknown@600 {then}"


def test_a_loss_from_before_a_restart_goes_on_without_being_up_between():
    for element in counters(0.3).count(50, 100, 69), calls("uuuuuuduudududuuuuud", 0.3):
        assert element.log == "0.3@0"
        assert UP not in {each.state for each in element.changes}
    assert calls("u" * 60, 0.3).log == calls("uu", 1.0).log == "up@0"


def test_a_reload_keeps_a_loss_unless_the_new_normal_explains_it():
    element = counters().count(20, 100, 98).count(100, 100, 69)
    element.tracker.put(replace(element.target, timeout=1), element.now)
    assert element.count(50, 100, 69).log == "up@0 0.3@95"
    element.tracker.put(target("snmp", **COUNTERS | {"normal": "69%"}), element.now)
    assert element.count(100, 100, 69).log == "up@0 0.3@95 up@845"


def test_a_device_that_says_down_during_a_loss_is_down_whole():
    element = counters().count(20, 100, 98).count(100, 100, 69).call("ddd").count(100, 100, 98)
    assert element.log == "up@0 0.3@95 1.0@600 up@615"


@pytest.mark.parametrize("length", [3, 4, 50])
def test_a_total_outage_of_test_calls_is_confirmed_and_ended_as_any_other(length):
    reported = call_changes([True] * 5 + [False] * length + [True] * 50)
    assert [(time, each.time, each.state, each.loss) for time, each in reported][1:] == [
        (8, 6, DOWN, 1),
        (length + 7, length + 6, UP, 1),
    ]


@pytest.mark.parametrize(
    ("letters", "timing", "expected"),
    [
        ("uu" + "d" * 8 + "u" * 9, {"fail_after": 9}, "up@0"),
        ("uud" + "u" * 9, {"fail_after": 1}, "up@0 1.0@2 up@3"),
        ("ddd" + "u" * 9, {"recover_after": 10}, "1.0@0"),
        ("uud?dd", {}, "up@0 1.0@2"),
        ("uu" + "d" * 20 + "u" * 10 + "d" * 20 + "uu", {}, "up@0 1.0@2 up@22 1.0@32 up@52"),
        ("uu" + ("d" * 60 + "u") * 5, {}, "up@0 1.0@2"),
        ("uu" + "du" * 40, {}, "up@0 0.5@2"),
        ("uu" + "duu" * 20 + "s" + "u" * 60, {}, "up@0 0.36@2 shut@62 up@63"),
    ],
)
def test_test_calls_keep_to_the_elements_settings(letters, timing, expected):
    assert calls(letters, **timing).log == expected


def test_a_route_that_often_fails_needs_a_longer_run_to_be_down():
    lossy = CALL | {"normal": "90%"}
    assert calls("uu" + "d" * 6 + "u" * 9, settings=lossy).log == "up@0"
    assert calls("uu" + "d" * 7, settings=lossy).log == "up@0 1.0@2"
    assert outages(call_changes(np.random.default_rng(0).random(20_000) < 0.9, 0.9)) == 0


@pytest.mark.parametrize(("loss", "fail_after"), [(0.3, 2), (0.3, 3), (0.6, 3), (0.9, 3)])
def test_test_calls_that_fail_at_random_are_one_outage_and_do_not_flap(loss, fail_after):
    counts = []
    for draw in map(random.Random, range(50)):
        letters = "".join(draw.choices("du", [loss, 1 - loss], k=100))
        element = calls("uu" + letters + "u" * 120, fail_after=fail_after)
        assert element.changes[-1].state is UP
        counts.append(outages((0, change) for change in element.changes))
    assert counts.count(1) >= 47


@given(st.text("uuuddd?s", max_size=150), st.integers(1, 4), st.integers(1, 4))
def test_no_run_of_test_calls_dates_a_change_before_the_last_or_leaves_a_dead_element_up(
    letters, fail, recover
):
    element = calls(letters + "d" * fail, fail_after=fail, recover_after=recover)
    assert element.changes[-1].state is not UP
    assert element.call("u" * 200).changes[-1].state is UP
    assert all(before.time <= after.time for before, after in pairwise(element.changes))
    assert all(0 < each.loss <= 1 for each in element.changes)


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(0, 10**4), st.integers(0, 10**4)), max_size=8))
def test_no_counts_break_the_rule(stretches):
    element = counters()
    for stretch in stretches:
        element.count(*stretch)
    assert all(before.time <= after.time for before, after in pairwise(element.changes))
    assert all(0 < each.loss <= 1 for each in element.changes)
