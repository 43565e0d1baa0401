"""The public actions: each reads its parameters, and calls the function that the command calls."""

from availd.analysis.analysis import Analysis
from availd.app import backdating, outages
from availd.app.corrections import withdraw_correction
from availd.app.inputs import Inputs, Period
from availd.app.maintenance import add_maintenance
from availd.errors import InputError
from availd.results.entries import CorrectedOutages, CorrectionEntry
from availd.results.work import Booking
from availd.web.handlers.queries import selection, work_inputs
from availd.web.http.query import Query


def maintenance(analysis: Analysis, query: Query, author: str) -> Booking:
    return add_maintenance(
        work_inputs(analysis, query),
        selection(query),
        duration=query.one("duration"),
        every=query.every("every"),
        at=query.one("at"),
        outage=query.flag("outage"),
        note=query.one("note") or "",
        author=author,
    )


def annotate(analysis: Analysis, query: Query, author: str) -> CorrectedOutages:
    return outages.annotate(
        _inputs(analysis, query),
        selection(query),
        query.one("time"),
        remarks=_remarks(query),
        false=query.flag("false"),
        dry_run=query.flag("dry_run"),
        author=author,
    )


def outage(analysis: Analysis, query: Query, author: str) -> CorrectedOutages:
    return outages.enter_outage(
        _inputs(analysis, query),
        selection(query),
        duration=query.one("duration"),
        only_unknown=query.flag("only_unknown"),
        loss=query.one("loss"),
        remarks=_remarks(query),
        dry_run=query.flag("dry_run"),
        author=author,
    )


def backdate(analysis: Analysis, query: Query, author: str) -> CorrectionEntry:
    if not (services := query.every("service")):
        raise InputError("service: is required.")
    return backdating.backdate(
        analysis.config,
        services,
        _inputs(analysis, query).period,
        terms=query.flag("terms"),
        note=query.one("note") or "",
        author=author,
    )


def withdraw(analysis: Analysis, query: Query, author: str) -> CorrectionEntry:
    query.required("number")
    number = query.number("number", 0, 2**31 - 1)
    return withdraw_correction(analysis.config, number, keep_past=query.flag("keep_past"), author=author)


def _remarks(query: Query) -> outages.Remarks:
    note, ticket, category = (query.one(name) or "" for name in ("note", "ticket", "category"))
    return outages.Remarks(note, query.flag("for_customers"), ticket, category)


def _inputs(analysis: Analysis, query: Query) -> Inputs:
    """An action's inputs. As for the command, `now` is the clock's time and not that of the last refresh."""
    return Inputs(
        analysis.config, Period.parse(query.one("from"), query.one("to"), query.one("timezone")), analysis
    )
