import re

import pytest

from availd.formats.times import parse_event_duration
from collector.durations import DURATION_PATTERN, parse_duration


@pytest.mark.parametrize("text", ["90m", "1.5h", "1h30m", "5400000ms", "90 min", "1 hour 30 minutes"])
def test_configurations_event_files_and_the_schema_share_one_grammar(text):
    assert parse_duration(text) == parse_event_duration(text, None) == 5400
    assert re.search(DURATION_PATTERN, text)


@pytest.mark.parametrize("text", ["", "90", "1M", "1 month", "1:30", "1,500h", "1h 30", "-5m"])
def test_a_duration_in_doubt_is_refused(text):
    with pytest.raises(ValueError, match=r"has no unit|is not a duration"):
        parse_duration(text)
    assert not re.search(DURATION_PATTERN, text)
