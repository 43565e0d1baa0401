"""The vectorised operations, held to a walk through every second of small random histories."""

from itertools import groupby, pairwise

import numpy as np
import pandas as pd
import pytest

from estimator.history import replay, timeline
from estimator.history.delivered import Design, delivered
from estimator.history.maintenance import Maintenance
from estimator.history.measure import measure
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, SHUT, UNKNOWN, UP, History
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import AtLeast, Series, Structure
from estimator.units import HOUR

COUNT, SECONDS = 5, 40


@pytest.fixture(params=range(40))
def random(request, monkeypatch):
    if request.param % 2:
        monkeypatch.setattr(timeline, "ROWS_PER_SLICE", 7)
        monkeypatch.setattr(replay, "CELLS_PER_BLOCK", 12)
    return np.random.default_rng(request.param)


def some_history(random, first_ref=0):
    """A history, and its state and ref in each second."""
    size = random.choice([0, 3, 20, 60])
    element, time = random.integers(COUNT, size=size), random.integers(SECONDS, size=size)
    state = random.choice([UNKNOWN, UP, UP, DOWN, DOWN, SHUT], size)
    states, refs = np.zeros((COUNT, SECONDS), int), np.full((COUNT, SECONDS), -1)
    for row in np.argsort(time, kind="stable"):
        states[element[row], time[row] :], refs[element[row], time[row] :] = state[row], first_ref + row
    return History.from_changes(COUNT, element, time, state, first_ref + np.arange(size)), states, refs


def some_spans(random):
    size = random.choice([0, 2, 12])
    element, start = random.integers(COUNT, size=size), random.integers(SECONDS, size=size)
    end = start + random.integers(9, size=size)
    inside = np.zeros((COUNT, SECONDS), bool)
    for row in range(size):
        inside[element[row], start[row] : end[row]] = True
    return Spans(element, start * 1.0, end * 1.0), inside


def each_second(history, name="state"):
    return np.column_stack([getattr(history.present(second), name) for second in range(SECONDS)])


def test_the_present_is_the_last_row_with_the_start_of_its_run_and_the_last_known_state(random):
    history, states, refs = some_history(random)
    assert (each_second(history) == states).all()
    assert (each_second(history, "ref") == refs).all()
    at = random.integers(SECONDS)
    present = history.present(at)
    for element, past in enumerate(states[:, : at + 1]):
        known = past[past != UNKNOWN]
        assert present.last_known[element] == (known[-1] if len(known) else UNKNOWN)
        if len(known):
            assert present.since[element] == at + 1 - len(list(next(groupby(past[::-1]))[1]))


def test_an_overlay_shows_the_lower_history_only_where_the_upper_is_unknown(random):
    (top, top_states, top_refs), (under, states, refs) = some_history(random), some_history(random, 100)
    both, hidden = top.overlay(under), top_states != UNKNOWN
    assert (each_second(both) == np.where(hidden, top_states, states)).all()
    known = hidden | (states != UNKNOWN)
    assert (each_second(both, "ref") == np.where(hidden, top_refs, refs))[known].all()


def test_a_false_outage_becomes_up_time_and_nothing_else_changes(random):
    (history, states, _), (spans, inside) = some_history(random), some_spans(random)
    assert (
        each_second(history.without_outages(spans)) == np.where(inside & (states == DOWN), UP, states)
    ).all()


def test_outages_are_merged_and_watched_elements_are_up_between_them(random):
    spans, inside = some_spans(random)
    history = History.from_outages(COUNT, spans, [0], 5.0, SECONDS)
    named = np.isin(np.arange(COUNT), [0, *spans.element])[:, None] & (np.arange(SECONDS) >= 5)
    assert (each_second(history) == named * np.where(inside, DOWN, UP)).all()


def test_a_selection_is_renumbered_in_the_order_given(random):
    history, states, _ = some_history(random)
    assert (each_second(history.select([3, 0, 3])) == states[[3, 0, 3]]).all()


