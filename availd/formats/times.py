"""Times and zones as people spell them, in flags, URLs, configurations and event files alike.

What could be read in two ways is refused, never guessed.
"""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from availd.errors import suggestion
from availd.formats.numbers import plain_number
from availd.formats.text import HOUR, YEAR
from collector.durations import UNIT_SECONDS, parse_duration

EARLIEST, LATEST = 0.0, datetime(2200, 1, 1, tzinfo=UTC).timestamp()

_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d{1,2})([./ -]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"^(\d{4})[./年] ?(\d{1,2})[./月] ?(\d{1,2})(?:日|\.(?!\d))?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  (a spreadsheet's times are local)
# Abbreviations with one meaning. CST, IST and BST each have several.
_ZONE_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "UTC": 0, "GMT": 0, "Z": 0}

DURATION_UNITS = tuple(name for name, seconds in UNIT_SECONDS.items() if seconds < YEAR)
"""The units that a column's heading may name. The year in `Downtime per year` is no unit."""
_EXPORTED_NUMBER = re.compile(r"\d(?:[\d.,]|e[-+]\d|\s(?=\d{3}))*")
_PUNCTUATION_AFTER_UNIT = re.compile(r"(?<=[a-z])\.?(?:,| and)?")


class TimeError(ValueError):
    """A time, zone or duration that cannot be read. `cause` ends a sentence that begins with its text."""

    def __init__(self, text: str, cause: str) -> None:
        super().__init__(f"{text[:80]!r} {cause}")
        self.cause = cause


class DateOrderInDoubt(TimeError):
    pass


class UnitInDoubt(TimeError):
    pass


def parse_zone(value: object) -> tzinfo:
    """Reads a zone from a name such as Europe/Berlin, an abbreviation, or an offset such as UTC+2."""
    name = str(value).strip().replace("\N{MINUS SIGN}", "-")
    try:
        if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?):?([0-5]\d)?", name, re.IGNORECASE):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(size if offset[1] == "+" else -size)
        # The database's CET, EET and WET follow summer time, which is what people mean by them.
        if name.upper() in _ZONE_HOURS.keys() - {"CET", "EET", "WET"}:
            return timezone(timedelta(hours=_ZONE_HOURS[name.upper()]))
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or " Use a name such as Europe/Berlin, or UTC+2."
        raise TimeError(name, f"is not a time zone.{hint}") from None


def date_order_of(cells: Iterable[str]) -> str | None:
    """Returns `dmy` or `mdy`, from the first date that can only be one of them."""
    for cell in cells:
        if cell[4:5] != "-" and (match := _DAY_AND_MONTH.search(cell)):
            first, second = int(match[1]), int(match[3])
            if (first > 12) != (second > 12):
                return "dmy" if first > 12 else "mdy"
    return None


def parse_time(value: object, zone: tzinfo = UTC, *, now: float | None = None) -> float:
    """Reads a time as seconds since the epoch. `zone` applies where the text names none.

    Given `now`, the text may also be `now`, or a duration such as `30d` or `30d ago`.
    """
    text = str(value).strip()
    if now is not None:
        with suppress(ValueError):
            ago = 0 if text.lower() == "now" else parse_duration(text.removesuffix("ago"))
            return max(0.0, now - ago)
    moment = _read(text, None)
    try:
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC).timestamp()
    except (ValueError, OverflowError):
        raise TimeError(text, "is out of range. Check the year.") from None


def parse_event_time(text: str, zone: tzinfo, date_order: str | None) -> float:
    """Reads the time of an event as seconds since the epoch, to the millisecond.

    An outage's length depends on it, so a local time that a clock change makes ambiguous is refused.
    """
    moment = _read(text, date_order)
    seconds = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    if not EARLIEST <= seconds < LATEST:
        raise TimeError(text, "is not between 1970 and 2200. Check the year.")
    if zone is not UTC and not moment.tzinfo:
        local = moment.replace(tzinfo=zone)
        if seconds != (second := local.replace(fold=1).timestamp()):
            fault = "happened twice" if seconds < second else "never happened"
            fix = f"Add its offset from UTC, as in {local.isoformat()}."
            raise TimeError(text, f"{fault} in {zone}, as the clocks changed. {fix}")
    return round(seconds, 3)


