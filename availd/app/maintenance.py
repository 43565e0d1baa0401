"""Planned work: what it would do, booking a window, and the windows to come."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta

from availd.analysis.diagrams import Models
from availd.analysis.maintenance.changed_incidents import hidden_by
from availd.analysis.maintenance.impact import impact as impact_of
from availd.analysis.maintenance.impact import impact_of_each
from availd.analysis.maintenance.occurrences import occurrences
from availd.analysis.maintenance.stopped_services import stops
from availd.app.corrections import add, check_years, stored
from availd.app.inputs import Inputs, Period, duration_seconds
from availd.app.selection import Selection, grouped, need_whole
from availd.config.keys import WindowKeys
from availd.config.model import Config
from availd.config.windows import build_window
from availd.errors import InputError, blamed_on, parameter
from availd.formats.text import YEAR, format_time
from availd.results.work import Booking, GroupImpacts, Stop, Windows, WorkImpact
from availd.store.records import Correction, milliseconds
from estimator.units import DAY

_NOW_SECONDS = 60
"""The minute that is running counts as now, and not as the past."""
_ALL_PATTERNS = 400 * DAY
"""Recurring windows are compared for over a year, which takes in both clock changes."""


def work_period(start: str | None, end: str | None, timezone: str | None, now: float | None = None) -> Period:
    """As `Period.parse`, but work is mostly to come, so a bare `22:00` means the next 22:00."""
    present = Period.parse(timezone=timezone, now=now)

    def coming(text: str | None, after: float) -> str | None:
        if not text or not (clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text.strip())):
            return text
        today, at = datetime.fromtimestamp(after, present.zone).date(), time(int(clock[1]), int(clock[2]))
        days = (datetime.combine(today + timedelta(days), at, present.zone).timestamp() for days in (0, 1))
        return format_time(next(moment for moment in days if not is_past(moment, after)))

    start = coming(start, present.now)
    first = present.now if start is None else present.time("from", start)
    return Period.parse(start, coming(end, first + 60), timezone, present.now)


def work_span(period: Period, duration: str | None) -> tuple[float, float]:
    """When work starts and ends. It starts now and lasts an hour, unless these say otherwise."""
    if duration and period.end is not None:
        raise InputError(f"Give either {parameter('to')} or {parameter('duration')}.")
    start = int(period.now) if period.start is None else period.start
    end = start + duration_seconds("duration", duration or "1h") if period.end is None else period.end
    if not 1 <= end - start <= YEAR:
        raise InputError("Work lasts from 1s to 1y.")
    check_years(start, end)
    return start, end


def impact(inputs: Inputs, chosen: Selection, *, duration: str | None = None) -> WorkImpact:
    need_whole(inputs.config, "The impact of work")
    start, end = work_span(inputs.period, duration)
    if end <= inputs.period.now:
        raise InputError(
            f"That time is over, at {format_time(end)}. For tonight, write a time such as 22:00."
        )
    return impact_of(inputs.at_present().analyse().predictor, chosen.names(inputs.config), start, end)


def impact_by_label(inputs: Inputs, label: str, chosen: Selection) -> GroupImpacts:
    """What the loss of each value of a label would stop. With a selection, only those elements are lost."""
    config = inputs.config
    groups = grouped(config, label, "each", chosen.names(config) if chosen else None)
    return impact_of_each(inputs.models(), config.services.values(), groups)


def is_past(start: float, now: float) -> bool:
    return start <= now - _NOW_SECONDS


def add_maintenance(
    inputs: Inputs,
    chosen: Selection,
    *,
    duration: str | None = None,
    every: Sequence[str] = (),
    at: str | None = None,
    outage: bool = False,
    note: str = "",
    author: str | None = None,
) -> Booking:
    """One window, or with `every` one that recurs within the period. Types are resolved to elements now."""
    need_whole(inputs.config, "Booking a window")
    config, period = inputs.config, inputs.period
    if period.start is None:
        raise InputError(f"A window needs {parameter('from')}.")
    if every and period.end is None:
        raise InputError(
            f"{parameter('every')} needs {parameter('to')}. "
            "A window that recurs for ever belongs in the configuration."
        )
    if not every and (period.end is None) == (not duration):
        raise InputError(f"A window needs either {parameter('to')} or {parameter('duration')}.")
    seconds = duration_seconds("duration", duration) if duration else None
    if max(seconds or 0, (period.end or 0) - period.start) > 100 * YEAR:
        raise InputError("A window lasts 100y at most.")
    check_years(period.start, period.end or period.start)
    with blamed_on("maintenance"):
        keys = WindowKeys.model_validate(
            {
                "start": format_time(period.start),
                "end": None if period.end is None else format_time(period.end),
                "duration": f"{seconds}s" if seconds else None,
                "every": every,
                "at": at,
                "timezone": str(period.zone),
            }
        )
        window = build_window(keys, chosen.names(config))
    assert window.end is not None
    span = milliseconds(period.start), milliseconds(window.end)
    part = Correction("maintenance", window.elements, (span,), note, window.recurrence, outage=outage)
    if not part.occurrences:
        raise InputError(f"The window never occurs between {parameter('from')} and {parameter('to')}.")
    if window.recurrence and window.recurrence.month_days:
        # The store's format has no rule for a day of the month, so each occurrence is stored.
        spans = tuple((milliseconds(start), milliseconds(end)) for start, end in part.occurrences)
        part = replace(part, spans_ms=spans, recurrence=None)
    warnings = _warnings(inputs, part)
    entry = add(config, author, part)
    # Of a window that runs across the present, what is still to come matters most.
    start = period.now if period.start < period.now < window.end else period.start
    found = _windows(inputs, stored(config), start, min(window.end, start + _ALL_PATTERNS)).stops
    own = (stop for stop in found if any(each.number == entry.number for each in stop.windows))
    return Booking(correction=entry, stops=tuple(own), warnings=warnings)


def _warnings(inputs: Inputs, window: Correction) -> tuple[str, ...]:
    """What the record says of a window: the incidents that it hides, and the spares that are down now."""
    analysis, now = inputs.at_present().analyse(), inputs.period.now
    hidden = hidden_by(analysis, window) if is_past(window.occurrences[0][0], now) else []
    found = [each.if_booked for each in hidden]
    for start, end in [span for span in window.occurrences if span[1] > now][:1]:
        work = impact_of(analysis.predictor, window.elements, start, end, with_risk=False)
        found += work.repairs_needed
    return tuple(found)


def windows(inputs: Inputs) -> Windows:
    """In the period, which by default is the next 7 days."""
    period = inputs.period
    start = round(period.now) if period.start is None else period.start
    end = start + 7 * DAY if period.end is None else period.end
    if not 0 <= end - start <= 10 * YEAR:
        raise InputError(f"{parameter('to')} must lie within 10y after {parameter('from')}, or after now.")
    check_years(start, end)
    # The daemon has the corrections at hand, even while its store is away.
    booked = (
        inputs.at_present().analyse().evidence.record.corrections if inputs.source else stored(inputs.config)
    )
    return _windows(inputs, booked, start, end)


def _windows(inputs: Inputs, booked: Sequence[Correction], start: float, end: float) -> Windows:
    config = inputs.config
    found = occurrences(config, [each for each in booked if each.withdrawn_ms is None], start, end)
    stopped = stops(config, inputs.models(), found, start, end)
    return Windows(start=start, end=end, windows=tuple(found), stops=tuple(stopped))


def configured_clashes(config: Config, now: float) -> list[Stop]:
    """Those still to come. The store is not opened, because that might migrate it under an older daemon."""
    latest = max([now, *(window.start or now for window in config.maintenance)])
    end = min(latest, now + 5 * YEAR) + _ALL_PATTERNS
    found = stops(config, Models(config), occurrences(config, (), now, end), now, end)
    return [stop for stop in found if stop.is_clash]
