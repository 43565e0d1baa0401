"""A contract's terms: how they are configured, stored with a service's version, reported and worded.

To add a term that is one value, give it a key in `ServiceKeys`, and here a field in `Terms` and in
`ContractTerms`, and a row in `VALUE_TERMS`. Its storage, its words and its changes follow from that row.
"""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, Literal, Protocol, Self

from availd.config.keys import CreditTier, HoursKeys, ServiceKeys
from availd.config.windows import WEEKDAYS, parse_clock, parse_weekday
from availd.formats.result import Result
from availd.formats.text import HOUR, exact_hours, format_duration, format_money, format_span, format_target
from availd.formats.times import parse_zone

USUAL_SECONDS = {"month": 30 * 24 * HOUR, "quarter": 91 * 24 * HOUR, "year": 365 * 24 * HOUR}
PERIODS_A_YEAR = {"month": 12, "quarter": 4, "year": 1}

Exclusion = Literal["hours", "shortest_outage", "down_from"]
"""The term by which an outage does not count."""
EXCLUSIONS: dict[Exclusion, str] = {
    "hours": "outside the hours",
    "shortest_outage": "too short to count",
    "down_from": "too small a loss to count",
}


@dataclass(frozen=True, slots=True)
class ValueTerm:
    """A term that is one value, such as a number."""

    key: str
    """Its name in `ServiceKeys`."""
    field: str
    """Its name in `Terms`, in `ContractTerms` and in the stored JSON."""
    title: str
    words: Callable[[Any], str]
    """A change reads `<title>: <words of the new value>, from <words of the old>.`"""
    sentence: Callable[[Any], str]
    """What a report says of a contract that sets it."""
    stored_when_unset: bool = False
    """Must be False for a new term, or an upgrade would record a new version of every service."""
    to_json: Callable[[Any], Any] = lambda value: value
    from_json: Callable[[Any], Any] = lambda value: value
    """These two convert a value that JSON cannot hold as it is."""


def _credit_words(tiers: tuple[CreditTier, ...]) -> str:
    words = (f"{format_target(tier.share)} below {format_target(tier.below)}" for tier in tiers)
    return ", ".join(words) or "none"


VALUE_TERMS = (
    ValueTerm(
        key="shortest_outage",
        field="shortest_outage_seconds",
        title="Shortest outage that counts",
        words=format_duration,
        sentence=lambda seconds: f"Outages shorter than {exact_hours(seconds / HOUR)} do not count.",
        stored_when_unset=True,
    ),
    ValueTerm(
        key="down_from",
        field="down_from",
        title="Partial outages",
        words=lambda loss: "pro rata" if loss is None else f"down at a loss of {format_target(loss)}",
        sentence=lambda loss: (
            f"A loss of {format_target(loss)} or more counts as down, and a smaller one does not count."
        ),
    ),
    ValueTerm(
        key="fee",
        field="fee",
        title="Fee",
        words=lambda fee: "none" if fee is None else format_money(fee),
        sentence=lambda fee: f"The fee for one period is {format_money(fee)}.",
    ),
    ValueTerm(
        key="credits",
        field="credits",
        title="Credits",
        words=_credit_words,
        sentence=lambda tiers: f"The share of it that is credited is {_credit_words(tiers)}.",
        to_json=lambda tiers: [astuple(tier) for tier in tiers],
        from_json=lambda pairs: tuple(CreditTier(*pair) for pair in pairs),
    ),
)


class ContractTerms(Result):
    """A contract's terms, as they stood at the end of a report's period."""

    period: str | None
    timezone: str
    hours: tuple[str, ...]
    holidays: tuple[str, ...]
    shortest_outage_seconds: float
    down_from: float | None
    fee: float | None
    credits: tuple[CreditTier, ...]

    @property
    def text(self) -> str:
        """The terms in sentences. Empty for a contract that counts every outage and sets nothing else."""
        sentences = []
        if self.hours:
            holidays = f", except on {', '.join(self.holidays)}" if self.holidays else ""
            sentences.append(f"Only these hours count: {'; '.join(self.hours)}{holidays}.")
        sentences += [term.sentence(getattr(self, term.field)) for term in VALUE_TERMS if _is_set(term, self)]
        return " ".join(sentences)


