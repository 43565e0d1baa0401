"""Event files: changes (`time,element,state`) or outages (`element,start,end`), in any of the formats."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from itertools import chain, compress, repeat
from pathlib import Path

import numpy as np

from availd.errors import InputError, parameter
from availd.formats.text import YEAR, counted, format_time
from availd.formats.times import LATEST, TimeError, parse_event_time
from availd.imports.hints import Hints, flag
from availd.imports.losses import read_losses
from availd.imports.names import KnownNames, Spelling
from availd.imports.row_filter import filter_rows
from availd.imports.sheet import LeftOut, Sheet
from availd.imports.states import read_states
from availd.imports.timing import check_open_outages, date_order_in, read_times
from availd.spreadsheets.escaping import unguarded
from estimator.arrays import Floats
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, SHUT, UP, History


@dataclass(frozen=True, eq=False)
class EventFile:
    """The events that were read from a file.

    `history` numbers its elements as `names` does. Its `ref` is a row's position in `reasons` and `flags`.
    Both lists end with an empty entry, which a ref of -1 finds.
    """

    names: list[str]
    history: History
    reasons: list[str]
    flags: list[tuple[str, ...]]
    start: float
    end: float
    notes: list[str]
    """What the reader assumed or passed over, for the user to see."""
    lists_outages: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading that was taken for each role."""
    left_out: tuple[LeftOut, ...] = ()
    tickets: Sequence[str] = ()
    categories: Sequence[str] = ()
    """These two follow `reasons`, and may end sooner."""

    def remarks(self) -> Iterator[tuple[str, tuple[str, ...], str, str]]:
        """The reason, flags, ticket and category for each ref."""
        tickets, categories = (chain(each, repeat("")) for each in (self.tickets, self.categories))
        return zip(self.reasons, self.flags, tickets, categories, strict=False)

    def renamed(self, renames: Mapping[str, str]) -> "EventFile":
        """Joins the timelines of an element's names. Where two overlap, that of the present name holds."""
        numbers: dict[str, int] = {}
        places = np.array([numbers.setdefault(renames.get(name, name), len(numbers)) for name in self.names])
        rows = self.history
        # Names of one element go in different layers, and present names in the top one.
        earlier: Counter[str] = Counter()
        depths = np.zeros(len(self.names), int)
        for number, name in enumerate(self.names):
            if name in renames:
                earlier[renames[name]] += 1
                depths[number] = earlier[renames[name]]
        history = History.empty(len(numbers))
        for depth in range(depths.max(initial=0), -1, -1):
            keep = depths[rows.element] == depth
            columns = places[rows.element[keep]], rows.time[keep], rows.state[keep], rows.ref[keep]
            history = History.from_changes(len(numbers), *columns, rows.losses[keep]).overlay(history)
        return replace(self, names=list(numbers), history=history)


