"""When each row of an event file happened, and when its outage ended."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import chain

import numpy as np

from availd.errors import parameter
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
from availd.imports.columns import NO_END, TIME_OF_DAY
from availd.imports.hints import flag
from availd.imports.sheet import Sheet
from estimator.history.timeline import Floats


def read_times(sheet: Sheet, zone: tzinfo, date_order: str | None) -> list[Floats]:
    """The times of changes, or the starts and ends of outages. No end is infinity, and a bad time NaN."""
    roles = sheet.layout.roles
    texts = {role: _with_days(sheet, role) for role in ("time", "start", "end") if role in roles}
    # Rows that were left out can still settle the order.
    samples = (column.sample for role, column in roles.items() if role.removesuffix("_day") in texts)
    date_order = date_order or date_order_of(chain(*texts.values(), *samples))
    zones = sheet.convert("zone", lambda cell: parse_zone(cell) if cell else zone) or [zone] * len(
        sheet.lines
    )
    times = {role: _parse(sheet, role, cells, zones, date_order) for role, cells in texts.items()}
    if "time" in times:
        return [times["time"]]
    start = times["start"]
    if "end" not in times:
        end = start + _durations(sheet)
        if len(rows := np.flatnonzero(np.isinf(end))):
            sheet.note(
                f"{counted(len(rows), 'outage')} with no duration, first here, taken as still open.", rows[0]
            )
    else:
        end = times["end"]
        if "end_day" in roles and roles["end_day"] is roles.get("start_day"):
            _pass_midnight(sheet, start, end, zones)
        if "duration" in roles:
            _compare_durations(sheet, start, end)
    _check_ends(sheet, start, end)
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
            sheet.raise_faults()
        except TimeError as error:
            sheet.fault(row, f"the {role} {cell[:80]!r} {error.cause}")
    return seconds


def _pass_midnight(sheet: Sheet, start: Floats, end: Floats, zones: list[tzinfo]) -> None:
    """Moves an end to the next day where one date serves for an outage such as 23:30 to 00:15."""
    cells, headed = sheet.column("end"), sheet.layout.roles["end"].zone
    rows = [row for row in np.flatnonzero(end < start).tolist() if TIME_OF_DAY.fullmatch(cells[row])]
    for row in rows:
        end[row] = (datetime.fromtimestamp(end[row], headed or zones[row]) + timedelta(days=1)).timestamp()
    if rows:
        sheet.note(f"took {counted(len(rows), 'outage')}, first here, to end after midnight.", rows[0])


def _durations(sheet: Sheet) -> Floats:
    column = sheet.layout.roles["duration"]
    heading, unit = column.heading, sheet.layout.unit

    def seconds(cell: str) -> float:
        try:
            return (
                np.inf if cell.lower() in NO_END else parse_event_duration(column.duration_text(cell), unit)
            )
        except UnitInDoubt as error:
            fix = f"Add {flag('column', f'minutes={heading}')}, or seconds, hours or days."
            raise ValueError(f"{error.cause} {fix}") from None

    cells = sheet.column("duration")
    if not unit and (clock := next((cell for cell in cells if re.fullmatch(r"\d+:\d\d", cell)), None)):
        fix = flag("column", f"minutes={heading}")
        sheet.note(
            f"read {heading!r}, such as {clock}, as hours and minutes. For minutes and seconds add {fix}."
        )
    return np.array(sheet.convert("duration", seconds) or [np.nan] * len(cells))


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


def _check_ends(sheet: Sheet, start: Floats, end: Floats) -> None:
    for row in np.flatnonzero(end < start).tolist():
        ends, starts = format_time(end[row]), format_time(start[row])
        sheet.fault(row, f"the outage ends ({ends}) before it starts ({starts}). Correct one of them.")
    for row in np.flatnonzero(np.isfinite(end) & (end >= LATEST)).tolist():
        sheet.fault(row, "the outage would last beyond 2200. Check its duration.")
    if len(rows := np.flatnonzero(end == start)):
        sheet.note(f"dropped {counted(len(rows), 'outage')} of no length, first here.", rows[0])
    heading = (sheet.layout.roles.get("end") or sheet.layout.roles["duration"]).heading
    for row in np.flatnonzero(np.isinf(end)).tolist():
        later = (each for each in sheet.layout.later_ends if sheet.cells[each][row].lower() not in NO_END)
        status, other = _status(sheet, row, words.FINISHED), next(later, None)
        if status or (other and "end" not in sheet.hints.columns):
            sign = f"is {status!r}" if status else f"has a {other and other.heading!r}"
            fix = f"Fill it in, or leave such rows out with {flag('where', f'{heading}!=')}."
            sheet.fault(row, f"this row {sign}, but has no {heading!r}, so its outage would never end. {fix}")
