"""A rule for work that recurs, and the times that it covers."""

import calendar
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo


@dataclass(frozen=True, slots=True)
class Recurrence:
    days: frozenset[tuple[int, int]]
    """Pairs of a weekday and its week of the month: 1 to 4, -1 for the last, 0 for any."""
    at: time
    seconds: float
    zone: tzinfo
    month_days: frozenset[int] = frozenset()
    """Days of the month, with -1 for the last. A month that has no such day is skipped."""

    def spans(self, start: float, end: float) -> list[tuple[float, float]]:
        """Returns the rule's occurrences, cut to a period.

        A local time that a clock change repeats is taken the first time. One that it skips is taken on the
        old clock, so 02:30 is 03:30.
        """
        first = datetime.fromtimestamp(start - self.seconds, self.zone).date()
        count = (datetime.fromtimestamp(end, self.zone).date() - first).days + 1
        days = filter(self._falls_on, (first + timedelta(days=number) for number in range(count)))
        begins = (datetime.combine(day, self.at, self.zone).timestamp() for day in days)
        cut = ((max(begin, start), min(begin + self.seconds, end)) for begin in begins)
        return [span for span in cut if span[0] < span[1]]

    def _falls_on(self, day: date) -> bool:
        days_left = calendar.monthrange(day.year, day.month)[1] - day.day
        if day.day in self.month_days or (not days_left and -1 in self.month_days):
            return True
        weeks = (0, (day.day + 6) // 7, -1 if days_left < 7 else 0)
        return any((day.weekday(), week) in self.days for week in weeks)
