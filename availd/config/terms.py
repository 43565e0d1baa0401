"""A contract's terms: its period, the hours that it covers, and the outages that it ignores."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from availd.config.keys import HoursKeys, ServiceKeys
from availd.config.windows import WEEKDAYS, parse_clock, parse_weekday
from availd.formats.text import HOUR

USUAL_SECONDS = {"month": 30 * 24 * HOUR, "quarter": 91 * 24 * HOUR, "year": 365 * 24 * HOUR}


@dataclass(frozen=True, slots=True)
class Hours:
    """Business hours, by the local clock. If `end` is not after `start`, it is on the next day."""

    days: frozenset[int]
    start: time
    end: time
    zone: tzinfo
    holidays: frozenset[date] = frozenset()

    def spans(self, start: float, end: float) -> list[tuple[float, float]]:
        """Those that touch a period, uncut."""
        first, last = (datetime.fromtimestamp(each, self.zone).date() for each in (start, end))
        days = (first + timedelta(days=number) for number in range(-1, (last - first).days + 1))
        overnight = timedelta(days=self.end <= self.start)
        return [
            (
                datetime.combine(day, self.start, self.zone).timestamp(),
                datetime.combine(day + overnight, self.end, self.zone).timestamp(),
            )
            for day in days
            if day.weekday() in self.days and day not in self.holidays
        ]

    def __str__(self) -> str:
        days = sorted(self.days)
        names = [WEEKDAYS[day].capitalize() for day in days]
        if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
            names = [f"{names[0]} to {names[-1]}"]
        end = "24:00" if self.end == time() else f"{self.end:%H:%M}"
        return f"{', '.join(names)}, {self.start:%H:%M} to {end} ({self.zone})"


@dataclass(frozen=True, slots=True)
class Terms:
    calendar: str | None = None
    """`month`, `quarter` or `year`. None for a rolling period."""
    zone: tzinfo | None = None
    """Where its months begin. None if the contract does not say, which means UTC."""
    hours: tuple[Hours, ...] = ()
    """With none, all hours count."""
    shortest_outage_seconds: float = 0.0

    def covered(self, start: float, end: float) -> list[tuple[float, float]]:
        """The parts of a period that count, in order and apart."""
        spans = (span for hours in self.hours for span in hours.spans(start, end))
        joined: list[tuple[float, float]] = []
        for first, last in sorted(spans) if self.hours else [(start, end)]:
            first, last = max(first, start), min(last, end)
            if first < last and joined and first <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(last, joined[-1][1])
            elif first < last:
                joined.append((first, last))
        return joined


def build_terms(keys: ServiceKeys) -> Terms:
    """Raises ValueError where the `hours` make no sense."""
    zone = keys.timezone or next((each.timezone for each in keys.hours if each.timezone), None)
    return Terms(
        keys.period if isinstance(keys.period, str) else None,
        zone,
        tuple(_hours(each, zone or UTC) for each in keys.hours),
        keys.shortest_outage,
    )


def _hours(keys: HoursKeys, zone: tzinfo) -> Hours:
    days = set()
    for text in keys.days:
        if (day := parse_weekday(text)) is None:
            raise ValueError(f"days: {text!r} is not a day. List them, as in [monday, tuesday]")
        days.add(day)
    start = parse_clock("from", keys.start)
    end = time() if keys.end.strip() == "24:00" else parse_clock("to", keys.end)
    if start == end != time():
        raise ValueError("`from` and `to` are the same time. For whole days, leave both out")
    return Hours(frozenset(days or range(7)), start, end, keys.timezone or zone, frozenset(keys.holidays))