def read_events(
    path: Path | str,
    *,
    start: float | None = None,
    end: float | None = None,
    zone: tzinfo = UTC,
    date_order: str | None = None,
    also_watched: Iterable[str] = (),
    encoding: str | None = None,
    configured: Iterable[str] = (),
    renames: Mapping[str, str] | None = None,
    hints: Hints | None = None,
    now: float | None = None,
) -> EventFile:
    """Read a whole file, or raise InputError with the line, the cause and the fix of its first faults.

    `names.Spelling` says which names are taken as `configured` ones. A previous name in `renames` is taken as
    the present one.
    """
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"{parameter('date_order')} {date_order}: use dmy (day first) or mdy (month first).")
    also_watched, hints = list(also_watched), hints or Hints()
    known = KnownNames([*configured, *also_watched], renames or {})
    sheet = Sheet(Path(path), encoding, hints, known)
    work = filter_rows(sheet)
    outages = sheet.layout.lists_outages
    date_order = date_order or date_order_in([sheet, *work, *sheet.parts_left_out])
    # A list of one element's outages may be empty, and then says that it never failed.
    subject = [hints.element] if hints.element and outages else []
    spelling = Spelling(known, chain(subject, *(part.column("element") for part in (sheet, *work))))
    places: dict[str, int] = {}

    def number(cell: str) -> int:
        if not cell:
            rest = flag("where", f"{sheet.layout.roles['element'].heading}!=")
            raise ValueError(f"is empty. Name it, or leave such rows out with {rest}.")
        return places.setdefault(spelling.names[cell], len(places))

    for name in subject:
        number(name)
    element = np.array(sheet.convert("element", number, 0), int)
    times = read_times(sheet, zone, date_order)
    state = [] if outages else read_states(sheet)
    loss = read_losses(sheet, np.ones(len(element), bool) if outages else np.equal(state, DOWN))
    if outages:
        check_open_outages(sheet, Spans(element, times[0], times[1]))
    sheet.raise_faults()
    planned, planned_reasons = _planned_time(sheet, work, number, zone, date_order)
    sheet.notes += (f"{path}: {note}" for note in spelling.notes())

    own_times = np.concatenate(times)
    sheet.notes += _doubts(sheet, own_times, start, end)
    # With no row that counts, the user is told what was left out, and not given an empty history.
    if (start is None or end is None) and len(own_times) + len(planned):
        others = np.concatenate([planned.start, planned.end, *_other_times(sheet, zone, date_order)])
        # Work that is still to come, and a placeholder such as 1970-01-01, are no part of the history.
        others = others[(others > YEAR) & (others <= (time.time() if now is None else now))]
        own_times = np.concatenate([own_times, others])
    start, end = _period(sheet, own_times, start, end)
    quiet = [
        places.setdefault(name, len(places)) for name in dict.fromkeys(also_watched) if name not in places
    ]
    ref = np.arange(len(element))
    flags = sheet.convert("flags", lambda cell: tuple(re.findall(r"\w+", cell.lower())), ())
    texts = [sheet.convert(role, unguarded, "") for role in ("reason", "ticket", "category")]
    if outages:
        spans = Spans(element, times[0], np.where(loss > 0, times[1], times[0]))
        history = _outage_history(len(places), spans, loss, planned, start, end)
        texts = [_with_overlapping(spans, each) if any(each) else each for each in texts]
    else:
        # In a file sorted newest first, the upper of two rows at one time is the later.
        step = -1 if len(ref) and times[0][0] > times[0][-1] and (np.diff(times[0]) <= 0).all() else 1
        history = History.from_changes(
            len(places),
            element[::step],
            times[0][::step],
            np.where(loss > 0, state, UP)[::step],
            ref[::step],
            loss[::step],
        )
        history = history.overlay(History.from_outages(len(places), Spans.none(), quiet, start, end))
    reasons, tickets, categories = texts
    return EventFile(
        list(places),
        history,
        [*reasons, *planned_reasons, ""],
        [*flags, *[()] * len(planned), ()],
        start,
        end,
        sheet.notes,
        lists_outages=outages,
        columns={role: column.heading for role, column in sheet.layout.roles.items() if column.heading},
        left_out=tuple(sheet.left_out),
        tickets=tickets,
        categories=categories,
    )


def _planned_time(
    sheet: Sheet, work: list[Sheet], number: Callable[[str], int], zone: tzinfo, date_order: str | None
) -> tuple[Spans, list[str]]:
    """Returns the spans of the planned work, and the reason of each.

    Work that has not been done yet often lacks its times, so a row that cannot be read stops no import.
    """
    spans: list[Spans] = []
    reasons: list[str] = []
    unusable: set[int] = set()
    for part in work:
        start, end = read_times(part, zone, date_order)
        named = np.array([*map(bool, part.column("element"))], bool)
        usable = named & (start <= end) & (end < LATEST)
        element = np.array([*map(number, compress(part.column("element"), usable))], int)
        spans.append(Spans(element, start[usable], end[usable]))
        reasons += compress(part.convert("reason", unguarded, ""), usable)
        unusable.update(compress(part.lines, ~usable))
        sheet.left_out += part.left_out
    if lines := sorted(unusable):
        sheet.left_out.append(LeftOut("Planned work with no usable element, start or end", lines))
        sheet.notes.append(
            f"{sheet.source}:{lines[0]}: left out {counted(len(lines), 'row')} of planned work, first here, "
            "with no usable element, start or end."
        )
    return Spans.joined(spans), reasons


