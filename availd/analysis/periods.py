"""Calendar periods in a time zone."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo

from availd.errors import InputError, parameter

UNITS = ("hour", "day", "week", "month", "quarter", "year")
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def boundaries(start: float, end: float, unit: str, zone: tzinfo) -> list[float]:
    """The instants from `start` to `end`, both included, at which a unit begins. Weeks begin on Monday."""
    found = []
    for instant in _beginnings(datetime.fromtimestamp(start, zone), unit):
        if instant > end:
            break
        if instant >= start:
            found.append(instant)
    return found


def month_period(text: str, zone: tzinfo, now: float) -> tuple[float, float]:
    """The start and end of `2026-01`, `this` month or the `last` one."""
    if text in ("this", "last"):
        day = datetime.fromtimestamp(now, zone).replace(day=1) - timedelta(days=text == "last")
    else:
        if not (match := re.fullmatch(r"(19[7-9]\d|2[01]\d\d)-(0?[1-9]|1[0-2])", text)):
            raise InputError(
                f"{parameter('month')} {text}: write a month such as 2026-01, or `last`, or `this`."
            )
        day = datetime(int(match[1]), int(match[2]), 1, tzinfo=zone)
    months = _beginnings(day, "month")
    return next(months), next(months)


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
