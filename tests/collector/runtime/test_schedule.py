import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.runtime.schedule import SMALL_BURST, Wheel


def due_by(wheel, now):
    return list(iter(lambda: wheel.take_due(now), None))


@given(st.sampled_from([0.01, 0.1, 1.0, 7.3, 3600.0]), st.integers(1, 500))
def test_each_item_comes_once_an_interval_in_slots_of_even_size(interval, count):
    wheel, now, times, sizes = Wheel(interval, origin=0.0), -1e-6, {}, set()
    wheel.add(list(range(count)), now)
    while (now := wheel.next_time(now) + 1e-6) < 3 * interval:
        ((due, items),) = due_by(wheel, now)
        sizes.add(len(items))
        for item in items:
            times.setdefault(item, []).append(due)
    assert len(times) == count
    assert max(sizes) - min(sizes) <= 1
    for first, *later in times.values():
        assert later == pytest.approx([first + interval, first + 2 * interval])


@given(st.sampled_from([0.01, 0.075, 0.1, 0.3]), st.lists(st.integers(1, 150), min_size=1, max_size=6))
def test_slots_are_left_empty_only_while_the_others_stay_small(interval, additions):
    wheel, count = Wheel(interval, origin=0.0), 0
    for now, more in enumerate(additions):
        wheel.add(list(range(count, count := count + more)), now * 0.37)
        even_share = math.ceil(count / max(int(interval / 0.025), 1))
        assert max(Counter(wheel.places.values()).values()) <= max(SMALL_BURST, even_share)


@pytest.mark.parametrize(("count", "slots"), [(1000, 20), (2000, 40)])
def test_few_items_need_half_as_many_wake_ups(count, slots):
    wheel = Wheel(1.0, origin=0.0)
    wheel.add(list(range(count)), 0.0)
    assert [len(items) for _, items in due_by(wheel, 1.01)] == [50] * slots


def test_new_items_fill_the_gaps_and_move_no_other():
    wheel = Wheel(1.0, origin=0.0)
    wheel.add(list(range(400)), 0.0)
    for item in [item for item, place in wheel.places.items() if place < 10]:
        wheel.remove(item)
    before = dict(wheel.places)
    wheel.add(list(range(400, 500)), 0.5)
    assert before.items() <= wheel.places.items()
    assert max(Counter(wheel.places.values()).values()) == 20


def test_a_new_item_with_a_long_interval_is_polled_soon():
    wheel = Wheel(600.0, origin=0.0)
    wheel.add(["new"], 123.0)
    assert wheel.next_time(123.0) < 124


def test_missed_turns_are_not_all_made_up():
    wheel = Wheel(1.0, origin=0.0)
    wheel.add(["a", "b"], 0.0)
    assert [items for _, items in due_by(wheel, 1000.5)] == [["a"], ["b"]]


def test_new_items_are_not_due_in_slots_that_passed_empty():
    wheel = Wheel(60.0, origin=0.0)
    wheel.add(["old"], 0.0)
    assert [items for _, items in due_by(wheel, 1.0)] == [["old"]]
    wheel.add(list(range(2000)), 50.0)
    assert due_by(wheel, 50.0) == []
    assert sum(len(items) for _, items in due_by(wheel, 110.0)) == 2001


def test_a_slot_that_is_overdue_is_not_lost_when_items_are_added():
    wheel = Wheel(60.0, origin=0.0)
    wheel.add(["old"], 0.0)
    wheel.add(["new"], 0.5)
    assert [items for _, items in due_by(wheel, 0.51)] == [["old"]]
