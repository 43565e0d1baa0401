"""What the page shows of planned work: the windows, and what taking elements out would do."""

from availd.analysis.analysis import Analysis
from availd.analysis.maintenance.changed_incidents import hidden_by
from availd.app.corrections import booked_window
from availd.app.maintenance import is_past, work_span
from availd.app.selection import need_whole
from availd.formats.text import counted, format_duration, format_time, listed
from availd.results.predictions import Predictions
from availd.results.work import Occurrence, WorkImpact, warnings
from availd.store.records import Correction, milliseconds
from availd.web.handlers import queries
from availd.web.handlers.roles import outside_roles
from availd.web.http.query import Query
from availd.web.http.replies import Json

_PAGE_SIZE = 25
_MOST_WARNINGS = 10
_MOST_SERVICES = 100
_RANGE_DAYS = {"7d": 7, "30d": 30, "1y": 365}


def windows(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    query.allow("range", "page")
    now, shown_range = analysis.evidence.end, query.choice("range", _RANGE_DAYS) or "30d"
    until = format_time(now + _RANGE_DAYS[shown_range] * 86_400)
    found = queries.windows(analysis, predicted, Query((("from", format_time(now)), ("to", until))))
    rows, paging = query.page(found.windows, _PAGE_SIZE)
    clashes, alone = (
        warnings(each for each in found.stops if each.is_clash is kind) for kind in (True, False)
    )
    return {
        **paging,
        "range": shown_range,
        "ranges": list(_RANGE_DAYS),
        "rows": [window_row(each, now) for each in found.windows[rows]],
        "clashes": clashes[:_MOST_WARNINGS],
        "stops": alone[:_MOST_WARNINGS],
        "more_warnings": sum(max(len(each) - _MOST_WARNINGS, 0) for each in (clashes, alone)),
    }


def window_row(window: Occurrence, now: float) -> Json:
    return {
        "from": format_time(window.start),
        "to": format_time(window.end),
        "length": format_duration(window.end - window.start),
        "in_force": window.start <= now,
        "elements": listed(window.elements),
        "number": window.number,
        "origin": window.booked_by,
        "note": window.note,
    }


def impact(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    """What work would do to the services and, for time that is past, to the record.

    `attempt` only makes the question a new one, so that `now` is not the time of a kept answer.
    """
    query.allow("element", "type", "label", "from", "duration", "timezone", "attempt")
    need_whole(analysis.config, "The impact of work")
    period = queries.work_inputs(analysis, query).period
    start, end = work_span(period, query.one("duration"))
    names = queries.selection(query).names(analysis.config)
    window = Correction("maintenance", names, ((milliseconds(start), milliseconds(end)),))
    hidden = hidden_by(analysis, window) if is_past(start, period.now) else None
    return {
        "from": format_time(start),
        "to": format_time(end),
        "elements": listed(names),
        "past": None if hidden is None else _sentences([each.if_booked for each in hidden]),
        "ahead": _ahead(analysis, predicted, queries.impact(analysis, predicted, query))
        if end > period.now + 1
        else None,
    }


def _ahead(analysis: Analysis, predicted: Predictions, found: WorkImpact) -> Json:
    roles = list(outside_roles(analysis, predicted, found.elements))
    return {
        "safe": found.safe,
        "sure": not roles and not any(each.unknown for each in found.services.values()),
        "roles": roles[:_MOST_WARNINGS],
        "summary": found.summary,
        "services": [
            {
                "name": name,
                "effect": each.effect,
                "text": each.text,
                "users": None if each.users is None else f"{each.users:,}",
                "risk": each.odds[0],
                "added": each.odds[1],
            }
            for name, each in list(found.services.items())[:_MOST_SERVICES]
        ],
        "more": max(len(found.services) - _MOST_SERVICES, 0),
        "windows": [window_row(each, analysis.evidence.end) for each in found.windows[:_PAGE_SIZE]],
    }


def withdrawal(analysis: Analysis, _: Predictions, query: Query) -> Json:
    """What withdrawing a correction would change, if it is a window."""
    query.allow("number")
    now = analysis.evidence.end
    if not (window := booked_window(analysis.evidence.record.corrections, query.number("number", 0))):
        return {"window": None}
    return {
        "window": {
            "elements": listed(window.elements),
            "note": window.text,
            "from": format_time(window.occurrences[0][0]),
            "begun": window.occurrences[0][0] <= now,
            "over": window.occurrences[-1][1] <= now,
            "to_come": sum(start > now for start, _ in window.occurrences),
            "changes": _sentences([each.if_withdrawn for each in hidden_by(analysis, window)]),
        }
    }


def _sentences(texts: list[str]) -> list[str]:
    more = len(texts) - _MOST_WARNINGS
    return texts[:_MOST_WARNINGS] + [f"The same goes for {counted(more, 'more outage')}."] * (more > 0)
