import pytest

from availd.config.keys import WindowKeys
from availd.config.windows import build_window
from availd.formats.text import format_time
from availd.formats.times import parse_time


def spans(first, last, **keys):
    window = build_window(WindowKeys.model_validate(keys), ("a",))
    return [tuple(map(format_time, span)) for span in window.spans(parse_time(first), parse_time(last))]


WEEKLY = {"every": "sunday", "at": "02:30", "duration": "1h", "timezone": "Europe/Berlin"}


def test_a_weekly_window_happens_once_on_the_day_that_skips_its_hour():
    assert [start for start, _ in spans("2026-03-21", "2026-04-06", **WEEKLY)] == [
        "2026-03-22T01:30:00Z",
        "2026-03-29T01:30:00Z",
        "2026-04-05T00:30:00Z",
    ]


def test_a_weekly_window_happens_once_on_the_day_that_repeats_its_hour():
    assert spans("2026-10-24", "2026-11-02", **WEEKLY) == [
        ("2026-10-25T00:30:00Z", "2026-10-25T01:30:00Z"),
        ("2026-11-01T01:30:00Z", "2026-11-01T02:30:00Z"),
    ]


@pytest.mark.parametrize(
    ("every", "days"),
    [
        ("first mon", ["02"]),
        ("Last Saturday", ["28"]),
        (["fourth sun", "tue"], ["03", "10", "17", "22", "24"]),
    ],
)
def test_a_window_can_fall_on_one_weekday_of_the_month(every, days):
    found = spans("2026-02-01", "2026-03-01", every=every, at="1:00", duration="1h")
    assert [start[8:10] for start, _ in found] == days


def test_a_window_that_began_before_the_period_is_cut_to_it():
    assert spans("2026-01-02", "2026-01-02T12:00", every="day", at="22:00", duration="4h") == [
        ("2026-01-02T00:00:00Z", "2026-01-02T02:00:00Z")
    ]


def test_a_single_window_takes_its_time_zone():
    assert spans(
        "2026-01-01", "2027-01-01", start="2026-07-01 02:00", duration="30m", timezone="Europe/Berlin"
    ) == [("2026-07-01T00:00:00Z", "2026-07-01T00:30:00Z")]


@pytest.mark.parametrize(
    ("every", "days"),
    [
        ("15th", ["01-15", "02-15", "03-15"]),
        ("The 1st of the month", ["01-01", "02-01", "03-01"]),
        ("day 31", ["01-31", "03-31"]),
        ("last day", ["01-31", "02-29", "03-31"]),
        (["30", "2nd tuesday"], ["01-11", "01-30", "02-08", "03-14", "03-30"]),
    ],
)
def test_a_window_can_fall_on_a_day_of_the_month(every, days):
    found = spans("2028-01-01", "2028-04-01", every=every, at="1:00", duration="1h")
    assert [start[5:10] for start, _ in found] == days


@pytest.mark.parametrize("every", ["0", "32nd", "second day"])
def test_a_day_that_no_month_has_is_refused(every):
    with pytest.raises(ValueError, match="is not a day"):
        spans("2028-01-01", "2028-04-01", every=every, at="1:00", duration="1h")
