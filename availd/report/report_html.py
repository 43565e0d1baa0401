"""The internal report and a customer's, each as one HTML file."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from availd.report import charts, wording
from availd.report.pages import render
from availd.results.base import ForPeriod
from availd.results.customers import CustomerReport
from availd.results.months import Month, tally_of
from availd.results.reports import Report
from availd.results.rules import delivery_verdict

P = TypeVar("P", bound=ForPeriod)

TITLE = "Service availability report"
MOST_ELEMENTS = 25
# With these, the manager's page fits one sheet of A4.
MOST_MISSED, MOST_INCIDENTS, MOST_REPEATED = 8, 5, 5


def report_page(
    report: Report, months: Sequence[Month], title: str = TITLE, group_by: str | None = None
) -> str:
    missed = [(name, each) for name, each in report.services.items() if tally_of(each) == "missed"]
    missed.sort(key=lambda item: (-(item[1].credit or 0), -item[1].down_hours))
    largest = sorted(report.incidents, key=lambda each: (-(each.user_minutes or 0), -each.duration_seconds))
    misses = Counter(
        name for month in months for name, each in month.services.items() if tally_of(each) == "missed"
    )
    return _page(
        "report.html",
        report,
        title,
        groups=wording.grouped(report.services, group_by),
        missed=missed,
        most_missed=MOST_MISSED,
        largest=largest[:MOST_INCIDENTS],
        months=months,
        repeated=[f"{name} ({count})" for name, count in misses.most_common(MOST_REPEATED) if count > 1],
        counts=Counter(map(tally_of, report.services.values())),
        failing=wording.failing_elements(report),
        blipping=wording.with_blips(report.elements),
        most_elements=MOST_ELEMENTS,
    )


def customer_page(report: CustomerReport, title: str = TITLE, *, sign_off: bool = False) -> str:
    return _page("customer.html", report, title, groups={"": report.services}, sign_off=sign_off)


def _page(template: str, report: Report | CustomerReport, title: str, **values: object) -> str:
    return render(
        template,
        report=report,
        title=title,
        anchors={name: f"service-{number}" for number, name in enumerate(report.services, 1)},
        wording=wording,
        charts=charts,
        longest=_longest,
        verdict=delivery_verdict,
        verdicts=set(map(delivery_verdict, report.services.values())),
        **values,
    )


def _longest(stretches: Sequence[P], most: int = 200) -> list[P]:
    """The longest stretches, in order of time."""
    kept = sorted(stretches, key=lambda each: each.start - each.end)[:most]
    return sorted(kept, key=lambda each: each.start)
