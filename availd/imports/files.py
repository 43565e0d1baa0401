"""Event files: changes (`time,element,state`) or outages (`element,start,end`), in any of the formats."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from itertools import islice
from pathlib import Path

import numpy as np

from availd.errors import InputError, parameter
from availd.formats.text import format_time
from availd.imports.hints import Hints, flag
from availd.imports.row_filter import filter_rows
from availd.imports.sheet import LeftOut, Sheet
from availd.imports.states import read_states
from availd.imports.timing import read_times
from availd.spreadsheets.escaping import unguarded
from estimator.history.timeline import Floats, History, Ints, Spans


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
            history = History.from_changes(len(numbers), *columns).overlay(history)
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
) -> EventFile:
    """Read a whole file, or raise InputError with the line, the cause and the fix of its first faults.

    A name that differs from a `configured` one, or from an earlier row's, only in letter case or in how its
    accents are encoded is taken as that name. A previous name in `renames` is taken as the present one.
    """
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"{parameter('date_order')} {date_order}: use dmy (day first) or mdy (month first).")
    configured, also_watched = list(configured), list(also_watched)
    sheet = Sheet(Path(path), encoding, hints or Hints(), [*configured, *also_watched, *(renames or ())])
    filter_rows(sheet)
    outages = sheet.layout.lists_outages
    places: dict[str, int] = {}
    spelling = _Spelling([*configured, *also_watched], renames or {})

    def number(cell: str) -> int:
        if not cell:
            rest = flag("where", f"{sheet.layout.roles['element'].heading}!=")
            raise ValueError(f"is empty. Name it, or leave such rows out with {rest}.")
        return places.setdefault(spelling.of(cell), len(places))

    element = np.array(sheet.convert("element", number), int)
    times = read_times(sheet, zone, date_order)
    state = [] if outages else read_states(sheet)
    sheet.raise_faults()
    if spelling.changed:
        pairs = ", ".join(f"{typed!r} as {name!r}" for typed, name in islice(spelling.changed.items(), 3))
        sheet.notes.append(f"{path}: read {pairs}{', and so on' if len(spelling.changed) > 3 else ''}.")

    sheet.notes += _doubts(sheet, element, times, start, end)
    start, end = _period(sheet, np.concatenate(times), start, end)
    unnamed = [
        places.setdefault(name, len(places)) for name in dict.fromkeys(also_watched) if name not in places
    ]
    ref = np.arange(len(element))
    flags = sheet.convert("flags", lambda cell: tuple(re.findall(r"\w+", cell.lower())))
    if outages:
        history = History.from_outages(len(places), Spans(element, *times), unnamed, start, end, ref)
    else:
        # In a file sorted newest first, the upper of two rows at one time is the later.
        step = -1 if len(ref) and times[0][0] > times[0][-1] and (np.diff(times[0]) <= 0).all() else 1
        history = History.from_changes(
            len(places), element[::step], times[0][::step], state[::step], ref[::step]
        )
        history = history.overlay(History.from_outages(len(places), Spans.none(), unnamed, start, end))
    reasons = sheet.convert("reason", unguarded)
    if outages and any(reasons):
        reasons = _with_overlapping(Spans(element, *times), reasons)
    return EventFile(
        list(places),
        history,
        [*reasons, ""],
        [*flags, ()],
        start,
        end,
        sheet.notes,
        lists_outages=outages,
        columns={role: column.heading for role, column in sheet.layout.roles.items()},
        left_out=tuple(sheet.left_out),
    )


def _with_overlapping(spans: Spans, reasons: list[str]) -> list[str]:
    """Returns the reasons, with those of tickets that overlap joined in the row of the first ticket."""
    joined: dict[int, list[str]] = {}
    first, until, last_element = 0, -np.inf, -1
    rows = np.lexsort((spans.start, spans.element))
    rows = rows[spans.end[rows] > spans.start[rows]]
    columns = (rows, spans.element[rows], spans.start[rows], spans.end[rows])
    for row, element, start, end in zip(*(column.tolist() for column in columns), strict=True):
        if element != last_element or start > until:
            first, until, last_element = row, end, element
        else:
            until = max(until, end)
            joined.setdefault(first, [reasons[first]]).append(reasons[row])
    merged = {row: "; ".join(dict.fromkeys(filter(None, texts))) for row, texts in joined.items()}
    return [merged.get(row, reason) for row, reason in enumerate(reasons)]


def _doubts(
    sheet: Sheet, element: Ints, times: list[Floats], start: float | None, end: float | None
) -> Iterator[str]:
    """Warns of readings that follow the rules, but are probably not what the user means."""
    if not len(element):
        return
    if (start is not None and start > np.max(times)) or (end is not None and end < np.min(times)):
        yield f"{sheet.path}: none of its rows lies in the period. Check that it covers that time."
    if not sheet.layout.lists_outages:
        return
    if start is None or end is None:
        yield (
            f"{sheet.path}: give {_both_ends()} for the time that this list covers. Without them the time "
            "before its first outage and after its last is lost, and its elements look worse than they are."
        )
    last_start = np.full(element.max() + 1, -np.inf)
    np.maximum.at(last_start, element, times[0])
    for row in np.flatnonzero(np.isinf(times[1]) & (times[0] < last_start[element]))[:3].tolist():
        yield (
            f"{sheet.path}:{sheet.lines[row]}: this outage has no end, so it is taken to last through the "
            "element's later ones. Give it its end."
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


class _Spelling:
    """Gives each element one name, however the rows spell it."""

    def __init__(self, configured: list[str], renames: Mapping[str, str]) -> None:
        configured = [*configured, *renames]
        self._renames = renames
        self._exact = set(configured)
        self._usual = {self._key(name): name for name in reversed(configured)}
        self.changed: dict[str, str] = {}

    def of(self, cell: str) -> str:
        name = self._spelt(cell)
        return self._renames.get(name, name)

    def _spelt(self, cell: str) -> str:
        if (name := unguarded(cell)) in self._exact:
            return name
        name = unicodedata.normalize("NFC", name)
        usual = self._usual.setdefault(self._key(name), name)
        if usual != name:
            self.changed[name] = usual
        return usual

    @staticmethod
    def _key(name: str) -> str:
        return unicodedata.normalize("NFC", name.strip()).casefold()
