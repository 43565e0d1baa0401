"""One column of an event file, and what its heading and its first cells show of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property

from availd.formats.times import (
    DURATION_UNITS,
    DateOrderInDoubt,
    TimeError,
    date_order_of,
    parse_event_time,
    parse_zone,
)
from availd.imports import words
from availd.imports.words import words_of

TIME_OF_DAY = re.compile(
    r"\d{1,2}([:.]\d\d([:.]\d\d([.,]\d+)?)? ?([AaPp][Mm])?| ?[AaPp][Mm]) ?(Z|UTC|[-+]\d\d:?\d\d)?"
)
STILL_OPEN = frozenset({"ongoing", "open", "active"})
NO_END = STILL_OPEN | {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none", "nat", "\\n"}
NO_END |= {"0000-00-00 00:00:00", "0001-01-01t00:00:00z"}
_ZONE_ABBREVIATION = re.compile(
    r"(?<![A-Za-z])(([ABCEHIJKMP]|A[CEKW]|[CEW]E|NZ|SA)[SD]T|[CEW]ET|[CEMP]T|MSK|SGT|HKT)(?![A-Za-z])"
)


@dataclass(eq=False)
class Column:
    position: int
    heading: str
    sample: list[str] = field(default_factory=list)
    """The column's first cells that are not empty."""

    def _mostly(self, matches: Sequence[object]) -> bool:
        return bool(self.sample) and 2 * sum(map(bool, matches)) >= len(matches)

    def mostly_matches(self, pattern: str) -> bool:
        return self._mostly([re.fullmatch(pattern, cell[:200]) for cell in self.sample])

    @cached_property
    def holds_times(self) -> bool:
        return self.holds_clock_times or self._mostly(
            [is_time(cell) for cell in self.sample[:12] if cell != "0"]
        )

    @cached_property
    def holds_clock_times(self) -> bool:
        return self._mostly([TIME_OF_DAY.fullmatch(cell) and not is_time(cell) for cell in self.sample[:12]])

    @property
    def holds_days(self) -> bool:
        return (
            self.holds_times
            and not self.holds_clock_times
            and not any(
                re.search(r"\d:\d\d|\d{9}|^\d+[.,]\d+$", re.sub(r"[T ]0?0:00(:00)?$", "", cell))
                for cell in self.sample
            )
        )

    @property
    def holds_sensors(self) -> bool:
        return self._mostly([words.SENSOR.match(cell) and "-" not in cell for cell in self.sample])

    @property
    def is_of_ticket(self) -> bool:
        """Whether the heading names a time of the ticket, such as `Closed`, and not one of its outage."""
        spelt = "".join(words_of(self.heading))
        return any(word in spelt for word in f"{words.TICKET_STARTS} {words.TICKET_ENDS}".split())

    @property
    def sorting_kind(self) -> str | None:
        """How the column may tell outages from other rows: a key of `SORTING`, or `other` for free text."""
        for kind, known in words.SORTING.items():
            if known.rank(self.heading) is not None:
                return kind
        answers = (re.fullmatch(r"(?i)[01]|[^\W\d]{1,5}", cell) for cell in self.sample)
        if words.BEARING.mentioned_in(self.heading) and self.sample and all(answers):
            return "impact"
        # `Change type` sorts the rows, and `Device type` only the elements.
        sorts = any(words.SORTING[kind].mentioned_in(self.heading) for kind in ("type", "severity"))
        is_cause = words.HEADINGS["category"].rank(self.heading) is not None
        if sorts and not is_cause and not words.HEADINGS["element"].mentioned_in(self.heading):
            return "impact"
        return "other" if any(map(words.hints_at_no_outage, set(self.sample))) else None

    @property
    def zone(self) -> tzinfo | None:
        """The zone that a heading such as `Start (UTC+2)` or `time_utc` names."""
        named = re.search(
            r"[(\[](.*?)[)\]]|(?:[\s_]|(?<=[a-z])(?=U))((?i:utc|gmt)(?:[-+][\d:]+)?)\s*$", self.heading
        )
        try:
            return parse_zone((named[1] or named[2] or "").strip()) if named else None
        except TimeError:
            return None  # `(local)`, or a format

    @property
    def unread_zone(self) -> str | None:
        """An abbreviation in the heading that `zone` does not settle. Many stand for several zones."""
        named = None if self.zone else _ZONE_ABBREVIATION.search(self.heading)
        return named[0] if named else None

    def duration_text(self, cell: str) -> str:
        """Returns the cell with its days spelt out, under a heading such as `Duration (dd:hh:mm)`."""
        return re.sub(r"^(\d+):(?=\d+:)", r"\1d ", cell) if re.search(r"(?i)\bd+:h", self.heading) else cell

    @property
    def unit(self) -> str | None:
        """The unit that a heading such as `Duration (min)` or `downSeconds` names."""
        named = words_of(re.sub(r"[\W_]", " ", self.heading))
        return next((word for word in named if word in DURATION_UNITS), None)

    @property
    def lacks_unit(self) -> bool:
        """Whether neither the heading nor any cell gives the unit of a duration."""
        return not self.unit and not re.search(r"[a-zA-Z:]", "".join(self.sample))


def is_time(cell: str) -> bool:
    try:
        parse_event_time(cell, UTC, date_order_of([cell]))
    except TimeError as error:
        return isinstance(error, DateOrderInDoubt)
    return True
