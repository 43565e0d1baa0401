import time

import pytest

from availd.store.misdating import doubtful_ms
from availd.store.records import Scope, milliseconds
from availd.store.sql_ledger import SqlLedger
from availd.store.store import create_store
from availd.store.versions import mend_versions, record_versions
from collector.settings import SecretText
from tests.support.store import watch

HOUR, DAY, YEAR = 3600, 86_400, 365 * 86_400


@pytest.mark.parametrize(
    ("watched", "wall", "doubtful"),
    [
        pytest.param([(-DAY, -5), (YEAR, YEAR + 5)], 0, 5, id="the clock was ahead"),
        pytest.param([(-DAY, -9), (HOUR, HOUR + 4), (YEAR, YEAR + 5)], 0, 9, id="it jumped twice"),
        pytest.param([(-DAY, -5), (30, 35)], 0, None, id="not far ahead"),
        pytest.param([(-DAY, HOUR)], 0, None, id="now was watched"),
        pytest.param([(YEAR, YEAR + 5)], 0, None, id="now is before the whole log"),
        pytest.param([(-DAY, -5), (YEAR, YEAR + HOUR)], 0, None, id="too long for the gap"),
        pytest.param([(-YEAR, -99 * DAY), (DAY, 9 * DAY)], 0, None, id="over a week"),
        pytest.param([(-YEAR, -9 * DAY), (-5, 0)], -DAY, None, id="the database agrees with the log"),
    ],
)
def test_a_log_is_doubted_only_if_the_right_time_lies_in_a_gap_that_fits(store, watched, wall, doubtful):
    now = int(time.time())
    changes = [
        (now + at, "a", state) for span in watched for at, state in zip(span, ("up", "unknown"), strict=True)
    ]
    watch(store, changes[0][0], changes[-1][0], changes)
    with SqlLedger(store.database).transaction() as rows:
        found = doubtful_ms(rows, Scope(), milliseconds(now + wall), stepped=True)
    assert found == (doubtful and doubtful * 1000)


@pytest.mark.parametrize(
    ("reason", "ahead", "seconds", "is_doubted"),
    [
        pytest.param("clock_step", HOUR, 900, True, id="the log shows the jump"),
        pytest.param(None, YEAR, 5, True, id="a brief start a year ahead"),
        pytest.param(None, HOUR, 5, False, id="a clock an hour slow"),
        pytest.param(None, YEAR, HOUR, False, id="a boot with an old date"),
        pytest.param("stall", DAY, 3 * DAY, False, id="the gap was a stall"),
    ],
)
def test_a_slow_clock_at_a_start_sets_no_history_aside(store, reason, ahead, seconds, is_doubted):
    now = int(time.time())
    gap, back = now - 9 * DAY, now + ahead
    earlier, later = [(gap - DAY, "a", "up")], [(back, "a", "up")]
    if reason:
        watch(store, gap - DAY, back + seconds, [*earlier, (gap, "a", "unknown", reason), *later])
    else:
        watch(store, gap - DAY, gap, earlier)
        watch(store, back, back + seconds, later)
    with SqlLedger(store.database).transaction() as rows:
        found = doubtful_ms(rows, Scope(), milliseconds(now), stepped=False)
    assert found == (seconds * 1000 if is_doubted else None)


def test_one_clock_alone_redates_no_version(tmp_path):
    with create_store(SecretText(str(tmp_path / "availd.db"))) as store:
        record_versions(store, {"line": "1"}, milliseconds(time.time() + YEAR))
        assert mend_versions(store, milliseconds(time.time())) is None


def test_versions_that_the_log_has_reached_are_not_redated_by_a_clock_that_is_behind(store):
    ahead = time.time() + YEAR
    watch(store, ahead - DAY, ahead, [(ahead - DAY, "a", "up")])
    record_versions(store, {"line": "1"}, milliseconds(ahead - HOUR))
    assert mend_versions(store, milliseconds(time.time())) is None


def test_versions_from_the_future_apply_from_now_if_the_log_shows_no_jump(store):
    now_ms = milliseconds(time.time() + 10)
    watch(store, 1, 2, [(1, "a", "up")])
    for body, time_ms in enumerate([1000, now_ms + YEAR * 1000, now_ms]):
        record_versions(store, {"line": str(body)}, time_ms)
    assert mend_versions(store, now_ms) == pytest.approx(now_ms, abs=60_000)
    with store.view() as view:
        assert [row.time_ms for row in view.versions()] == pytest.approx([1000, now_ms, now_ms], abs=60_000)
        assert view.generation == 1
