"""What the page shows of planned work: the windows, and what taking elements out would do."""

from availd.analysis.analysis import Analysis
from availd.formats.text import format_duration, format_time, listed
from availd.results.predictions import Predictions
from availd.results.work import Occurrence, warnings
from availd.web.handlers import queries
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
    query.allow("element", "type", "label", "from", "duration", "timezone")
    found = queries.impact(analysis, predicted, query)
    return {
        "from": format_time(found.start),
        "to": format_time(found.end),
        "elements": listed(found.elements),
        "safe": found.safe,
        "sure": not any(each.unknown for each in found.services.values()),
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
