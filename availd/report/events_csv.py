"""The event log as CSV that is safe to open in a spreadsheet and imports back unchanged."""

import csv
from collections.abc import Iterable
from typing import TextIO

from availd.formats.text import format_target, format_time
from availd.results.estimates import LoggedEvent
from availd.spreadsheets.escaping import spreadsheet_safe


def write_events(events: Iterable[LoggedEvent], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(("time", "element", "state", "reason", "flags", "ticket", "category", "loss"))
    writer.writerows(
        (
            format_time(event.time),
            spreadsheet_safe(event.element),
            event.state,
            spreadsheet_safe(event.reason.replace("\r", " ")),
            " ".join(event.flags),
            *(spreadsheet_safe(text.replace("\r", " ")) for text in (event.ticket, event.category)),
            format_target(event.loss) if event.loss else "",
        )
        for event in events
    )
