"""Seeded schedules of faults. `python -m tests.faults.simulation.judge SEED` tells the story of one."""

import logging
from collections import Counter
from functools import partial
from itertools import islice

import pytest

from availd.runtime import recorder
from availd.store import succession
from availd.store.spool import Spool
from collector.states.second_opinion import SecondOpinion
from tests.faults.simulation import world
from tests.faults.simulation.judge import simulate
from tests.faults.simulation.schedules import draw_clock_faults, draw_store_faults
from tests.faults.simulation.tables import MemoryTables, SqliteTables


@pytest.fixture(autouse=True)
def quiet():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.timeout(3600)
def test_no_schedule_invents_doubles_or_loses_an_outage(length):
    failures, total = {}, Counter()
    for seed in range(count := length(300, 10_000)):
        wrong, _, tally = simulate(seed)
        total += tally
        if wrong:
            failures[seed] = wrong
    print(f"\n{count} schedules: {dict(total.most_common())}")
    assert failures == {}
    assert total["rolled back"] > count / 20


def findings_with_store_faults(count):
    for seed in range(count):
        yield from (f"{each} (seed {seed})" for each in simulate(seed, draw_schedule=draw_store_faults)[0])


def test_faults_of_the_store_alone_cost_no_outage_and_move_no_date(length):
    assert list(findings_with_store_faults(length(40, 300))) == []


def findings_with_clock_faults(count, folder=None):
    """With a folder the tables are real, and so hold the versions that the reloads bring."""
    for seed in range(count):
        tables = partial(SqliteTables, file=folder / f"{seed}.db") if folder else MemoryTables
        yield from (f"{each} (seed {seed})" for each in simulate(seed, tables, draw_clock_faults)[0])


@pytest.mark.timeout(3600)
def test_a_clock_that_is_wrong_for_a_while_costs_only_that_time(tmp_path, length):
    assert list(findings_with_clock_faults(length(30, 400))) == []
    assert list(findings_with_clock_faults(length(3, 20), tmp_path)) == []


def test_the_search_finds_a_log_that_stays_ahead(monkeypatch):
    monkeypatch.setattr(recorder, "doubtful_ms", lambda *_, **__: None)
    assert any(each.startswith("misdated") for each in findings_with_clock_faults(60))


def test_the_search_finds_a_version_that_stays_ahead(monkeypatch, tmp_path):
    monkeypatch.setattr(world, "mend_versions", lambda *_: None)
    assert any(each.startswith("misdated: the version") for each in findings_with_clock_faults(6, tmp_path))


def test_the_search_finds_a_spool_that_keeps_nothing(monkeypatch):
    monkeypatch.setattr(Spool, "keep", lambda *_: None)
    assert any(each.startswith("inexact") for each in findings_with_store_faults(40))


@pytest.mark.parametrize("seed", [1135, 2271, 2376, 2386, 2551, 2972, 3051, 3199, 4532])
def test_a_schedule_that_once_found_a_fault_finds_none(seed):
    assert simulate(seed)[0] == []


def test_a_seed_gives_the_same_log_in_memory_and_in_the_real_tables(tmp_path, length):
    seeds = (seed for seed in range(1000) if simulate(seed)[2]["rolled back"])
    for seed in islice(seeds, length(3, 30)):
        assert simulate(seed, partial(SqliteTables, file=tmp_path / f"{seed}.db")) == simulate(seed)


@pytest.mark.parametrize(
    ("owner", "name", "replacement", "finding"),
    [
        (SecondOpinion, "_has_standby", lambda *_: False, "invented"),
        (succession, "_lost_ms", lambda *_: None, "lost"),
        (succession, "_is_overtaken", lambda *_: False, "lost"),
    ],
)
def test_the_search_finds_a_rule_that_is_taken_out(monkeypatch, owner, name, replacement, finding):
    monkeypatch.setattr(owner, name, replacement)
    assert any(each.startswith(finding) for seed in range(1000) for each in simulate(seed)[0])
