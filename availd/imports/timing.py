"""When each row of an event file happened, and when its outage ended."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import chain

import numpy as np

from availd.errors import parameter
from availd.formats.numbers import shows_decimal_comma
from availd.formats.text import counted, format_duration, format_time
from availd.formats.times import (
    LATEST,
    DateOrderInDoubt,
    TimeError,
    UnitInDoubt,
    date_order_of,
    parse_event_duration,
    parse_event_time,
    parse_zone,
)
from availd.imports import words
from availd.imports.columns import NO_END, STILL_OPEN, TIME_OF_DAY
from availd.imports.hints import flag
from availd.imports.sheet import LeftOut, Sheet
from estimator.arrays import Floats
from estimator.history.spans import Spans

CLOCK_SKEW_SECONDS = 300
"""How long before its start an alarm may clear. The two times may come from different clocks."""


def date_order_in(sheets: list[Sheet]) -> str | None:
    """Returns the order of day and month, which any part of a file can settle."""
    roles = ("time", "start", "end", "time_day", "start_day", "end_day")
    return date_order_of(chain.from_iterable(sheet.column(role) for sheet in sheets for role in roles))


def read_times(sheet: Sheet, zone: tzinfo, date_order: str | None) -> list[Floats]:
    """The times of changes, or the starts and ends of outages. No end is infinity, and a bad time NaN."""
    roles = sheet.layout.roles
    texts = {role: _with_days(sheet, role) for role in ("time", "start", "end") if role in roles}
    zones = sheet.convert("zone", lambda cell: parse_zone(cell) if cell else zone, zone)
    times = {role: _parse(sheet, role, cells, zones, date_order) for role, cells in texts.items()}
    if "time" in times:
        return [times["time"]]
    start = times["start"]
    if "end" not in times:
        end = start + _durations(sheet)
    else:
        end = times["end"]
        if "end_day" in roles and roles["end_day"] is roles.get("start_day"):
            _pass_midnight(sheet, start, end, zones)
        if "duration" in roles:
            _compare_durations(sheet, start, end)
    _check_lengths(sheet, start, end)
    return [start, end]


def _with_days(sheet: Sheet, role: str) -> list[str]:
    if not (days := sheet.column(f"{role}_day")):
        return sheet.column(role)
    return [
        f"{_day(day)} {cell}" if TIME_OF_DAY.fullmatch(cell) else cell
        for day, cell in zip(days, sheet.column(role), strict=True)
    ]


def _day(cell: str) -> str:
    if cell.isdigit():  # a spreadsheet's day number
        with suppress(TimeError):
            return format_time(parse_event_time(cell, UTC, None))[:10]
    return re.sub(r"[T ]0?0:00(:00)?$", "", cell)


def _parse(sheet: Sheet, role: str, cells: list[str], zones: list[tzinfo], date_order: str | None) -> Floats:
    headed = sheet.layout.roles[role].zone
    if (named := sheet.layout.roles[role].unread_zone) and zones[:1] == [UTC]:
        sheet.note(
            f"{sheet.layout.roles[role].heading!r} names the zone {named}, but times with no offset were "
            f"read as UTC. Name the zone in full, as in {parameter('timezone')} America/New_York."
        )
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            still_down = role == "end" and (cell.lower() in NO_END or cell == "0")
            seconds[row] = np.inf if still_down else parse_event_time(cell, headed or zones[row], date_order)
        except DateOrderInDoubt:
            cause = "could have the day or the month first, and no date in the file settles it."
            fix = f"Add {parameter('date_order')} dmy or {parameter('date_order')} mdy."
            sheet.fault(row, f"the {role} {cell[:80]!r} {cause} {fix}")
            break
        except TimeError as error:
            sheet.fault(row, f"the {role} {cell[:80]!r} {error.cause}")
    return seconds


def _pass_midnight(sheet: Sheet, start: Floats, end: Floats, zones: list[tzinfo]) -> None:
    """Moves an end to the next day where one date serves for an outage such as 23:30 to 00:15."""
    cells, headed = sheet.column("end"), sheet.layout.roles["end"].zone
    rows = [
        row
        for row in np.flatnonzero(end < start - CLOCK_SKEW_SECONDS).tolist()
        if TIME_OF_DAY.fullmatch(cells[row])
    ]
    for row in rows:
        end[row] = (datetime.fromtimestamp(end[row], headed or zones[row]) + timedelta(days=1)).timestamp()
    if rows:
        sheet.note(f"took {counted(len(rows), 'outage')}, first here, to end after midnight.", rows[0])


def _durations(sheet: Sheet) -> Floats:
    column = sheet.layout.roles["duration"]
    heading, unit = column.heading, sheet.layout.unit

    cells = sheet.column("duration")
    with_comma = next(filter(shows_decimal_comma, dict.fromkeys(cells)), None)

    def seconds(cell: str) -> float:
        if cell.lower() in NO_END:
            return np.inf
        if with_comma and re.match(r"[1-9]\d{0,2}\.\d{3}(?![\d.,])", cell):
            raise ValueError(
                f"could have decimals or thousands, beside {with_comma[:40]!r}. Write it with no grouping."
            )
        try:
            sign = -1 if cell.startswith("-") else 1
            return sign * parse_event_duration(column.duration_text(cell.removeprefix("-")), unit)
        except UnitInDoubt as error:
            fix = f"Add {flag('column', f'minutes={heading}')}, or seconds, hours or days."
            raise ValueError(f"{error.cause} {fix}") from None

    if not unit and (clock := next((cell for cell in cells if re.fullmatch(r"\d+:\d\d", cell)), None)):
        fix = flag("column", f"minutes={heading}")
        sheet.note(
            f"read {heading!r}, such as {clock}, as hours and minutes. For minutes and seconds add {fix}."
        )
    return np.array(sheet.convert("duration", seconds, np.nan))


def _compare_durations(sheet: Sheet, start: Floats, end: Floats) -> None:
    """Compares durations with ends. A duration stands in only for the missing end of a closed outage."""
    roles, cells = sheet.layout.roles, sheet.column("duration")
    unit = sheet.layout.unit
    stated = {}
    for cell in set(cells):
        with suppress(TimeError):
            stated[cell] = parse_event_duration(roles["duration"].duration_text(cell), unit)
    seconds = np.array([stated.get(cell, np.nan) for cell in cells])
    heading, end_heading = roles["duration"].heading, roles["end"].heading
    missing = np.flatnonzero(np.isinf(end) & (seconds > 0)).tolist()
    ends = sheet.column("end")
    if rows := [row for row in missing if not ends[row] and not _status(sheet, row, words.UNFINISHED)]:
        end[rows] = start[rows] + seconds[rows]
        sheet.note(
            f"ended {counted(len(rows), 'outage')} with no {end_heading!r}, first here, by {heading!r}.",
            rows[0],
        )
    lasted = end - start
    # Durations are rounded, often to their two largest units.
    differs = np.isfinite(lasted) & (np.abs(lasted - seconds) > np.maximum(90, 0.1 * lasted))
    if len(differing := np.flatnonzero(differs)) and "end" not in sheet.hints.columns:
        row = differing[0]
        sheet.note(
            f"{heading!r} is {cells[row]!r}, but {end_heading!r} makes it "
            f"{format_duration(lasted[row])}, and was "
            f"used. They differ in {counted(len(differing), 'row')}. "
            f"To change that, add {flag('column', f'duration={heading}')}.",
            row,
        )


def _status(sheet: Sheet, row: int, pattern: re.Pattern[str]) -> str | None:
    """Returns the row's status, if it matches `pattern`."""
    cells = (sheet.cells[column][row] for column, kind in sheet.sorting.items() if kind == "status")
    return next((cell for cell in cells if pattern.fullmatch(words.phrase(cell))), None)


