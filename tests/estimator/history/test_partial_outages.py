"""Partial outages in the replay and in elements' figures, against slow and obvious answers."""

import dataclasses
import random
from fractions import Fraction

import numpy as np
import pytest

from estimator.history.checked import CheckTerms
from estimator.history.delivered import Design, delivered
from estimator.history.maintenance import Maintenance
from estimator.history.measure import measure
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, SHUT, UNKNOWN, UP, History
from estimator.model.record import Memory, Record
from estimator.rbd.evaluate import loss_of
from estimator.rbd.layout import Layout
from estimator.rbd.structure import AtLeast, Network, Series, Structure
from estimator.units import HOUR
from tests.support.diagrams import KINDS, random_structure, working

SECONDS = 60
LOSSES = (0.1, 0.3, 0.5, 0.75, 1.0)


def slow_loss(structure, losses):
    """A block's loss is the least level at which it works with only the members above that level down."""
    found = {name: Fraction(str(losses.get(name, 0))) for name in structure.elements()}
    for at, block in enumerate(structure.blocks):
        if isinstance(block, AtLeast) and block.capacities:
            pairs = zip(block.capacities, block.members, strict=True)
            found[at] = Fraction(sum(size * (1 - found[member]) for size, member in pairs) < block.count)
            continue
        alone = Structure((_with_named_members(block),), 0)
        levels = sorted({0, *(found[member] for member in block.members)})
        above = ({str(member) for member in block.members if found[member] > level} for level in levels)
        found[at] = next(
            (level for level, down in zip(levels, above, strict=True) if working(alone, down)[0]), 1
        )
    return float(found[structure.root])


def _with_named_members(block):
    if isinstance(block, Network):
        links = tuple((a, b, str(member)) for a, b, member in block.links)
        return Network(
            block.source, block.sink, links, tuple((node, str(each)) for node, each in block.nodes)
        )
    return dataclasses.replace(block, members=tuple(map(str, block.members)))


def random_rows(rng, count):
    return [
        (element, time, rng.choice([UP, UP, UP, DOWN, DOWN, DOWN, UNKNOWN, SHUT]), rng.choice(LOSSES))
        for element in range(count)
        for time in sorted(rng.sample(range(-5, SECONDS), rng.randint(1, 9)))
    ]


def history_of(count, rows):
    element, time, state, loss = zip(*rows, strict=True)
    return History.from_changes(count, element, time, state, loss=np.array(loss, float))


def state_at(rows, element, second):
    own = [(state, loss) for number, time, state, loss in rows if number == element and time <= second]
    state, loss = own[-1] if own else (UNKNOWN, 1)
    return state, loss if state == DOWN else int(state != UP)


def design_of(structure, end=SECONDS, **terms):
    count = len(structure.elements())
    return Design(0.0, float(end), Layout(structure), np.arange(count), np.zeros(count, bool), **terms)