def test_measured_figures_are_those_of_the_joined_timeline(random):
    (history, states, _), (spans, inside) = some_history(random), some_spans(random)
    table = pd.DataFrame(measure(history, Maintenance(spans, None), 4.0, 33.0, 0.9))
    states = np.where(inside, SHUT, states)
    for element, row in table.iterrows():
        seconds = np.bincount(states[element, 4:33], minlength=4)
        hours = row[["unknown_hours", "up_hours", "down_hours", "planned_hours"]]
        assert hours.tolist() == pytest.approx(seconds / HOUR)
        changes = list(pairwise(state for state in states[element, 4:34] if state in (UP, DOWN)))
        assert (row.failures, row.repairs) == (changes.count((UP, DOWN)), changes.count((DOWN, UP)))
        joined = groupby(state for state in states[element, 4:33] if state in (UP, DOWN))
        squares = sum(len(list(run)) ** 2 for state, run in joined if state == DOWN)
        assert row.down_squares * HOUR**2 == pytest.approx(squares)


def test_a_service_is_replayed_with_unknown_elements_taken_both_ways(random):
    (history, states, _), (spans, inside) = some_history(random), some_spans(random)
    diagram = compile_diagram(Structure((AtLeast(2, ("a", "b", "c")), Series((0, "d"))), 1))
    indices, assumed = [4, 0, 2, 1], ~states[[4, 0, 2, 1]].any(axis=1)
    states = np.where(inside & (states == DOWN), SHUT, states)[indices, 4:33]
    states[assumed] = UP

    def stops(down):
        return (down[:3].sum(axis=0) >= 2) | down[3]

    want = np.select(
        [stops(states == SHUT), stops(states >= DOWN), stops(states != UP)], [SHUT, DOWN, UNKNOWN], UP
    )
    found = delivered(
        [Design(4.0, 33.0, diagram, np.array(indices), assumed)], history, Maintenance(spans, None)
    )
    hours = [found.unknown_hours, found.up_hours, found.down_hours, found.planned_hours]
    assert hours == pytest.approx(np.bincount(want, minlength=4) / HOUR)
    assert found.hours_between(np.array([4.0, 20.0]))[0] == pytest.approx(
        np.bincount(want[:16], minlength=4) / HOUR
    )
    assert [(outage.counted_seconds, outage.planned) for outage in found.outages] == [
        (len(list(run)), state == SHUT) for state, run in groupby(want[want != UNKNOWN]) if state >= DOWN
    ]


@pytest.mark.parametrize("start", [-1.0, 0.0, 4.5, 10.0, 30.0])
def test_a_window_is_the_same_whether_few_elements_or_many_are_searched(monkeypatch, start):
    element, time = np.array([0, 0, 0, 2, 2], np.int32), np.array([0.0, 10, 15, 5, 10])
    history = History.from_changes(4, element, time, np.array([UP, DOWN, UP, DOWN, UP], np.int8), element)
    few = history.window([3, 2, 1, 0], start, start + 5)
    monkeypatch.setattr(timeline, "_FEW_ELEMENTS", 0)
    many = history.window([3, 2, 1, 0], start, start + 5)
    for column in ("element", "time", "state"):
        assert getattr(few, column).tolist() == getattr(many, column).tolist()


@pytest.mark.parametrize("refs", [1, 128, 129, 40_000])
def test_joined_parts_keep_their_rows_and_their_highest_ref(refs):
    part = History.of_sorted(3, [0, 0, 2], [1, 2, 1], [UP, DOWN, UP], [refs - 1, -1, 0])
    whole = History.joined([part, History.empty(1), part], 10, refs)
    assert (whole.element.tolist(), whole.ref.tolist()) == ([0, 0, 2, 4, 4, 6], [refs - 1, -1, 0] * 2)
    assert np.flatnonzero(whole.has(whole.state == DOWN)).tolist() == [0, 4]
