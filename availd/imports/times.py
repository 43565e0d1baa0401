"""Dates and times as people spell them. What could be read in two ways is refused, never guessed."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from dateutil import parser

EARLIEST, LATEST = 0.0, datetime(2200, 1, 1, tzinfo=UTC).timestamp()

_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d{1,2})([./ -]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"^(\d{4})[./年] ?(\d{1,2})[./月] ?(\d{1,2})(?:日|\.(?!\d))?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  (a spreadsheet's times are local)
# Abbreviations with one meaning. CST, IST and BST each have several.
_ZONE_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "UTC": 0, "GMT": 0, "Z": 0}


class TimeError(ValueError):
    """The rest of a sentence that begins with the cell's text."""


def zone_named(name: str) -> tzinfo:
    """From a name such as Europe/Berlin, an abbreviation, or an offset such as UTC+2."""
    try:
        if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?", name, re.IGNORECASE):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(size if offset[1] == "+" else -size)
        # The database's CET, EET and WET follow summer time, which is what people mean by them.
        if name.upper() in _ZONE_HOURS.keys() - {"CET", "EET", "WET"}:
            return timezone(timedelta(hours=_ZONE_HOURS[name.upper()]))
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise TimeError("is not a time zone. Use a name such as Europe/Berlin or UTC.") from None


def date_order_of(cells: Iterable[str]) -> str | None:
    """`dmy` or `mdy`, from the first date that can only be one of them."""
    for cell in cells:
        if cell[4:5] != "-" and (match := _DAY_AND_MONTH.search(cell)):
            first, second = int(match[1]), int(match[3])
            if (first > 12) != (second > 12):
                return "dmy" if first > 12 else "mdy"
    return None


def parse_time(text: str, zone: tzinfo, date_order: str | None) -> float:
    """Seconds since the epoch, to the millisecond. `zone` applies where the text names none."""
    try:
        moment = _moment(text, date_order)
        seconds = moment.timestamp() if moment.tzinfo else _local(moment, zone)
    except TimeError:
        raise
    except (ValueError, ArithmeticError):
        order = {"dmy": " with the day first", "mdy": " with the month first"}.get(date_order or "", "")
        raise TimeError(f"is not a date and time{order}. Write it like 2026-01-31T14:05:00Z.") from None
    if not EARLIEST <= seconds < LATEST:
        raise TimeError("is not between 1970 and 2200. Check the year.")
    return round(seconds, 3)


def _local(moment: datetime, zone: tzinfo) -> float:
    first = moment.replace(tzinfo=zone).timestamp()
    if zone is not UTC and first != (second := moment.replace(tzinfo=zone, fold=1).timestamp()):
        fault = "happened twice" if first < second else "never happened"
        raise TimeError(
            f"{fault} in {zone}, as the clocks changed. "
            f"Add its offset from UTC, as in {moment.replace(tzinfo=zone).isoformat()}."
        )
    return first


def _moment(text: str, date_order: str | None) -> datetime:
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if len(text) > 80:
            raise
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
        raise TimeError("lacks its day, month or year. Write it like 2026-01-31T14:05:00Z.")
    return one


def _offset(name: str | None, seconds: int | None) -> int | None:
    if seconds is not None or not name:
        return seconds
    if name not in _ZONE_HOURS:
        raise TimeError(
            f"names the zone {name}, which is not known or has several meanings. Write its offset."
        )
    return _ZONE_HOURS[name] * 3600


def _year_first(match: re.Match[str], date_order: str | None) -> str:
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    if date_order is None and first != second and max(first, second) <= 12:
        raise TimeError(
            "could have the day or the month first, and no date in the file settles it. "
            "Add --date-order dmy or --date-order mdy."
        )
    day, month = (second, first) if date_order == "mdy" else (first, second)
    if year < 100:
        year += 2000 if year < 70 else 1900
    if month > 12:
        raise ValueError(month)
    return f"{year}-{month:02}-{day:02} "


def _from_number(text: str) -> datetime:
    """A compact date, a spreadsheet's day number, or Unix time in seconds down to nanoseconds."""
    if "e" in text.lower():
        raise TimeError("was rounded by a spreadsheet. Format the column as a date, and save it again.")
    if text.isdigit() and len(text) in (8, 12, 14) and text[:2] in ("19", "20"):
        return datetime.fromisoformat(f"{text[:8]}T{text[8:]:0<6}")
    number = float(text.replace(",", "."))
    if 25_569 <= number < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    for unit in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / unit < LATEST:
            return datetime.fromtimestamp(number / unit, UTC)
    raise ValueError(text)
