"""The page's months: how each service did in each, and the reports as files."""

import dataclasses

from availd.analysis.analysis import Analysis
from availd.app import reports
from availd.formats.text import exact_hours, format_money
from availd.report import report_csv, report_html, wording
from availd.report.file_names import file_names
from availd.report.pages import CONTENT_POLICY
from availd.results.months import tally_of
from availd.results.predictions import Predictions
from availd.results.reports import Delivery, Report
from availd.results.rules import delivery_verdict
from availd.web.handlers.queries import report_scope
from availd.web.http.query import Query
from availd.web.http.replies import Json, Reply

_PAGE_SIZE = 50


def months(analysis: Analysis, _: Predictions, query: Query) -> Json:
    """The running month and the twelve before it. Those that missed in the chosen month come first."""
    query.allow("month", "search", "page")
    scope = report_scope(analysis, Query((("month", "this"),)))
    calendar = reports.calendar_months(scope, reports.MONTHS + 1)
    name = query.choice("month", calendar) or list(calendar)[-2]
    words = query.words()

    def matches(service: str) -> bool:
        text = " ".join([service, *map("=".join, scope.labels[service].items())]).casefold()
        return all(word in text for word in words)

    [chosen] = reports.months(scope, {name: calendar[name]})
    missed = {service for service, each in chosen.services.items() if tally_of(each) == "missed"}
    listed = (each for each in scope.names if each in analysis.config.services or each in chosen.services)
    found = sorted(filter(matches, listed), key=lambda service: service not in missed)
    rows, paging = query.page(found, _PAGE_SIZE)
    history = reports.months(scope, calendar, found[rows])
    files = file_names({own.get("customer") or service for service, own in scope.labels.items()})

    def row(service: str) -> Json:
        customer = scope.labels[service].get("customer")
        return {
            "name": service,
            "configured": service in analysis.config.services,
            "months": [_cell(month.services.get(service)) for month in history],
            "absent": "began later" if scope.versions.began(service) > calendar[name] else "no record",
            "report": {"label": f"customer={customer}"} if customer else {"service": service},
            "file": files[customer or service],
        }

    return {
        **paging,
        "month": name,
        "title": f"{chosen.first_day:%B %Y}",
        "months": list(calendar),
        "counts": chosen.counts,
        "credit": None if chosen.total_credit is None else format_money(chosen.total_credit),
        "rows": list(map(row, found[rows])),
    }


def _cell(service: Delivery | None) -> Json | None:
    if not service:
        return None
    return {
        "tally": tally_of(service),
        "result": delivery_verdict(service),
        "delivered": wording.delivered(service),
        "target": wording.target(service),
        "down": exact_hours(service.down_hours) if service.has_figures else "unknown",
        "credit": wording.credit(service),
    }


def report(analysis: Analysis, _: Predictions, query: Query) -> Reply:
    query.allow("month", "service", "label", "audience", "format")
    scope = report_scope(analysis, query)
    result = reports.report_for(query.one("audience"), scope, samples=0)
    if query.choice("format", ("html", "csv")) == "csv":
        return Reply.of_bytes(report_csv.services_csv(result).encode(), content_type="text/csv")
    if isinstance(result, Report):
        page = report_html.report_page(result, reports.months(scope))
    else:
        page = report_html.customer_page(result)
    reply = Reply.of_bytes(page.encode(), content_type="text/html")
    return dataclasses.replace(reply, content_policy=f"{CONTENT_POLICY}; frame-ancestors 'self'")
