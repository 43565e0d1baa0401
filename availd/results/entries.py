"""What operators have added to the store: imports and corrections."""

from availd.formats.text import counted, format_duration, format_share
from availd.results.base import ForPeriod, Names, Result, Time


class RowsLeftOut(Result):
    reason: str
    rows: int
    lines: tuple[int, ...]


class ImportedDowntime(Result):
    element: str
    outages: int
    down_hours: float
    longest_hours: float


class ImportSummary(ForPeriod):
    source: str
    dry_run: bool
    elements: int
    outages: int
    elements_changed: int
    events_added: int
    new_hours: float
    replaced_hours: float
    observed_hours: float
    not_configured: Names
    columns: dict[str, str]
    """The heading that was taken for each role."""
    left_out: tuple[RowsLeftOut, ...]
    worst: tuple[ImportedDowntime, ...]


class Entry(Result):
    number: int
    entered: Time
    withdrawn: Time | None


class ImportEntry(Entry):
    source: str
    events: int


class Imports(Result):
    imports: tuple[ImportEntry, ...]


class _Correction(Entry):
    kind: str
    outage: bool
    loss: float | None = None
    """For an outage that was entered, the share of the work that failed."""
    note: str
    for_customers: bool
    ticket: str | None
    category: str | None
    author: str | None
    withdrawn_by: str | None

    @property
    def text(self) -> str:
        note = f"For customers: {self.note}" if self.for_customers else self.note
        return "; ".join(filter(None, (self.ticket, self.category, note)))


class CorrectionRow(ForPeriod, _Correction):
    """One occurrence of a correction, for one element."""

    element: str


class CorrectionRows(Result):
    corrections: tuple[CorrectionRow, ...]


class CorrectionEntry(_Correction):
    elements: Names
    occurrences: tuple[tuple[Time, Time], ...]


class ElementOutage(ForPeriod):
    element: str


class CorrectedOutages(Result):
    """The outages that were marked or entered. In a preview nothing is stored, and `number` is null."""

    kind: str
    number: int | None
    outages: tuple[ElementOutage, ...]
    loss: float | None = None
    """For outages that were entered, the share of the work that failed."""
    warning: str | None = None
    """Set when `last` found an outage that is over a week old."""

    @property
    def extent(self) -> str:
        elements = {each.element for each in self.outages}
        total = format_duration(sum(each.end - each.start for each in self.outages))
        if self.loss and self.loss < 1:
            total += f" at a loss of {format_share(self.loss)}"
        return f"{counted(len(self.outages), 'outage')} of {counted(len(elements), 'element')} ({total})"
