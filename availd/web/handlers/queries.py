"""The public queries: each reads its parameters, and calls the function that the command calls."""

from itertools import islice

# These are otherwise imported on first use, and the limit on CPU must not interrupt an import.
import dateutil.parser  # noqa: F401

import estimator.rbd.figures.cutsets
import estimator.rbd.figures.mission  # noqa: F401
from availd.analysis.analysis import Analysis
from availd.app import maintenance, queries, reports
from availd.app.corrections import correction_rows
from availd.app.incidents import incidents as find_incidents
from availd.app.inputs import Inputs, Period
from availd.app.report_scope import Choice, ReportScope
from availd.app.selection import Selection
from availd.results.customers import CustomerReport
from availd.results.entries import CorrectionRows
from availd.results.estimates import PagedEstimates, PagedEvents
from availd.results.explanations import Explanations
from availd.results.incidents import Incidents
from availd.results.predictions import Predictions
from availd.results.reports import Report
from availd.results.work import Windows, WorkImpact
from availd.web.http.query import Query
from availd.web.limits import MAX_CUT_SETS, MAX_ROWS, MAX_SAMPLES

_DEFAULT_ROWS = 1000


def predict(analysis: Analysis, predicted: Predictions, query: Query) -> Predictions:
    config, names = analysis.config, query.every("service")
    if query.has_only("service"):
        chosen = {name: predicted.services[config.service(name).name] for name in names or config.services}
        return predicted.model_copy(update={"services": chosen})
    return queries.predict(
        _inputs(analysis, query),
        services=names,
        labels=query.every("label"),
        down=query.every("down"),
        settings=query.every("set"),
        mission=query.one("mission"),
        cut_sets=query.number("cut_sets", 0, MAX_CUT_SETS),
        samples=query.number("samples", min(config.estimation.samples, MAX_SAMPLES), MAX_SAMPLES),
    )


def why(analysis: Analysis, _: Predictions, query: Query) -> Explanations:
    names, labels = query.every("service"), query.every("label")
    return queries.why(
        _inputs(analysis, query), since=query.one("since") or "30d", services=names, labels=labels
    )


def estimate(analysis: Analysis, _: Predictions, query: Query) -> PagedEstimates:
    names, (first, after) = query.every("element"), _rows(query)
    result = queries.estimate(
        _inputs(analysis, query), elements=names, rows=slice(first, after), by=query.one("by")
    )
    total = len(analysis.evidence.numbers_of(names)) or analysis.evidence.listed
    return PagedEstimates(**dict(result), next_offset=after if after < total else None)


def events(analysis: Analysis, _: Predictions, query: Query) -> PagedEvents:
    first, after = _rows(query)
    found = queries.events(_inputs(analysis, query), elements=query.every("element"))
    page = tuple(islice(found, first, after))
    return PagedEvents(events=page, next_offset=after if next(found, None) else None)


def report(analysis: Analysis, _: Predictions, query: Query) -> Report | CustomerReport:
    return reports.report_for(query.one("audience"), report_scope(analysis, query))


def report_scope(analysis: Analysis, query: Query) -> ReportScope:
    choice = Choice(
        services=query.every("service"),
        labels=query.every("label"),
        month=query.one("month"),
        quarter=query.one("quarter"),
        year=query.one("year"),
        current_design=query.flag("current_design"),
    )
    return ReportScope(_inputs(analysis, query), choice)


def incidents(analysis: Analysis, _: Predictions, query: Query) -> Incidents:
    return find_incidents(
        _inputs(analysis, query),
        services=query.every("service"),
        labels=query.every("label"),
        reportable=query.flag("reportable"),
    )


def impact(analysis: Analysis, _: Predictions, query: Query) -> WorkImpact:
    return maintenance.impact(work_inputs(analysis, query), selection(query), duration=query.one("duration"))


def windows(analysis: Analysis, _: Predictions, query: Query) -> Windows:
    return maintenance.windows(work_inputs(analysis, query))


def corrections(analysis: Analysis, _: Predictions, query: Query) -> CorrectionRows:
    return correction_rows(analysis.config)


def selection(query: Query) -> Selection:
    return Selection(query.every("element"), query.every("type"), query.every("label"))


def work_inputs(analysis: Analysis, query: Query) -> Inputs:
    period = maintenance.work_period(query.one("from"), query.one("to"), query.one("timezone"))
    return Inputs(analysis.config, period, analysis)


def _inputs(analysis: Analysis, query: Query) -> Inputs:
    period = Period.parse(query.one("from"), query.one("to"), query.one("timezone"), analysis.evidence.end)
    return Inputs(analysis.config, period, analysis)


def _rows(query: Query) -> tuple[int, int]:
    first = query.number("offset", 0)
    return first, first + max(1, query.number("limit", _DEFAULT_ROWS, MAX_ROWS))