def _other_times(sheet: Sheet, zone: tzinfo, date_order: str | None) -> Iterator[Floats]:
    """Yields the times that the file has outside the rows that count. They show what period it covers."""
    for part in sheet.parts_left_out:
        yield from read_times(part, zone, date_order)
    for text in sheet.other_times:
        with suppress(TimeError):
            yield np.array([parse_event_time(text, zone, date_order)])


def _outage_history(
    count: int, outages: Spans, loss: Floats, planned: Spans, start: float, end: float
) -> History:
    """Each element is down in its outages, shut in the rest of its planned work, and otherwise up.

    The refs count the outages first, and then the planned work.
    """
    down = History.from_losses(count, outages, loss, np.arange(len(outages)))
    shut = History.from_spans(count, planned, SHUT, len(outages) + np.arange(len(planned)))
    up = History.from_outages(count, Spans.none(), np.arange(count), start, end)
    return down.overlay(shut.overlay(up)).window(None, start, end)


def _with_overlapping(spans: Spans, reasons: list[str]) -> list[str]:
    """Returns the reasons, with those of tickets that overlap joined in the row of each."""
    joined: dict[int, list[int]] = {}
    first, until, last_element = 0, -np.inf, -1
    rows = np.lexsort((spans.start, spans.element))
    rows = rows[spans.end[rows] > spans.start[rows]]
    columns = (rows, spans.element[rows], spans.start[rows], spans.end[rows])
    for row, element, start, end in zip(*(column.tolist() for column in columns), strict=True):
        if element != last_element or start > until:
            first, until, last_element = row, end, element
        else:
            until = max(until, end)
            joined.setdefault(first, [first]).append(row)
    merged: dict[int, str] = {}
    for group in joined.values():
        merged |= dict.fromkeys(
            group, "; ".join(dict.fromkeys(reasons[row] for row in group if reasons[row]))
        )
    return [merged.get(row, reason) for row, reason in enumerate(reasons)]


def _doubts(sheet: Sheet, times: Floats, start: float | None, end: float | None) -> Iterator[str]:
    """Warns of readings that follow the rules, but are probably not what the user means."""
    if not len(times):
        return
    if (start is not None and start > times.max()) or (end is not None and end < times.min()):
        yield f"{sheet.path}: none of its rows lies in the period. Check that it covers that time."
    if sheet.layout.lists_outages and (start is None or end is None):
        yield (
            f"{sheet.path}: give {_both_ends()} for the time that this list covers. Without them the time "
            "before its first outage and after its last is lost, and its elements look worse than they are."
        )


def _both_ends() -> str:
    return f"{parameter('from')} and {parameter('to')}"


def _period(sheet: Sheet, times: Floats, start: float | None, end: float | None) -> tuple[float, float]:
    path = sheet.path
    times = times[np.isfinite(times)]
    if not len(times) and (start is None or end is None):
        why = "".join(f" Rows were left out: {each.reason}." for each in sheet.left_out)
        raise InputError(f"{path}: has a header and no events.{why} Add rows, or give both {_both_ends()}.")
    first = float(times.min()) if start is None else start
    last = float(times.max()) if end is None else end
    if last < first:
        raise InputError(
            f"{path}: the period would end ({format_time(last)}) before it starts ({format_time(first)}). "
            f"Give both {_both_ends()}."
        )
    return first, last
