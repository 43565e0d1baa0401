from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.runtime.clock import Clock


class Machine:
    def __init__(self, floor=0.0):
        self.wall, self.monotonic = 1e6, 0.0
        self.clock = Clock(floor, lambda: self.wall, lambda: self.monotonic)

    def after(self, seconds, step=0.0):
        self.wall += seconds + step
        self.monotonic += seconds
        return self.clock.now()


def test_it_is_the_wall_clock_while_that_behaves():
    machine = Machine()
    assert [machine.after(5), machine.after(0.25)] == [1e6 + 5, 1e6 + 5.25]
    assert (machine.clock.ahead_seconds, machine.clock.steps) == (0, 0)


def test_it_jumps_with_a_forward_step_and_says_so(caplog):
    machine = Machine()
    assert machine.after(1, step=3600) == machine.wall
    assert machine.clock.steps == 1
    assert "forward by 3600.0 s" in caplog.text


def test_after_a_backward_step_it_runs_one_percent_slow_until_it_agrees(caplog):
    machine = Machine()
    start = machine.after(0, step=-3600)
    assert machine.after(100) - start == pytest.approx(99)
    assert machine.clock.ahead_seconds == pytest.approx(3599)
    assert machine.after(360_000) == machine.wall
    assert machine.clock.steps == 1
    assert "back by 3600.0 s" in caplog.text


def test_it_goes_on_from_a_log_that_ends_in_the_future(caplog):
    machine = Machine(floor=1e6 + 500)
    assert machine.after(100) == pytest.approx(1e6 + 599)
    assert "500 s ahead" in caplog.text


def test_being_suspended_between_its_two_readings_is_no_step():
    monotonic, wall = iter([0, 0, 1, 61, 61, 61]), iter([1000, 1001, 1061])
    clock = Clock(0, wall.__next__, monotonic.__next__)
    assert (clock.now(), clock.steps) == (1061, 0)


@given(st.lists(st.tuples(st.floats(0, 1e4), st.floats(-1e5, 1e5))))
def test_no_duration_is_ever_more_than_one_percent_short(moves):
    machine = Machine()
    readings = [(machine.clock.now(), 0.0), *((machine.after(*move), move[0]) for move in moves)]
    for (before, _), (after, seconds) in pairwise(readings):
        assert after >= before
        assert after - before >= 0.99 * seconds - 1e-6
