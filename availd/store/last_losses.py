"""The losses with which earlier runs left some elements, so that a new run can continue their outages."""

from collections.abc import Collection

from availd.store.ledger import Rows
from availd.store.records import Run
from availd.store.succession import rivals

RUNS_READ, EVENTS_READ = 3, 100_000
"""How many runs are searched, and how far back in each. A takeover waits for this."""


def last_losses(rows: Rows, run: Run, elements: Collection[str]) -> dict[str, float]:
    """The loss of each element whose last known state before `run` is down."""
    known = {
        event.element: event
        for earlier in (rivals(rows, run)[-RUNS_READ:] if elements else ())
        for event in rows.read_of(earlier, elements, max(earlier.next_sequence - EVENTS_READ, 0))
        if event.state in ("up", "down")
    }
    return {name: event.loss for name, event in known.items() if event.state == "down"}
