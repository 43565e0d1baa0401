"""A report as CSV that is safe to open in a spreadsheet. A figure that is unknown is an empty cell."""

import csv
import io
from collections.abc import Iterable, Sequence

from availd.results.reports import Report
from availd.results.rules import delivery_verdict
from availd.spreadsheets.escaping import spreadsheet_safe

_SERVICE_COLUMNS = (
    "target", "assumed", "meets_target", "availability", "coverage", "up_hours", "down_hours",
    "planned_hours", "unknown_hours", "error_budget_hours", "error_budget_remaining",
)  # fmt: skip
_BLIP_COLUMNS = ("blips", "unconfirmed_hours")
_OUTAGE_COLUMNS = (
    "from",
    "to",
    "duration_seconds",
    "planned",
    "causes",
    "notes",
    "reasons",
    "unknown_seconds",
)


def services_csv(result: Report) -> str:
    """The columns are keys of the JSON, the result in words, and then each label."""
    report = result.as_json()
    labels = sorted({label for service in result.services.values() for label in service.labels})
    rows = (
        (
            name,
            service["from"],
            service["to"],
            *(service[key] for key in _SERVICE_COLUMNS),
            service["predicted"]["availability"],
            sum(not each["planned"] for each in service["outages"]),
            *(service[key] for key in _BLIP_COLUMNS),
            delivery_verdict(result.services[name]),
            service["users"],
            service["unexplained_hours"],
            *(service["labels"].get(label) for label in labels),
        )
        for name, service in report["services"].items()
    )
    header = ("service", "from", "to", *_SERVICE_COLUMNS, "predicted_availability", "outages", *_BLIP_COLUMNS)
    return _csv(
        (*header, "result", "users", "unexplained_hours", *(f"label_{label}" for label in labels)), rows
    )


def outages_csv(result: Report) -> str:
    rows = (
        (name, *(outage[key] for key in _OUTAGE_COLUMNS))
        for name, service in result.as_json()["services"].items()
        for outage in service["outages"]
    )
    return _csv(("service", *_OUTAGE_COLUMNS), rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(_cell, row) for row in rows)])
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(value)
    return spreadsheet_safe(value.replace("\r", " ")) if isinstance(value, str) else value
