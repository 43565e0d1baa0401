from itertools import groupby, pairwise

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from collector.observation import Blip, InferredOutage, Observation, State
from collector.probe import Probe, Target
from collector.states.confirmation import Confirmation

SEEN = {
    "u": Observation(State.UP),
    "d": Observation(State.DOWN, "timeout"),
    "p": Observation(State.DOWN, "busy", loss=0.3),
    "q": Observation(State.DOWN, "busy", loss=0.32),
    "D": Observation(State.DOWN, "trap", conclusive=True),
    "s": Observation(State.SHUT, "admin_down"),
    "a": Observation(State.UNKNOWN, "a"),
    "b": Observation(State.UNKNOWN, "b"),
}


def play(probes, **settings):
    """One probe a second, from time 0."""
    changes = []
    element = Confirmation(Target("e", Probe(), **settings), changes.append)
    for time, letter in enumerate(probes):
        element.observe(time, SEEN[letter])
    return element, changes


def log(changes):
    return " ".join(f"{c.reason if c.state == 'unknown' else c.state}@{c.time:g}" for c in changes)


@pytest.mark.parametrize(
    ("probes", "expected"),
    [
        ("u", ""),
        ("uu", "up@0"),
        ("ddd", "down@0"),
        ("aaa", "a@0"),
        ("uuddudduu", "up@0"),
        ("uuddduduu", "up@0 down@2 up@7"),
        ("uuauaau", "up@0"),
        ("uuaaauu", "up@0 a@2 up@5"),
        ("uudadad", "up@0 down@2"),
        ("uudaaa", "up@0 a@2"),
        ("ddduau", "down@0 up@3"),
        ("uusdduu", "up@0 shut@2 up@5"),
        ("uuD", "up@0 down@2"),
        ("aaabbb", "a@0 b@3"),
        ("aaabababbab", "a@0"),
    ],
)
def test_a_change_is_confirmed_by_a_run_and_dated_from_its_first_probe(probes, expected):
    assert log(play(probes)[1]) == expected


@given(st.text("ud", max_size=60), st.integers(1, 4), st.integers(1, 4))
def test_it_agrees_with_counting_runs_afterwards(probes, fail_after, recover_after):
    window = 4 * fail_after
    assume(fail_after < 3 or all(2 * probes[at : at + window].count("d") <= window for at in range(60)))
    expected, time = [], 0
    for letter, run in groupby(probes):
        length, state = len(list(run)), SEEN[letter].state
        long_enough = length >= (fail_after if letter == "d" else recover_after)
        if long_enough and (not expected or expected[-1][1] != state):
            expected.append((time, state))
        time += length
    _, changes = play(probes, fail_after=fail_after, recover_after=recover_after)
    assert [(change.time, change.state) for change in changes] == expected


@given(st.text("dab", min_size=5, max_size=5))
def test_no_mixture_of_failed_and_unknown_probes_leaves_an_element_up(probes):
    assert play("uu" + probes)[0].state != State.UP


@given(st.lists(st.one_of(st.sampled_from("udDsab"), st.tuples(st.floats(-9, 2), st.floats(-9, 2)))))
def test_times_never_go_back_and_no_change_repeats_the_last(steps):
    element, changes = play("")
    for time, step in enumerate(steps):
        if isinstance(step, str):
            element.observe(time, SEEN[step])
        else:
            element.infer(InferredOutage(time + step[0], time + step[1], "reboot"), time)
    for before, after in pairwise(changes):
        assert before.time <= after.time
        assert before.state != after.state or (after.state == State.UNKNOWN and before.reason != after.reason)


@pytest.mark.parametrize(
    ("probes", "expected"),
    [
        ("uu" + "ddu" * 20, "up@0 down@2"),
        ("uu" + "ddudu" * 20, "up@0 down@2"),
        ("ddu" * 20, "down@0"),
        ("uu" + "ddau" * 20, "up@0 down@2"),
        ("uu" + "ddu" * 5 + "u" + "ddu" * 5 + "u" * 8, "up@0 down@2 up@32"),
        ("uu" + "du" * 30, "up@0"),
        ("uu" + "dduu" * 30, "up@0"),
        ("uud" + "u" * 12 + "ddu" * 4, "up@0 down@15"),
    ],
)
def test_an_element_that_fails_most_probes_has_one_outage_from_the_first_of_them(probes, expected):
    assert log(play(probes)[1]) == expected


@given(st.text("udd", max_size=80), st.integers(1, 5))
def test_no_element_is_up_through_a_whole_window_that_mostly_failed(probes, fail_after):
    element, _ = play("uu" + probes, fail_after=fail_after)
    window = ("uu" + probes)[int(element.since) :][-4 * fail_after :]
    assert element.state == State.DOWN or window.count("d") <= 2 * fail_after


@pytest.mark.parametrize("length", [21, 33.3, 60])
def test_retries_do_not_shorten_the_logged_outage(length):
    """Probes every 5 s, each of which is answered if the peer is up at 0, 0.5 or 1.5 s."""
    silence, logged = Observation(State.DOWN, "timeout", retried_seconds=1.5), []
    for start in (10 + step / 100 + 0.001 for step in range(500)):
        element, changes = play("")
        for time in range(0, 100, 5):
            element.observe(time, silence if start <= time < start + length - 1.5 else SEEN["u"])
        assert changes[1].time >= start
        assert changes[2].time >= start + length
        logged.append(changes[2].time - changes[1].time)
    assert sum(logged) / len(logged) == pytest.approx(length, abs=0.02)


def test_a_blip_lasts_from_its_first_failure_to_the_next_good_probe():
    blips = []
    element = Confirmation(Target("e", Probe()), lambda change: None, blips.append)
    for time, letter in enumerate("uuddudauuauuuuuuuddduu"):
        element.observe(time, SEEN[letter])
    assert blips == [Blip("e", 2, 4, "timeout"), Blip("e", 5, 7, "timeout")]


def test_failures_that_were_never_confirmed_are_blips():
    assert play("uuduudduuauuddduu")[0].blips == 2


@pytest.mark.parametrize(
    ("probes", "start", "end", "expected"),
    [
        ("uuuu", 3, 3.5, "up@0 down@3 up@3.5"),
        ("uudd", 1, 3.5, "up@0 down@1 up@3.5"),
        ("uuuu", -5, 3.5, "up@0 down@0 up@3.5"),
        ("uuuu", 3, 99, "up@0 down@3 up@10"),
        ("uuuu", -5, -1, "up@0"),
        ("uuddd", 1, 4.5, "up@0 down@2"),
        ("uuddduu", 1, 5.5, "up@0 down@2 up@5"),
        ("uuddduu", 6, 6.5, "up@0 down@2 up@5 down@6 up@6.5"),
        ("uuaaa", 1, 4.5, "up@0 a@2"),
    ],
)
def test_an_inferred_outage_is_clipped_and_never_doubles_one_that_was_seen(probes, start, end, expected):
    element, changes = play(probes)
    seen = len(changes)
    element.infer(InferredOutage(start, end, "reboot"), now=10)
    assert log(changes) == expected
    assert all(change.inferred for change in changes[seen:])


def test_the_third_outage_in_a_quarter_of_an_hour_is_flapping():
    assert play("uuDuuDaaaDuu")[0].flapping_until < 0
    assert play("uuDuuDuuD")[0].flapping_until == 2 + 900


def test_a_probes_own_loss_is_confirmed_and_revised_like_a_state():
    element, changes = play("uupppqqqdpddd")
    assert [(each.time, each.loss) for each in changes[1:]] == [(2, 0.3), (10, 1)]
    assert element.since == 2