def _check_lengths(sheet: Sheet, start: Floats, end: Floats) -> None:
    """Checks each outage's length. One that clocks at odds made end too early is left with no length."""
    if len(rows := np.flatnonzero(end == start)):
        sheet.note(f"dropped {counted(len(rows), 'outage')} of no length, first here.", rows[0])
    skewed = np.flatnonzero((end < start) & (end >= start - CLOCK_SKEW_SECONDS))
    if len(skewed):
        most = format_duration((start - end)[skewed].max())
        lines = list(dict.fromkeys(sheet.lines[row] for row in skewed.tolist()))
        sheet.left_out.append(LeftOut("The end is just before the start", lines))
        sheet.note(
            f"left out {counted(len(lines), 'row')}, first here, whose end is up to {most} before the start.",
            skewed[0],
        )
        end[skewed] = start[skewed]
    for row in np.flatnonzero(end < start).tolist():
        ends, starts = format_time(max(end[row], 0)), format_time(start[row])
        sheet.fault(row, f"the outage ends ({ends}) before it starts ({starts}). Correct one of them.")
    for row in np.flatnonzero(np.isfinite(end) & (end >= LATEST)).tolist():
        sheet.fault(row, "the outage would last beyond 2200. Check its duration.")


def check_open_outages(sheet: Sheet, outages: Spans) -> None:
    """Refuses each outage with no end that something else in the file shows to be over."""
    role = "end" if "end" in sheet.layout.roles else "duration"
    heading, cells = sheet.layout.roles[role].heading, sheet.column(role)
    last_start = np.full(outages.element.max(initial=0) + 1, -np.inf)
    np.fmax.at(last_start, outages.element, outages.start)
    unexplained, overlapping = [], []
    for row in np.flatnonzero(np.isinf(outages.end)).tolist():
        later = (each for each in sheet.layout.later_ends if sheet.cells[each][row].lower() not in NO_END)
        status, other = _status(sheet, row, words.FINISHED), next(later, None)
        is_followed = outages.start[row] < last_start[outages.element[row]]
        leave_out = f"leave such rows out with {flag('where', f'{heading}!={cells[row]}')}."
        if status or (other and "end" not in sheet.hints.columns):
            sign = f"is {status!r}" if status else f"has a {other and other.heading!r}"
            cause = f"this row {sign}, but has no {heading!r}, so its outage would never end."
            sheet.fault(row, f"{cause} Fill it in, or {leave_out}")
        elif cells[row].lower() in STILL_OPEN:
            overlapping += [row] * bool(is_followed)
        elif is_followed:
            cause = f"this row has no {heading!r}, so its outage would last through the element's later ones."
            sheet.fault(row, f"{cause} Fill it in, write ongoing if it is still down, or {leave_out}")
        elif not _status(sheet, row, words.UNFINISHED):
            unexplained.append(row)
    if unexplained:
        count = counted(len(unexplained), "outage")
        sheet.note(f"{count} with no {heading!r}, first here, taken as still open.", unexplained[0])
    for row in overlapping[:3]:
        sheet.note("this outage is still open, so it lasts through the element's later ones.", row)
