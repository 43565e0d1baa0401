import dataclasses
import random

import pandas as pd
import pytest

from availd.analysis.analysis import Analysis
from availd.analysis.evidence import STATE_NAMES, from_mirror
from availd.config.model import Config, Element
from availd.store.lease import FileLease
from availd.store.mirror import Mirror
from availd.store.pruning import prune
from availd.store.records import Event, Run, Tail
from availd.store.store import View, create_store
from collector.settings import SecretText
from tests.support.store import NOW, evidence, log, watch

HOUR = 3600


def configured(*elements):
    return Config(elements={element.name: element for element in elements})


def measured(store, start, end):
    return pd.DataFrame(
        Analysis(evidence(store, configured(Element("a")), start=start, end=end)).states.measured
    ).iloc[0]


def test_eight_hours_without_availd_are_unknown(store):
    watch(store, 0, 8 * HOUR, [(0, "a", "up")], closed=False)
    watch(store, 16 * HOUR, 24 * HOUR, [(16 * HOUR, "a", "up")])
    figures = measured(store, 0, 24 * HOUR)
    assert (figures.up_hours, figures.unknown_hours, figures.failures) == (16, 8, 0)


def test_an_outage_that_spans_a_restart_is_one_outage(store):
    watch(store, 0, 2 * HOUR, [(0, "a", "up"), (HOUR, "a", "down")])
    watch(store, 3 * HOUR, 5 * HOUR, [(3 * HOUR, "a", "down"), (4 * HOUR, "a", "up")])
    figures = measured(store, 0, 5 * HOUR)
    assert (figures.failures, figures.repairs, figures.mttr_hours) == (1, 1, 2)


def test_a_renamed_element_keeps_its_history(store):
    watch(store, 0, 50, [(1, "old", "up"), (9, "old", "unknown", "removed"), (10, "a", "down")])
    config = configured(Element("a", previous_names=("old",)))
    assert log(store, config) == [
        (1, "a", "up"),
        (9, "a", "unknown"),
        (10, "a", "down"),
        (50, "a", "unknown"),
    ]


def test_a_late_handover_does_not_blind_the_new_site(store):
    watch(store, 0, 30, [(1, "a", "up"), (20, "a", "unknown", "removed")], "north")
    watch(store, 0, 50, [(10, "a", "up")], "south")
    assert log(store) == [(1, "a", "up"), (10, "a", "up"), (50, "a", "unknown")]


def test_a_site_that_falls_silent_is_unknown_from_its_last_heartbeat(store):
    lease = store.database.path and FileLease(store.database.path)
    watch(store, 0, NOW - 1, [(1, "a", "up")], closed=False)
    mirror = Mirror()
    mirror.read(store, NOW)
    assert from_mirror(Config(), mirror, NOW + 2).history.time.tolist() == [1]
    assert from_mirror(Config(), mirror, NOW + 11).history.time.tolist() == [1, NOW - 1]
    if lease:
        lease.release()


def test_a_refresh_reads_only_what_is_new(store, monkeypatch):
    run = watch(store, 0, 50, [(time, "a", "up") for time in range(20)])
    mirror, read, events = Mirror(), [], View.events
    mirror.read(store, NOW)

    def counted(view, *arguments):
        for batch in events(view, *arguments):
            read.extend(batch)
            yield batch

    monkeypatch.setattr(View, "events", counted)
    store.append(run, [Event(20, 30_000, "a", "down")])
    assert log(store, mirror=mirror)[-2] == (30, "a", "down")
    assert len(read) == 1


def test_pruning_makes_a_running_reader_start_again(store):
    watch(store, 0, 50, [(1, "a", "up"), (2, "a", "down"), (3, "a", "up")])
    mirror = Mirror()
    mirror.read(store, NOW)
    prune(store, 10_000)
    assert log(store, mirror=mirror) == [(3, "a", "up"), (50, "a", "unknown")]


def test_uncommitted_events_count_once_when_they_reach_the_store(store):
    run, mirror = Run("watch", "test", 0, 0), Mirror()
    events = [Event(0, 1000, "a", "up"), Event(1, 2000, "a", "down")]
    assert mirror.follow(Tail(run, events[1:])) == 0
    assert mirror.follow(Tail(run, events)) == 2
    assert log(store, mirror=mirror) == [(1, "a", "up"), (2, "a", "down")]
    store.append(dataclasses.replace(run, until_ms=5000, closed=True), events)
    mirror.follow(None)
    assert log(store, mirror=mirror) == [(1, "a", "up"), (2, "a", "down"), (5, "a", "unknown")]


@pytest.mark.parametrize("seed", range(15))
def test_the_history_agrees_with_asking_each_run_at_each_instant(tmp_path, seed):
    draw, mirror = random.Random(seed), Mirror()
    sites = {"north": "ab", "south": "c"}
    observed, imported = [], []

    def changes(names, first, last):
        times = sorted(draw.sample(range(first, last), min(6, last - first)))
        return [(time, draw.choice(names), draw.choice(STATE_NAMES)) for time in times]

    def said(rows, name, instant):
        return next(
            (state for time, each, state in reversed(rows) if each == name and time <= instant), "unknown"
        )

    with create_store(SecretText(str(tmp_path / "availd.db"))) as store:
        for site, names in sites.items():
            starts = sorted(draw.sample(range(80), 3))
            for started, successor in zip(starts, [*starts[1:], 1000], strict=True):
                until = started + draw.randint(1, 40)
                observed.append((rows := changes(names, started, until), min(until, successor)))
                watch(store, started, until, rows, site)
                evidence(store, mirror=mirror)
            imported.append(changes("abc", 0, 100))
            store.add_import("file", [(*row, "", ()) for row in imported[-1]])
        found = evidence(store, configured(*map(Element, "cab")), mirror)

    for instant in (time + 0.5 for time in range(125)):
        for name, state in zip(found.names, found.history.present(instant).state, strict=True):
            voices = [rows for rows, end in observed if instant < end] + imported[::-1]
            known = [each for rows in voices if (each := said(rows, name, instant)) != "unknown"]
            assert STATE_NAMES[state] == next(iter(known), "unknown"), (name, instant)


def test_a_handover_after_both_sites_have_reported_changes_does_not_blind_the_new_one(store):
    watch(store, 0, 30, [(1, "a", "up"), (13, "a", "down"), (20, "a", "unknown", "removed")], "north")
    watch(store, 0, 50, [(10, "a", "up"), (12, "a", "down")], "south")
    assert log(store)[-2:] == [(20, "a", "down"), (50, "a", "unknown")]


@pytest.mark.parametrize("only", [(), ("a",), ("b", 'q"\\é,{x}', "absent")])
def test_a_mirror_of_some_elements_holds_just_their_part_of_the_log(store, only, monkeypatch):
    monkeypatch.setattr("availd.store.rows.BATCH_ROWS", 7)
    draw, mirror, names = random.Random(0), Mirror(only), ["a", "b", "c", 'q"\\é,{x}']
    for number, count in enumerate([60, 2, 30]):
        times = range(100 * number, 100 * number + count)
        watch(
            store, times[0], times[-1], [(at, draw.choice(names), draw.choice(STATE_NAMES)) for at in times]
        )
        assert log(store, mirror=mirror) == [row for row in log(store) if row[1] in only]
    assert mirror.follow(Tail(Run("watch", "test", 0, 0), [Event(0, 500_000, "c", "up")])) == 1
    assert "c" not in evidence(store, mirror=mirror).names