def parse_event_duration(text: str, unit: str | None) -> float:
    """Returns the seconds in a cell such as `1 hr, 30 mins`, `1,5 Hours`, `1:30:00` or `PT1H30M`.

    The cell is rewritten in the grammar of `parse_duration`. `unit` is that of a bare number, and says
    whether `1:30` starts with hours or with minutes.
    """
    if re.search(r"\dM \d+d|\d[yY] ?\d+M\b", text):
        raise TimeError(text, "counts in months, which differ in length. Give the outage an end.")
    terms = " ".join(unicodedata.normalize("NFKC", text).lower().lstrip("'").split())
    if re.fullmatch(r"p(\d+[wd])*(t([\d.]+[hms])+)?", terms):
        terms = terms[1:].replace("t", "")
    clock_terms = ""
    if clock := re.search(r"(?:^| )(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?$", terms):
        terms, clock_terms = terms[: clock.start()], f"{clock[1]}h{clock[2]}m{clock[3] or 0}s"
        if not clock[3] and UNIT_SECONDS.get(unit or "", HOUR) < HOUR:
            clock_terms = f"{clock[1]}m{clock[2]}s"
    elif bare := re.fullmatch(rf"({_EXPORTED_NUMBER.pattern}) ?[.,]?", terms):
        if not unit and _duration_number(text, bare[1]):
            raise UnitInDoubt(text, "has no unit.")
        terms = bare[1] + (unit or "s")
    terms = _EXPORTED_NUMBER.sub(lambda number: repr(_duration_number(text, number[0])), terms)
    try:
        return round(parse_duration(f"{_PUNCTUATION_AFTER_UNIT.sub('', terms)} {clock_terms}"), 3)
    except ValueError:
        raise TimeError(text, "is not a duration. Write it like 90 min or 1:30:00.") from None


def _duration_number(text: str, digits: str) -> float:
    try:
        # Programs write 1.500 for one and a half. Only people group digits, and not all with a comma.
        return float(plain_number(digits, None if "," in digits else "."))
    except ValueError:
        raise TimeError(
            text, "could have decimals or thousands. Write it with no grouping, and a point."
        ) from None


def _read(text: str, date_order: str | None) -> datetime:
    try:
        return _moment(text, date_order)
    except TimeError as error:
        raise type(error)(text, error.cause) from None
    except (ValueError, ArithmeticError):
        order = {"dmy": " with the day first", "mdy": " with the month first"}.get(date_order or "", "")
        raise TimeError(text, f"is not a date and time{order}. Write it like 2026-01-31T14:05:00Z.") from None


def _moment(text: str, date_order: str | None) -> datetime:
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if len(text) > 80:
            raise
    from dateutil import parser

    text = " ".join(unicodedata.normalize("NFKC", text).lstrip("'").replace("\N{MINUS SIGN}", "-").split())
    text = _YEAR_FIRST.sub(lambda match: f"{match[1]}-{match[2]:0>2}-{match[3]:0>2} ", text)
    text = _DAY_AND_MONTH.sub(lambda match: _year_first(match, date_order), text)
    # dateutil takes GMT+1 as POSIX does, an hour west. People mean an hour east.
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)", "", text, flags=re.IGNORECASE)
    text = re.sub(r"([-+]\d\d:?\d\d) (?:[A-Z]{3,5}|\(.*\))$", r"\1", text)
    text = re.sub(r"(?<= )(\d{1,2})\.(\d\d)\.(\d\d)\b", r"\1:\2:\3", text)
    text = re.sub(r"(?<= )(\d{1,2})\.(\d\d)\b", r"\1:\2", text)
    with warnings.catch_warnings(action="ignore"):
        # dateutil fills a missing part from its default, so two defaults show whether any is missing.
        one, other = (
            parser.parse(text, default=datetime(year, month, month), tzinfos=_offset)  # noqa: DTZ001
            for year, month in ((2000, 1), (2004, 3))
        )
    if one != other:
        raise TimeError(text, "lacks its day, month or year. Write it like 2026-01-31T14:05:00Z.")
    return one


def _offset(name: str | None, seconds: int | None) -> int | None:
    if seconds is not None or not name:
        return seconds
    if name not in _ZONE_HOURS:
        raise TimeError(
            name, f"names the zone {name}, which is not known or has several meanings. Write its offset."
        )
    return _ZONE_HOURS[name] * 3600


def _year_first(match: re.Match[str], date_order: str | None) -> str:
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    if date_order is None and first != second and max(first, second) <= 12:
        raise DateOrderInDoubt(match[0], "could have the day or the month first. Write the year first.")
    day, month = (second, first) if date_order == "mdy" else (first, second)
    if year < 100:
        year += 2000 if year < 70 else 1900
    if month > 12:
        raise ValueError(month)
    return f"{year}-{month:02}-{day:02} "


def _from_number(text: str) -> datetime:
    """Reads a compact date, a spreadsheet's day number, or Unix time in seconds down to nanoseconds."""
    if "e" in text.lower() and len(text.lower().partition("e")[0]) <= 10:
        raise TimeError(text, "was rounded by a spreadsheet. Format the column as a date, and save it again.")
    if text.isdigit() and len(text) in (8, 12, 14) and text[:2] in ("19", "20"):
        return datetime.fromisoformat(f"{text[:8]}T{text[8:]:0<6}")
    number = float(text.replace(",", "."))
    if 25_569 <= number < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    for unit in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / unit < LATEST:
            return datetime.fromtimestamp(number / unit, UTC)
    raise ValueError(text)
