"""What services delivered: the internal report, each customer's, and the results month by month."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

from availd.analysis.element_states import ElementStates
from availd.analysis.sla.customers import customer_service
from availd.analysis.sla.outcome import outcome
from availd.analysis.sla.report import delivery_report
from availd.app.feedback import SILENT, Feedback
from availd.app.report_scope import ReportScope
from availd.errors import InputError, parameter
from availd.formats.text import counted, listed
from availd.results.customers import CustomerReport
from availd.results.months import Month
from availd.results.reports import Delivery, Report, total_credit

AUDIENCES = ("internal", "customer")
MONTHS = 12
_DOING = "Reporting"
_HALF_A_MONTH = 16 * 86_400
"""Enough to reach from the middle of a month to its start, in any zone."""


def report_for(
    audience: str | None, scope: ReportScope, samples: int | None = None
) -> Report | CustomerReport:
    if audience not in (None, *AUDIENCES):
        raise InputError(f"{parameter('audience')}: write one of {', '.join(AUDIENCES)}.")
    return customer_report(scope) if audience == "customer" else report(scope, samples)


def report(scope: ReportScope, samples: int | None = None) -> Report:
    """`samples` is the number of draws for each prediction's interval. None stands for as configured."""
    return delivery_report(
        scope.analysis,
        scope.whole,
        scope.frame(scope.span, scope.names),
        scope.spans,
        all_elements=not (scope.choice.services or scope.choice.labels),
        samples=samples,
        track=partial(scope.inputs.feedback.track, _DOING),
    )


def customer_report(scope: ReportScope) -> CustomerReport:
    """Refuses services of several customers. One with no label `customer` joins a customer's only by name."""
    groups = _by_customer(scope)
    customers = [each for each in groups if each is not None]
    unowned = [name for name in groups.get(None, ()) if name not in scope.choice.services]
    if len(customers) > 1 or (customers and unowned):
        whose = [*customers, *(f"{name}, which has no label `customer`" for name in unowned[:1])]
        raise InputError(
            f"A customer's report is for one customer, and these services are of {listed(whose)}. "
            f"Choose one with {parameter('label')} customer=NAME."
        )
    if len(unowned) > 1:
        scope.inputs.feedback.warn(
            f"{listed(unowned)} have no label `customer`, and are taken to be one customer's."
        )
    names = [name for own in groups.values() for name in own]
    return _customer_report(scope, next(iter(customers), None), names, scope.inputs.feedback)


def customer_reports(scope: ReportScope) -> dict[str, CustomerReport]:
    """A report for each value of the label `customer` that had a service in the period."""
    groups, warn = _by_customer(scope), scope.inputs.feedback.warn
    if not any(groups):
        raise InputError("None of these services has the label `customer`, which says whose a service is.")
    if unowned := groups.get(None):
        warn(f"Left out {counted(len(unowned), 'service')} with no label `customer`: {listed(unowned)}.")
    reports = {
        customer: _customer_report(scope, customer, groups[customer], SILENT)
        for customer in scope.inputs.feedback.track(_DOING, groups)
        if customer
    }
    if later := [customer for customer, each in reports.items() if not each.services]:
        warn(f"There is no report for {listed(later)}, whose services began after this period.")
    return {customer: each for customer, each in reports.items() if each.services}


def _by_customer(scope: ReportScope) -> dict[str | None, list[str]]:
    groups: dict[str | None, list[str]] = {}
    for name in (*scope.spans, *scope.begun_later):
        groups.setdefault(scope.labels[name].get("customer") or None, []).append(name)
    return groups


def _customer_report(
    scope: ReportScope, customer: str | None, names: Sequence[str], feedback: Feedback
) -> CustomerReport:
    analysis, spans = scope.analysis, {name: scope.spans[name] for name in names if name in scope.spans}
    own = set(spans.values())
    frame = scope.frame(own.pop() if len(own) == 1 else scope.span, names)
    services = {
        name: customer_service(analysis.states, analysis.models, name, spans[name], frame.timeline_step)
        for name in feedback.track(_DOING, spans)
    }
    head: dict[str, Any] = dict(frame, total_credit=total_credit(services.values()))
    return CustomerReport(**head, customer=customer, services=services)


def calendar_months(scope: ReportScope, count: int) -> dict[str, float]:
    """The months up to the one in which the period ends: each one's name, and a time in its middle."""
    last = max(min(scope.span.end, scope.analysis.evidence.end) - 1, scope.span.start)
    day = datetime.fromtimestamp(last, scope.span.zone)
    after = 12 * day.year + day.month
    middles = (datetime(each // 12, each % 12 + 1, 15, tzinfo=UTC) for each in range(after - count, after))
    return {f"{middle:%Y-%m}": middle.timestamp() for middle in middles}


def months(
    scope: ReportScope, calendar: Mapping[str, float] | None = None, names: Sequence[str] | None = None
) -> list[Month]:
    """Each month as its own report would judge it. By default, the last twelve of all the chosen services."""
    analysis, versions, now = scope.analysis, scope.versions, scope.analysis.evidence.end
    calendar = calendar or calendar_months(scope, MONTHS)
    earlier = ElementStates(scope.whole.during(min(min(calendar.values()) - _HALF_A_MONTH, now), now))
    first_record = float(scope.whole.record.history.time.min(initial=analysis.evidence.start))

    def results(middle: float) -> Iterator[tuple[str, Delivery]]:
        for name, span in scope.calendar_spans(
            "month", middle, scope.names if names is None else names
        ).items():
            first = max(span.start, first_record, versions.began(name))
            if first < min(span.end, now, versions.retired_services.get(name, now)):
                states = analysis.states if span.start >= analysis.evidence.start else earlier
                yield name, outcome(states, analysis.models, name, span).figures

    return [
        Month(date.fromisoformat(f"{name}-01"), dict(results(calendar[name])))
        for name in scope.inputs.feedback.track("Judging each month", calendar)
    ]
