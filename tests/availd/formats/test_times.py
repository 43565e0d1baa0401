import pytest

from availd.formats.times import TimeError, parse_event_duration


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *(
            (text, None)
            for text in ("1 hr, 30 mins", "1h30m", "PT1H30M", "01:30:00", "1,5 Hours", "0 days 1:30:00")
        ),
        ("90", "min"),
        ("90:00", "mm"),
        ("5 400", "s"),
    ],
)
def test_usual_spellings_of_a_duration_are_read(text, unit):
    assert parse_event_duration(text, unit) == 5400


@pytest.mark.parametrize(
    "text", ["90", "-5 min", "1M 2d 3h", "1y 2M", "1h 30", "1,500 min", "a while", "2 months"]
)
def test_a_duration_in_doubt_is_refused(text):
    with pytest.raises(TimeError):
        parse_event_duration(text, None)
