"""What services delivered: which services, over which period, and through which design."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, tzinfo

from availd.analysis.analysis import Analysis
from availd.analysis.evidence import Evidence
from availd.analysis.periods import middle_of, period_holding
from availd.analysis.sla.changes import differences
from availd.analysis.sla.report import Span, delivery_report
from availd.analysis.versions import Versions
from availd.app.feedback import SILENT
from availd.app.inputs import FileSource, Inputs, Period
from availd.app.selection import chosen_services
from availd.config.versions import version_of
from availd.errors import InputError, parameter
from availd.formats.text import format_time, listed
from availd.results.reports import Report


def report(
    inputs: Inputs,
    *,
    services: Sequence[str] = (),
    labels: Sequence[str] = (),
    month: str | None = None,
    quarter: str | None = None,
    year: str | None = None,
    current_design: bool = False,
) -> Report:
    """`month` is `2026-01`, `this` or `last`, in place of the period. So are `quarter` and `year`."""
    config, period = inputs.config, inputs.period
    stored = None if isinstance(inputs.source, FileSource) else _stored(inputs, current_design)
    versions = stored.evidence.versions if stored else Versions(config, (), ())
    retired = versions.retired_services
    names = chosen_services(
        {name: versions.labels(name) for name in (*config.services, *retired)}, services, labels
    )
    span: Span | None = None
    spans: dict[str, Span] = {}
    if calendar := _calendar_unit(period, {"month": month, "quarter": quarter, "year": year}):
        span, spans = _calendar_spans(*calendar, period, versions, names)
        every = [span, *spans.values()]
        period = period.between(min(each.start for each in every), max(each.end for each in every))
    if ((span.start if span else period.start) or 0) > period.now:
        raise InputError("The period has not begun, so nothing has been delivered in it.")
    elapsed = period.between(period.start, None if period.end is None else min(period.end, period.now))
    analysis = dataclasses.replace(inputs, period=elapsed, source=stored or inputs.source).analyse()
    evidence = analysis.evidence
    span = span or Span(evidence.start, max(evidence.end, period.end or 0), period.zone)
    spans = {name: spans.get(name, span) for name in names}
    for name in spans.keys() & retired.keys():
        spans[name] = spans[name]._replace(end=min(spans[name].end, retired[name]))
        if spans[name].end <= spans[name].start:
            if name in services:
                raise InputError(f"{name!r} was removed before this period, at {format_time(retired[name])}.")
            del spans[name]
    _warn_of_unloaded(inputs, versions, [name for name in spans if name in config.services])
    whole = stored.evidence if stored else _uncut(inputs, evidence, period.start)
    result = delivery_report(analysis, whole, span, spans, all_elements=not (services or labels))
    return result.model_copy(update={"current_design": current_design})


def _stored(inputs: Inputs, current_design: bool) -> Analysis:
    analysis = dataclasses.replace(inputs, period=inputs.period.between(None, None)).analyse()
    return Analysis(analysis.evidence.with_current_design(), analysis.models) if current_design else analysis


def _uncut(inputs: Inputs, evidence: Evidence, start: float | None) -> Evidence:
    """A list of outages is cut to the period as it is read. One with no rows has no period of its own."""
    if start is not None:
        with suppress(InputError):
            uncut = dataclasses.replace(inputs, period=inputs.period.between(None, None), feedback=SILENT)
            return dataclasses.replace(uncut.analyse().evidence, end=evidence.end)
    return evidence


def _calendar_unit(period: Period, texts: Mapping[str, str | None]) -> tuple[str, str] | None:
    given = [(unit, text) for unit, text in texts.items() if text]
    if len(given) > 1:
        raise InputError(f"Give either {parameter(given[0][0])} or {parameter(given[1][0])}.")
    if given and (period.start is not None or period.end is not None):
        raise InputError(
            f"Give either {parameter(given[0][0])}, or {parameter('from')} and {parameter('to')}."
        )
    return given[0] if given else None


def _calendar_spans(
    unit: str, text: str, period: Period, versions: Versions, names: Sequence[str]
) -> tuple[Span, dict[str, Span]]:
    """The report's period and each service's: in the zone that was asked for, or else the contract's."""

    def zones_at(time: float) -> dict[str, tzinfo]:
        own = {name: versions.at(name, time).service.terms.zone or UTC for name in names}
        return dict.fromkeys(names, period.zone) if period.zone_given else own

    def shared(zones: Mapping[str, tzinfo]) -> tzinfo:
        return next(iter(zones.values())) if len(set(zones.values())) == 1 else period.zone

    def span(zone: tzinfo) -> Span:
        return Span(*period_holding(middle, unit, zone), zone)

    middle = middle_of(unit, text, shared(zones_at(period.now)), period.now)
    zones = zones_at(middle)
    return span(shared(zones)), {name: span(zone) for name, zone in zones.items()}


def _warn_of_unloaded(inputs: Inputs, versions: Versions, names: Sequence[str]) -> None:
    config = inputs.config
    if changed := [
        repr(name)
        for name in names
        if differences(versions.latest(name).version, version_of(config, config.services[name]))
    ]:
        inputs.feedback.warn(
            f"{config.path}: no daemon has loaded the changes to {listed(changed)}, so they are not in this "
            f"report. {parameter('current_design')} applies them to the whole period."
        )
