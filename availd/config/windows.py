"""Maintenance windows, single or recurring, and the times that they cover."""

import re
from dataclasses import dataclass
from datetime import time

from availd.config.keys import WindowKeys
from availd.formats.recurrence import Recurrence
from availd.formats.times import parse_time

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": -1}
_WEEKS |= {"1st": 1, "2nd": 2, "3rd": 3, "4th": 4}
_MONTH_DAY = re.compile(r"(?:day )?(0?[1-9]|[12]\d|3[01])(?:st|nd|rd|th)?(?: day)?|(first|last) day")


@dataclass(frozen=True, slots=True)
class Window:
    elements: tuple[str, ...]
    start: float | None
    end: float | None
    recurrence: Recurrence | None = None
    note: str = ""
    outage: bool = False
    """Whether the elements are really taken out, and not only excused."""

    def spans(self, start: float, end: float) -> list[tuple[float, float]]:
        """Returns the window's occurrences, cut to a period."""
        start = start if self.start is None else max(start, self.start)
        end = end if self.end is None else min(end, self.end)
        if start >= end:
            return []
        return self.recurrence.spans(start, end) if self.recurrence else [(start, end)]


def build_window(keys: WindowKeys, elements: tuple[str, ...]) -> Window:
    """Returns the window that the keys describe, or raises ValueError."""
    start = None if keys.start is None else parse_time(keys.start, keys.timezone)
    end = None if keys.end is None else parse_time(keys.end, keys.timezone)
    recurrence = None
    if keys.every:
        if keys.at is None or keys.duration is None:
            raise ValueError("a recurring window needs `at` and `duration`, such as 02:30 and 1h")
        if keys.duration > 31 * 86400:
            raise ValueError("a recurring window lasts 31d at most")
        month_days = {text: day for text in keys.every if (day := _parse_month_day(text))}
        days = frozenset(day for text in keys.every if text not in month_days for day in _parse_days(text))
        at = parse_clock("at", keys.at)
        recurrence = Recurrence(days, at, keys.duration, keys.timezone, frozenset(month_days.values()))
    elif keys.at is not None:
        raise ValueError("`at` goes with `every`. A single window has a `start`")
    elif start is None or (end is None) == (keys.duration is None):
        raise ValueError("a window needs `start` with either `end` or `duration`, or else `every`")
    elif keys.duration:
        end = start + keys.duration
    if start is not None and end is not None and end <= start:
        raise ValueError("the window ends before it starts")
    return Window(elements, start, end, recurrence, keys.note, keys.outage)


def _plain_day(text: str) -> str:
    """Returns `15th` for `The 15th of the month`."""
    return re.sub(r"^the | of (the |each |every )?month$", "", " ".join(text.lower().split()))


def _parse_month_day(text: str) -> int | None:
    if not (found := _MONTH_DAY.fullmatch(_plain_day(text))):
        return None
    return int(found[1]) if found[1] else _WEEKS[found[2]]


def _parse_days(text: str) -> list[tuple[int, int]]:
    *week, day = _plain_day(text).split() or [""]
    if not week and day == "day":
        return [(weekday, 0) for weekday in range(7)]
    if (weekday := parse_weekday(day)) is None or (week and " ".join(week) not in _WEEKS):
        raise ValueError(f"every: {text!r} is not a day. Write day, sunday, last sunday, 15th or last day")
    return [(weekday, _WEEKS[week[0]] if week else 0)]


def parse_weekday(text: str) -> int | None:
    """Returns a weekday's number, from its name or its first three or more letters. Monday is 0."""
    day = text.strip().lower()
    return next(
        (number for number, name in enumerate(WEEKDAYS) if len(day) >= 3 and name.startswith(day)), None
    )


def parse_clock(key: str, text: str) -> time:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text.strip())):
        raise ValueError(f"{key}: {text!r} is not a time of day. Write it as 02:30")
    return time(int(match[1]), int(match[2]), int(match[3] or 0))
