"""A report as one HTML file that runs no script and loads nothing, so that it can be mailed and printed."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo
from functools import partial

import jinja2

from availd.report import wording
from availd.report.charts import charts_of
from availd.results.reports import Report, ServiceOutage
from availd.results.rules import delivery_verdict
from availd.text import counted, format_availability, format_hours, format_share, format_target
from availd.version import __version__

MOST_OUTAGES = 200
MOST_ELEMENTS = 25


def report_page(report: Report, title: str, zone: tzinfo) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("availd.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "availability": format_availability,
        "budget": wording.budget,
        "charts": partial(charts_of, report, zone=zone),
        "counted": counted,
        "coverage": wording.coverage,
        "delivered": wording.delivered,
        "hours": format_hours,
        "lasted": wording.length,
        "local": partial(wording.local, zone=zone),
        "longest": _longest,
        "share": format_share,
        "target": format_target,
        "verdict": delivery_verdict,
    }
    page = environment.get_template("report.html").render(
        report=report,
        title=title,
        period=_period(report, zone),
        zone=str(zone),
        failing=wording.failing_elements(report),
        blipping=wording.with_blips(report.elements),
        most_elements=MOST_ELEMENTS,
        version=__version__,
    )
    # Plain ASCII survives any terminal's encoding and any mail system.
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _longest(outages: Sequence[ServiceOutage]) -> list[ServiceOutage]:
    """In order of time."""
    kept = sorted(outages, key=lambda outage: -outage.duration_seconds)[:MOST_OUTAGES]
    return sorted(kept, key=lambda outage: outage.start)


def _period(report: Report, zone: tzinfo) -> str:
    """`January 2026`, `1 January 2026 to 30 January 2026`, or the same with times."""
    start, end = (datetime.fromtimestamp(each, zone) for each in (report.start, report.end))
    if any(moment.time() != time() for moment in (start, end)):
        return f"{start.day} {start:%B %Y, %H:%M} to {end.day} {end:%B %Y, %H:%M}"
    last = end - timedelta(days=1)
    if start.day == end.day == 1 and (start.year, start.month) == (last.year, last.month):
        return f"{start:%B %Y}"
    return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (start, last)))
