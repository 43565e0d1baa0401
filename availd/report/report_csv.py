"""Reports and incidents as CSV that is safe to open in a spreadsheet. An unknown figure is an empty cell."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from availd.results.customers import CustomerReport
from availd.results.incidents import Incidents
from availd.results.reports import Report
from availd.results.rules import delivery_verdict
from availd.spreadsheets.escaping import spreadsheet_safe

_SERVICE_COLUMNS = (
    "target", "assumed", "meets_target", "availability", "coverage", "up_hours", "down_hours",
    "planned_hours", "unknown_hours", "error_budget_hours", "error_budget_remaining",
)  # fmt: skip
_INTERNAL_COLUMNS = (
    "predicted_availability", "outages", "blips", "unconfirmed_hours", "result", "users", "unexplained_hours",
)  # fmt: skip
_LATER_COLUMNS = ("fee", "credit", "partial_hours")
"""These follow the labels, so that no column of a release moves."""
_OUTAGE_COLUMNS = (
    "from", "to", "duration_seconds", "planned", "causes", "notes", "reasons", "unknown_seconds", "loss",
)  # fmt: skip
_CUSTOMER_OUTAGE_COLUMNS = ("from", "to", "duration_seconds", "planned", "notes", "unknown_seconds", "loss")
_INCIDENT_COLUMNS = (
    "from", "to", "open", "duration_seconds", "users", "user_minutes", "reportable", "category", "tickets",
    "first_cause", "services", "customers",
)  # fmt: skip
"""Notes and tickets' remarks are not among them, because the file goes to a regulator."""


def services_csv(result: Report | CustomerReport) -> str:
    """The columns are keys of the JSON, the result in words, and in the internal report each label."""
    rows = [
        service.as_json()
        | {
            "service": name,
            "outages": sum(not each.planned for each in service.outages),
            "result": delivery_verdict(service),
            "fee": service.terms.fee,
        }
        for name, service in result.services.items()
    ]
    columns: Sequence[str] = ("outages", "result")
    if isinstance(result, Report):
        labels = sorted({label for service in result.services.values() for label in service.labels})
        columns = (*_INTERNAL_COLUMNS, *(f"label_{label}" for label in labels))
        for row, service in zip(rows, result.services.values(), strict=True):
            row["predicted_availability"] = service.predicted.availability
            row |= {f"label_{label}": service.labels.get(label) for label in labels}
    return _csv(("service", "from", "to", *_SERVICE_COLUMNS, *columns, *_LATER_COLUMNS), rows)


def outages_csv(result: Report | CustomerReport) -> str:
    rows = (
        outage.as_json() | {"service": name}
        for name, service in result.services.items()
        for outage in service.outages
    )
    return _csv(
        ("service", *(_OUTAGE_COLUMNS if isinstance(result, Report) else _CUSTOMER_OUTAGE_COLUMNS)), rows
    )


def incidents_csv(result: Incidents) -> str:
    return _csv(_INCIDENT_COLUMNS, (each.as_json() for each in result.incidents))


def _csv(header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [header, *([_cell(row[key]) for key in header] for row in rows)]
    )
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | dict):
        value = "; ".join(value)
    return spreadsheet_safe(value.replace("\r", " ")) if isinstance(value, str) else value
