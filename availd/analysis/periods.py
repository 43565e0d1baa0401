"""Calendar periods in a time zone."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo

from availd.errors import InputError, parameter

UNITS = ("hour", "day", "week", "month", "quarter", "year")
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SPELLINGS = {
    "month": ("-(0?[1-9]|1[0-2])", "2026-01"),
    "quarter": ("-[Qq]([1-4])", "2026-Q1"),
    "year": ("()", "2026"),
}


def boundaries(start: float, end: float, unit: str, zone: tzinfo) -> list[float]:
    """The instants from `start` to `end`, both included, at which a unit begins. Weeks begin on Monday."""
    found = []
    for instant in _beginnings(datetime.fromtimestamp(start, zone), unit):
        if instant > end:
            break
        if instant >= start:
            found.append(instant)
    return found


def period_holding(time: float, unit: str, zone: tzinfo) -> tuple[float, float]:
    """The start and end of the month, or other unit, in which a time lies."""
    beginnings = _beginnings(datetime.fromtimestamp(time, zone), unit)
    return next(beginnings), next(beginnings)


def middle_of(unit: str, text: str, zone: tzinfo, now: float) -> float:
    """A time that in every zone lies in the named month, quarter or year, or in `this` or the `last` one."""
    pattern, example = _SPELLINGS[unit]
    if text in ("this", "last"):
        start = period_holding(now, unit, zone)[0]
        return start + (15 if text == "this" else -15) * 86_400
    if not (match := re.fullmatch(r"(19[7-9]\d|2[01]\d\d)" + pattern, text)):
        raise InputError(f"{parameter(unit)} {text}: write a {unit} such as {example}, or `last`, or `this`.")
    month = (int(match[2] or 1) - 1) * _MONTHS[unit] + 1
    return datetime(int(match[1]), month, 15, tzinfo=zone).timestamp()


def _beginnings(moment: datetime, unit: str) -> Iterator[float]:
    """From that of the unit which holds `moment`, without end."""
    if unit == "hour":
        instant = moment.replace(minute=0, second=0, microsecond=0).timestamp()
        while True:
            yield instant
            instant += 3600
    day = moment.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    if months := _MONTHS.get(unit):
        number = (day.year * 12 + day.month - 1) // months * months
        while True:
            yield day.replace(year=number // 12, month=number % 12 + 1, day=1).timestamp()
            number += months
    day -= timedelta(days=day.weekday() if unit == "week" else 0)
    while True:
        yield day.timestamp()
        day += timedelta(days=7 if unit == "week" else 1)
