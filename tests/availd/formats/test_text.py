from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from availd.formats.text import (
    complement,
    format_availability,
    format_share,
    format_time,
    parse_probability,
)
from availd.formats.times import parse_time


@pytest.mark.parametrize(
    ("unavailability", "text"),
    [
        (1.1e-5, "99.9989%"),
        (1.0001e-5, "99.9989%"),
        (1e-5, "99.999%"),
        (0.5, "50%"),
        (1, "0%"),
        (0, "100%"),
        (None, "unknown"),
    ],
)
def test_availability_is_shown_to_its_nines(unavailability, text):
    assert format_availability(unavailability) == text


@given(st.floats(1e-12, 1))
def test_rounding_never_flatters(unavailability):
    shown = Decimal(format_availability(unavailability).rstrip("%"))
    assert float(1 - shown / 100) >= unavailability * (1 - 1e-11)


def test_a_share_reads_all_or_nothing_only_when_it_is():
    assert list(map(format_share, (0, 1e-6, 0.25, 0.99999, 1))) == ["0%", "<0.1%", "25%", ">99.9%", "100%"]


def test_both_spellings_of_a_probability_are_one_number():
    assert parse_probability("99.999%") == parse_probability("0.99999")
    assert complement(parse_probability("99.999 %")) == 1e-5


@given(st.integers(0, 4 * 10**12))
def test_times_survive_printing(milliseconds):
    assert round(parse_time(format_time(milliseconds / 1000)) * 1000) == milliseconds