@dataclass(frozen=True, slots=True)
class Hours:
    """Business hours, by the local clock. If `end` is not after `start`, it is on the next day."""

    days: frozenset[int]
    start: time
    end: time
    zone: tzinfo
    holidays: frozenset[date] = frozenset()

    def spans(self, start: float, end: float) -> list[tuple[float, float]]:
        """The spans of business hours that touch a period, uncut."""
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

    def holidays_within(self, start: float, end: float) -> set[date]:
        first, last = (datetime.fromtimestamp(each, self.zone).date() for each in (start, end - 1))
        return {day for day in self.holidays if first <= day <= last}

    def stored(self) -> dict[str, Any]:
        return {
            "days": sorted(self.days),
            "from": self.start.isoformat(),
            "to": self.end.isoformat(),
            "zone": str(self.zone),
            "holidays": sorted(day.isoformat() for day in self.holidays),
        }

    @classmethod
    def from_stored(cls, body: Mapping[str, Any]) -> Self:
        return cls(
            frozenset(body["days"]),
            time.fromisoformat(body["from"]),
            time.fromisoformat(body["to"]),
            parse_zone(body["zone"]),
            frozenset(map(date.fromisoformat, body["holidays"])),
        )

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
    down_from: float | None = None
    fee: float | None = None
    credits: tuple[CreditTier, ...] = ()
    """From the highest availability down."""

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

    def stored(self) -> dict[str, Any]:
        """The terms' keys in a version's JSON. The same terms must give the same JSON in every release."""
        kept = (term for term in VALUE_TERMS if term.stored_when_unset or _is_set(term, self))
        return {
            "calendar": self.calendar,
            "zone": self.zone and str(self.zone),
            "hours": [each.stored() for each in self.hours],
            **{term.field: term.to_json(getattr(self, term.field)) for term in kept},
        }

    @classmethod
    def from_stored(cls, body: Mapping[str, Any]) -> Self:
        return cls(
            body["calendar"],
            parse_zone(body["zone"]) if body["zone"] else None,
            tuple(map(Hours.from_stored, body["hours"])),
            **{term.field: term.from_json(body[term.field]) for term in VALUE_TERMS if term.field in body},
        )

    def reported(self, start: float, end: float) -> ContractTerms:
        """The terms for the report of a period, with only the holidays that fall in it."""
        holidays = {day.isoformat() for each in self.hours for day in each.holidays_within(start, end)}
        return ContractTerms(
            period=self.calendar,
            timezone=str(self.zone or UTC),
            hours=tuple(map(str, self.hours)),
            holidays=tuple(sorted(holidays)),
            **{term.field: getattr(self, term.field) for term in VALUE_TERMS},
        )


def _is_set(term: ValueTerm, terms: Terms | ContractTerms) -> bool:
    return bool(getattr(terms, term.field) != getattr(Terms(), term.field))


class Contracted(Protocol):
    """What the terms need of a service, which holds the length of a rolling period."""

    @property
    def terms(self) -> Terms: ...

    @property
    def period_seconds(self) -> float: ...


def term_changes(before: Contracted, after: Contracted) -> list[str]:
    """A sentence for each term that differs."""
    old, new = _in_words(before), _in_words(after)
    found = [f"{title}: {new[title]}, from {old[title]}." for title in new if new[title] != old[title]]
    if old["Hours covered"] == new["Hours covered"] and before.terms.hours != after.terms.hours:
        found.append("The list of holidays changed.")
    return found


def _in_words(service: Contracted) -> dict[str, str]:
    terms = service.terms
    rolling = f"rolling {format_span(service.period_seconds / HOUR)}"
    return {
        "Period": f"calendar {terms.calendar} ({terms.zone or UTC})" if terms.calendar else rolling,
        "Hours covered": "; ".join(map(str, terms.hours)) or "all",
        **{term.title: term.words(getattr(terms, term.field)) for term in VALUE_TERMS},
    }


def build_terms(keys: ServiceKeys) -> Terms:
    """Raises ValueError where the `hours` make no sense."""
    zone = keys.timezone or next((each.timezone for each in keys.hours if each.timezone), None)
    return Terms(
        keys.period if isinstance(keys.period, str) else None,
        zone,
        tuple(_hours(each, zone or UTC) for each in keys.hours),
        **{term.field: getattr(keys, term.key) for term in VALUE_TERMS},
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
