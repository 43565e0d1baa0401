"""The rules on the real tables. tests/faults/test_simulation.py searches their combinations."""

import dataclasses

import pytest

from availd.analysis.elements.events import event_rows
from availd.store.last_losses import last_losses
from availd.store.mirror import Mirror
from availd.store.records import Event, Run, Scope
from availd.store.schema import events, runs
from availd.store.sql_ledger import SqlLedger
from availd.store.succession import Held, begin, commit, settle
from tests.support.store import evidence, log, watch


def holding(run, until, changes, committed=None, first=0, earlier=()):
    batch = [Event(number, time * 1000, *rest) for number, (time, *rest) in enumerate(changes, first)]
    heartbeat = dataclasses.replace(run, until_ms=until * 1000, next_sequence=first + len(batch))
    return Held(heartbeat, committed, first, batch, {each.element: each for each in earlier})


def apply(store, rule, *arguments, **options):
    with SqlLedger(store.database).transaction() as rows:
        return rule(rows, *arguments, **options)


def of(store, name, mirror=None):
    return [(time, state) for time, each, state in log(store, mirror=mirror) if each == name]


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ("down", [(1, "up"), (10, "unknown"), (12, "down"), (20, "unknown"), (21, "down")]),
        ("up", [(1, "up"), (10, "unknown"), (21, "up")]),
    ],
)
def test_what_a_superseded_collector_saw_late_counts_only_if_its_successor_finds_it_too(
    store, found, expected
):
    early = [(1, "a", "up"), (1, "b", "up")]
    old = watch(store, 0, 10, early, closed=False)
    watch(store, 20, 30, [(21, "a", found), (21, "b", "up")])
    held = holding(old, 25, [*early, (12, "a", "down", "timeout")], old)
    for _ in range(2):
        assert apply(store, settle, held, leased=False).done
    assert of(store, "a") == [*expected, (30, "unknown")]
    assert (10, "unknown") not in of(store, "b")


def test_a_revised_loss_replaces_the_one_that_was_read_and_passes_to_a_successor(store):
    def losses(mirror):
        return [
            (row.time, row.loss) for row in event_rows(evidence(store, mirror=mirror)) if row.state == "down"
        ]

    first = [(1, "a", "up"), (5, "a", "down", "attempts_fail", "", 0.6)]
    run, mirror = watch(store, 0, 10, first, closed=False), Mirror()
    assert losses(mirror) == [(5, 0.6)]
    later = [(5, "a", "down", "attempts_fail", "", 0.3), (15, "a", "unknown", "few_attempts")]
    assert apply(store, commit, holding(run, 20, first + later, run), 100).done
    assert losses(mirror) == losses(Mirror()) == [(5, 0.3)]
    successor = apply(store, begin, "standby", Scope(None), 21_000)
    assert apply(store, last_losses, successor, ["a"]) == {"a": 0.3}


def test_late_events_wait_while_it_is_open_who_has_the_lease(store):
    old = watch(store, 0, 10, [(1, "a", "up")], closed=False)
    held = holding(dataclasses.replace(old, closed=True), 25, [(12, "a", "down")], first=1)
    assert not apply(store, settle, held, leased=False).done
    assert apply(store, settle, held, leased=True).done
    assert of(store, "a") == [(1, "up"), (12, "down"), (25, "unknown")]


@pytest.mark.parametrize(
    ("host", "started", "adopted"),
    [("test", 5, False), ("test", 15, True), ("whose clock is ahead", 15, False)],
)
def test_a_run_that_began_without_the_lease_displaces_nothing(store, host, started, adopted):
    watch(store, 0, 10, [(1, "a", "up"), (6, "a", "down"), (8, "a", "up")])
    before = log(store)
    held = holding(Run("watch", host, started * 1000, 0, closed=True), 200, [(16, "a", "down")])
    assert apply(store, commit, held, 100).done == adopted
    assert log(store) == before + [(16, "a", "down"), (200, "a", "unknown")] * adopted


def test_of_a_loss_too_long_to_hold_the_last_states_are_put_back_and_the_rest_is_unknown(store):
    changes = [(1, "a", "up"), (20, "a", "down"), (22, "a", "up"), (30, "a", "down"), (40, "a", "up")]
    run, mirror = watch(store, 0, 50, changes), Mirror()
    assert len(of(store, "a", mirror)) == 6
    with store.database.writing() as connection:
        connection.execute(events.delete().where(events.c.sequence > 0))
        connection.execute(runs.update().values(until_ms=10_000, next_sequence=1))
    held = holding(run, 50, changes[4:], run, 4, [Event(3, 30_000, "a", "down")])
    assert not apply(store, commit, held, 100).done
    assert [apply(store, settle, held, leased=True).lost_ms for _ in range(2)] == [40_000, None]
    assert of(store, "a", mirror) == [(1, "up"), (10, "unknown"), (30, "down"), (40, "up"), (50, "unknown")]