@pytest.mark.parametrize("seed", range(120))
def test_weighted_downtime_is_that_of_a_replay_second_by_second(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr("estimator.history.replay.CELLS_PER_BLOCK", rng.choice([20, 10**6]))
    structure, down_from = random_structure(rng, 5, (*KINDS, "standby")), rng.choice([None, None, 0.3, 0.6])
    names = structure.elements()
    rows, window = random_rows(rng, len(names)), sorted(rng.sample(range(SECONDS), 2))
    expected = dict.fromkeys(["up", "down", "partial", "unknown", "planned"], 0.0)
    for second in range(SECONDS):
        now = {name: state_at(rows, number, second) for number, name in enumerate(names)}
        if now[names[0]][0] == DOWN and window[0] <= second < window[1]:
            now[names[0]] = SHUT, now[names[0]][1]
        planned, loss, worst = (
            slow_loss(structure, {name: own for name, (state, own) in now.items() if state in failed})
            for failed in ([SHUT], [SHUT, DOWN], [SHUT, DOWN, UNKNOWN])
        )
        if worst and planned == loss:
            expected["planned" if loss else "unknown"] += 1
        else:
            counted = loss if down_from is None else loss >= down_from
            expected["down"] += counted
            expected["partial"] += counted * (loss < 1)
            expected["up"] += 1 - counted

    work = Maintenance(Spans(np.array([0]), *np.array([window], float).T), None)
    found = delivered([design_of(structure, down_from=down_from)], history_of(len(names), rows), work)
    assert {key: getattr(found, f"{key}_hours") * HOUR for key in expected} == pytest.approx(expected)
    unplanned = sum(outage.counted_seconds for outage in found.outages if not outage.planned)
    assert unplanned == pytest.approx(expected["down"])
    halves = np.array([0, 25.5, SECONDS])
    in_order = [expected[key] for key in ("unknown", "up", "down", "planned")]
    assert found.hours_between(halves).sum(axis=0) * HOUR == pytest.approx(in_order)
    assert found.partial_hours_between(halves).sum() * HOUR == pytest.approx(expected["partial"])


@pytest.mark.parametrize("seed", range(20))
def test_an_element_s_partial_outage_is_one_failure_with_its_weighted_length(seed, monkeypatch):
    monkeypatch.setattr("estimator.history.timeline.ROWS_PER_SLICE", 7)
    history = history_of(4, rows := random_rows(random.Random(seed), 4))
    found, whole = (
        measure(each, Maintenance.none(), 0, SECONDS, 0.9) for each in (history, history.with_loss(None))
    )
    seen = [[state_at(rows, element, second) for second in range(SECONDS)] for element in range(4)]
    lost = [sum(loss for state, loss in own if state == DOWN) for own in seen]
    assert found["down_hours"] * HOUR == pytest.approx(lost)
    assert found["up_hours"] + found["down_hours"] == pytest.approx(whole["up_hours"] + whole["down_hours"])
    assert found["failures"].tolist() == whole["failures"].tolist()
    record = Record.of(history, Maintenance.none(), 0, SECONDS, [Memory(SECONDS, 100)])
    assert np.bincount(record.outages.element, record.seen_seconds, 4) == pytest.approx(lost)


@pytest.mark.parametrize("seed", range(20))
def test_where_outages_overlap_the_largest_loss_holds(seed):
    rng = random.Random(seed)
    spans = [(rng.randrange(2), *sorted(rng.sample(range(30), 2)), rng.choice(LOSSES)) for _ in range(8)]
    element, start, end, loss = np.array(spans).T
    history = History.from_losses(2, Spans(element.astype(int), start, end), loss, np.arange(8))
    for second in range(30):
        now = history.present(float(second))
        own = [
            [each for at, first, last, each in spans if at == n and first <= second < last] for n in (0, 1)
        ]
        assert (now.loss * (now.state == DOWN)).tolist() == [max(each, default=0) for each in own]


def test_a_pool_that_has_exactly_what_it_needs_is_up():
    pool = Structure((AtLeast(21, ("a",), (30,)),), 0)
    assert [loss_of(pool, {"a": loss}) for loss in (0.3, 0.31)] == [0, 1]


def test_the_shortest_outage_is_judged_by_the_time_that_is_down_under_the_contract():
    history = history_of(1, [(0, 0, UP, 1), (0, 10, DOWN, 0.2), (0, 40, DOWN, 1), (0, 45, UP, 1)])
    found = [
        delivered(
            [design_of(Structure((), "a"), shortest_seconds=10, down_from=each)], history, Maintenance.none()
        )
        for each in (None, 0.5)
    ]
    assert [each.down_hours * HOUR for each in found] == pytest.approx([11, 0])
    assert found[1].all_outages[0].too_short


def test_a_check_s_loss_is_the_service_s_and_a_small_loss_does_not_hide_a_check_that_fails_wholly():
    element = [(0, 0, UP, 1), (0, 200, DOWN, 0.1), (0, 600, UP, 1)]
    check = [(1, 0, DOWN, 0.3), (1, 100, UP, 1), (1, 300, DOWN, 0.2), (1, 400, DOWN, 1), (1, 500, UP, 1)]
    design = design_of(Structure((Series(("a",)),), 0), 700, check=CheckTerms(1, 5, 5))
    found = delivered([design], history_of(2, element + check), Maintenance.none())
    figures = found.down_hours, found.unexplained_hours, found.missing_path_hours
    assert np.multiply(figures, HOUR) == pytest.approx([30 + 30 + 100, 30 + 100, 0])
