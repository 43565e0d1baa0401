"""What operators have added to the store: imports and corrections."""

from availd.results.base import ForPeriod, Names, Result, Time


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


class Entry(Result):
    number: int
    entered: Time
    withdrawn: Time | None


class ImportEntry(Entry):
    source: str
    events: int


class Imports(Result):
    imports: tuple[ImportEntry, ...]


class CorrectionRow(ForPeriod, Entry):
    """One occurrence of a correction, for one element."""

    kind: str
    element: str
    outage: bool
    note: str


class CorrectionRows(Result):
    corrections: tuple[CorrectionRow, ...]


class CorrectionEntry(Entry):
    kind: str
    elements: Names
    occurrences: tuple[tuple[Time, Time], ...]
    outage: bool
    note: str

    def rows(self) -> list[CorrectionRow]:
        return [
            CorrectionRow(
                number=self.number,
                entered=self.entered,
                withdrawn=self.withdrawn,
                start=start,
                end=end,
                kind=self.kind,
                element=element,
                outage=self.outage,
                note=self.note,
            )
            for element in sorted(self.elements)
            for start, end in self.occurrences
        ]
