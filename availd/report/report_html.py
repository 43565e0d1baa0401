"""A report as one HTML file that runs no script and loads nothing, so that it can be mailed and printed."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from functools import partial

import jinja2

from availd.formats.text import (
    counted,
    exact_hours,
    format_availability,
    format_hours,
    format_prediction,
    format_share,
)
from availd.formats.times import parse_zone
from availd.report import wording
from availd.report.charts import charts_of
from availd.results.reports import Report, ServiceReport, Stretch
from availd.results.rules import delivery_verdict
from availd.version import __version__

MOST_OUTAGES = 200
MOST_ELEMENTS = 25


def report_page(report: Report, title: str, group_by: str | None = None, *, sign_off: bool = False) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("availd.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "availability": format_availability,
        "prediction": format_prediction,
        "charts": partial(charts_of, unit=report.timeline_step),
        "counted": counted,
        "exact": exact_hours,
        "hours": format_hours,
        "lasted": wording.length,
        "local": wording.local,
        "longest": _longest,
        "period": _period,
        "share": format_share,
        "verdict": delivery_verdict,
        "zone": parse_zone,
    }
    page = environment.get_template("report.html").render(
        report=report,
        title=title,
        groups=wording.grouped(report.services, group_by),
        anchors={name: f"service-{number}" for number, name in enumerate(report.services, 1)},
        sign_off=sign_off,
        wording=wording,
        failing=wording.failing_elements(report),
        blipping=wording.with_blips(report.elements),
        most_elements=MOST_ELEMENTS,
        version=__version__,
    )
    # Plain ASCII survives any terminal's encoding and any mail system.
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _longest(stretches: Sequence[Stretch], most: int = MOST_OUTAGES) -> list[Stretch]:
    """The longest stretches, in order of time."""
    kept = sorted(stretches, key=lambda each: -each.duration_seconds)[:most]
    return sorted(kept, key=lambda each: each.start)


def _period(report: Report | ServiceReport) -> str:
    """`January 2026`, `1 January 2026 to 30 January 2026`, or the same with times."""
    start, end = (
        datetime.fromtimestamp(each, parse_zone(report.timezone)) for each in (report.start, report.end)
    )
    if any(moment.time() != time() for moment in (start, end)):
        return f"{start.day} {start:%B %Y, %H:%M} to {end.day} {end:%B %Y, %H:%M}"
    last = end - timedelta(days=1)
    if start.day == end.day == 1 and (start.year, start.month) == (last.year, last.month):
        return f"{start:%B %Y}"
    return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (start, last)))
