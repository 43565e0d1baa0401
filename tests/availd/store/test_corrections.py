"""Windows are stored as rules and read when they change, and those of format 1 still apply."""

import random
from unittest.mock import patch

import pandas as pd
import pytest
import sqlalchemy as sa

from availd.analysis.analysis import Analysis
from availd.app.inputs import Inputs, Period
from availd.app.maintenance import add_maintenance
from availd.app.selection import Selection
from availd.config.model import Config, Element
from availd.store import schema
from availd.store.database import Database
from availd.store.mirror import Mirror
from availd.store.pruning import prune
from availd.store.records import Correction
from availd.store.store import View, find_store
from tests.availd.store.test_store import load_dump
from tests.support.store import NOW, evidence, watch

HOUR = 3600


def configured(*names, storage=None):
    return Config(elements={name: Element(name) for name in names}, storage=storage)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC+2", None])
def test_a_recurring_window_is_one_row_that_is_read_once(store, location, zone):
    config, mirror = configured(*map(str, range(50)), storage=location), Mirror()
    period = Period.parse("1970-01-02", "1970-01-09", zone)
    entry = add_maintenance(
        Inputs(config, period), Selection([*config.elements]), every=["day"], at="02:00", duration="1h"
    ).correction
    with store.database.reading() as connection:
        assert connection.execute(sa.select(sa.func.count()).select_from(schema.corrections)).scalar() == 1

    def planned():
        found = evidence(store, config, mirror, start=0).planned.during(range(50), 0, 10 * 86_400)
        return sorted(zip(found.start.tolist(), found.end.tolist(), strict=True))

    with patch.object(View, "corrections", autospec=True, side_effect=View.corrections) as read:
        assert len(entry.occurrences) == 7
        assert planned() == planned() == sorted(entry.occurrences * 50)
        assert read.call_count == 1
        store.withdraw(entry.number)
        assert planned() == planned() == []
        assert read.call_count == 2


def test_windows_of_format_1_become_one_row_each_and_still_apply(location):
    load_dump(location, 1)
    database = Database(location)
    with database.writing() as connection:
        for number, withdrawn in ((2, "NULL"), (3, 9)):
            for name in "ab":
                for start in (number * 1000, 50_000):
                    connection.exec_driver_sql(
                        "INSERT INTO availd_corrections VALUES "
                        f"('maintenance', '{name}', {start}, {start + 3600}, "
                        f"'works', {number}, 7, {withdrawn})"
                    )
    database.close()
    with find_store(location) as store:
        with store.view() as view:
            _, kept, withdrawn = view.corrections()
        assert (kept.elements, kept.occurrences) == (("a", "b"), [(2, 5.6), (50, 53.6)])
        assert (kept.text, kept.entered_ms, kept.withdrawn_ms, withdrawn.withdrawn_ms) == (
            "works",
            7,
            None,
            9,
        )
        measured = pd.DataFrame(Analysis(evidence(store, configured("a", "b"))).states.measured)
        assert measured.planned_hours[1] * HOUR == pytest.approx(7.2)
        assert store.add_correction(Correction("note", ("a",), ((0, 1),)))[0].number == 4
        with store.view() as view:
            assert (view.format, view.corrections()[1:3]) == (3, [kept, withdrawn])


@pytest.mark.parametrize("seed", range(8))
def test_pruning_changes_no_later_figure_even_of_an_element_that_lost_its_probe(store, seed):
    draw = random.Random(seed)
    for start in range(0, 400, 100):
        times = sorted(draw.sample(range(start, start + 90), 8))
        names = "abc" if start < 200 else "bc"
        changes = [(time, draw.choice(names), draw.choice(["up", "down", "unknown"])) for time in times]
        watch(store, start, start + 90, changes)
    cut = draw.randrange(150, 450)

    def later():
        analysis = Analysis(evidence(store, configured(*"abcd"), start=cut, end=NOW))
        present = analysis.states.present
        return (
            pd.DataFrame(analysis.states.measured).to_json(),
            analysis.states.up_where_unknown.tolist(),
            present.last_known.tolist(),
        )

    before = later()
    assert prune(store, cut * 1000).events
    assert later() == before


def test_parts_share_one_withdrawal_and_booked_windows_are_read_again_only_after_a_change(store):
    parts = [
        Correction("maintenance", (name,), ((0, end),), author="noc") for name, end in (("a", 1), ("b", 2))
    ]
    stored = store.add_correction(*parts)
    store.add_correction(Correction("note", ("a",), ((0, 1),)))
    known = store.booked_windows()
    assert set(known) == set(stored)
    assert store.booked_windows(known) is known
    assert [part.withdrawn_by for part in store.withdraw(stored[0].number, "night")] == ["night", "night"]
    assert store.booked_windows(known) == []
