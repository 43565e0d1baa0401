"""What the page shows of the past: incidents, and operators' corrections. The newest come first."""

from availd.analysis.analysis import Analysis
from availd.analysis.elements.outages import recorded_outages
from availd.analysis.evidence import Evidence
from availd.app.corrections import corrections as stored_corrections
from availd.formats.text import format_duration, format_time, listed
from availd.results.incidents import Incident
from availd.results.predictions import Predictions
from availd.web.handlers import queries
from availd.web.http.query import Query
from availd.web.http.replies import Json

_PAGE_SIZE = 20
_RANGES = ("7d", "30d", "90d", "1y")
_MOST_SERVICES = 8


def incidents(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    query.allow("range", "page")
    shown_range = query.choice("range", _RANGES) or "30d"
    found = queries.incidents(analysis, predicted, Query((("from", shown_range),))).incidents
    ordered = sorted(found, key=lambda each: (not each.open, -each.start))
    rows, paging = query.page(ordered, _PAGE_SIZE)
    return {
        **paging,
        "range": shown_range,
        "ranges": _RANGES,
        "open": sum(each.open for each in found),
        "reportable": sum(bool(each.reportable) for each in found),
        "rows": [_incident(each) | {"outage": _outage(analysis.evidence, each)} for each in ordered[rows]],
    }


def _incident(incident: Incident) -> Json:
    return {
        "from": format_time(incident.start),
        "open": incident.open,
        "duration": format_duration(round(incident.duration_seconds, 1)),
        "first_cause": incident.first_cause,
        "since": format_time(incident.first_cause_since),
        "others": listed([name for name in incident.elements if name != incident.first_cause]),
        "services": list(incident.services)[:_MOST_SERVICES],
        "service_count": len(incident.services),
        "customers": listed(incident.customers, 8),
        "users": incident.count(incident.users),
        "user_minutes": incident.count(incident.user_minutes),
        "reportable": incident.reportable,
        "category": incident.category,
        "tickets": listed(incident.tickets),
        "notes": incident.notes,
    }


def _outage(evidence: Evidence, incident: Incident) -> Json | None:
    """The outage that takes a note on the incident: its first cause's, unless that was only shut."""
    for name in dict.fromkeys([incident.first_cause, *incident.elements]):
        for start, end in recorded_outages(evidence, name):
            if start < incident.end and end > incident.start:
                return {"element": name, "time": format_time(start)}
    return None


def corrections(analysis: Analysis, _: Predictions, query: Query) -> Json:
    query.allow("page")
    entries = stored_corrections(analysis.config)[::-1]
    rows, paging = query.page(entries, _PAGE_SIZE)
    return {
        **paging,
        "rows": [
            {
                "number": entry.number,
                "kind": entry.kind,
                "loss": entry.loss,
                "elements": listed(entry.elements),
                "from": format_time(entry.occurrences[0][0]),
                "to": format_time(max(end for _, end in entry.occurrences)),
                "note": entry.text,
                "entered": format_time(entry.entered),
                "author": entry.author,
                "withdrawn": entry.withdrawn is not None,
                "withdrawn_by": entry.withdrawn_by,
            }
            for entry in entries[rows]
        ],
    }
