"""What a report covers: which services, over which period, and through which design."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property

from availd.analysis.analysis import Analysis
from availd.analysis.evidence import Evidence
from availd.analysis.periods import middle_of, period_holding
from availd.analysis.sla.changes import differences
from availd.analysis.sla.outcome import Span, timeline_step
from availd.analysis.versions import Versions
from availd.app.feedback import SILENT
from availd.app.inputs import FileSource, Inputs, Period
from availd.app.selection import chosen_services
from availd.config.versions import version_of
from availd.errors import InputError, parameter
from availd.formats.text import format_time, listed
from availd.results.reports import ReportFrame


@dataclass(frozen=True)
class Choice:
    """`month` is `2026-01`, `this` or `last`, in place of the period. So are `quarter` and `year`."""

    services: Sequence[str] = ()
    labels: Sequence[str] = ()
    month: str | None = None
    quarter: str | None = None
    year: str | None = None
    current_design: bool = False


class ReportScope:
    def __init__(self, inputs: Inputs, choice: Choice) -> None:
        self.inputs, self.choice = inputs, choice
        config, period = inputs.config, inputs.period
        is_file = isinstance(inputs.source, FileSource)
        self._stored = stored = None if is_file else _stored(inputs, choice.current_design)
        self.versions = versions = stored.evidence.versions if stored else Versions(config, (), ())
        retired = versions.retired_services
        self.labels = {name: versions.labels(name) for name in (*config.services, *retired)}
        """The labels of every service, chosen or not."""
        self.names = names = chosen_services(self.labels, choice.services, choice.labels)
        span: Span | None = None
        spans: dict[str, Span] = {}
        if calendar := _calendar_unit(period, choice):
            unit, text = calendar
            middle = middle_of(unit, text, self._shared_zone(self._zones_at(period.now, names)), period.now)
            spans = self.calendar_spans(unit, middle, names)
            zone = self._shared_zone({name: each.zone for name, each in spans.items()})
            span = Span(*period_holding(middle, unit, zone), zone)
            every = [span, *spans.values()]
            period = period.between(min(each.start for each in every), max(each.end for each in every))
        if ((span.start if span else period.start) or 0) > period.now:
            raise InputError("The period has not begun, so nothing has been delivered in it.")
        self._start = period.start
        elapsed = period.between(period.start, None if period.end is None else min(period.end, period.now))
        self.analysis = dataclasses.replace(inputs, period=elapsed, source=stored or inputs.source).analyse()
        evidence = self.analysis.evidence
        self.span = span or Span(evidence.start, max(evidence.end, period.end or 0), period.zone)
        self.spans: dict[str, Span] = {}
        """The period of each service that existed in it."""
        self.begun_later: dict[str, float] = {}
        for name in names:
            own = spans.get(name, self.span)
            if name in retired and retired[name] <= own.start:
                if name in choice.services:
                    when = format_time(retired[name])
                    raise InputError(f"{name!r} was removed before this period, at {when}.")
            elif (began := versions.began(name)) > own.start and began >= min(own.end, evidence.end):
                self.begun_later[name] = began
            else:
                self.spans[name] = own
        _warn_of_unloaded(inputs, versions, [name for name in self.spans if name in config.services])

    def frame(self, span: Span, names: Sequence[str]) -> ReportFrame:
        """The head of a report on some of the services, as yet without their credit."""
        end = max(span.start, min(span.end, self.analysis.evidence.end))
        return ReportFrame(
            start=span.start,
            end=end,
            timezone=str(span.zone),
            current_design=self.choice.current_design,
            timeline_step=timeline_step(span.start, end),
            begun_later={name: self.begun_later[name] for name in names if name in self.begun_later},
        )

    def calendar_spans(self, unit: str, middle: float, names: Sequence[str]) -> dict[str, Span]:
        """Each service's month, quarter or year: in the zone that was asked for, or else the contract's."""
        zones = self._zones_at(middle, names)
        return {name: Span(*period_holding(middle, unit, zone), zone) for name, zone in zones.items()}

    def _zones_at(self, time: float, names: Sequence[str]) -> dict[str, tzinfo]:
        if self.inputs.period.zone_given:
            return dict.fromkeys(names, self.inputs.period.zone)
        return {name: self.versions.at(name, time).service.terms.zone or UTC for name in names}

    def _shared_zone(self, zones: Mapping[str, tzinfo]) -> tzinfo:
        return next(iter(zones.values())) if len(set(zones.values())) == 1 else self.inputs.period.zone

    @cached_property
    def whole(self) -> Evidence:
        """The evidence with the history before the period.

        A list of outages is cut to the period as it is read. One with no rows has no period of its own.
        """
        inputs, evidence = self.inputs, self.analysis.evidence
        if self._stored:
            return self._stored.evidence
        if self._start is not None:
            with suppress(InputError):
                uncut = dataclasses.replace(inputs.at_present(), feedback=SILENT)
                return dataclasses.replace(uncut.analyse().evidence, end=evidence.end)
        return evidence


def _stored(inputs: Inputs, current_design: bool) -> Analysis:
    analysis = inputs.at_present().analyse()
    return Analysis(analysis.evidence.with_current_design(), analysis.models) if current_design else analysis


def _calendar_unit(period: Period, choice: Choice) -> tuple[str, str] | None:
    texts = {"month": choice.month, "quarter": choice.quarter, "year": choice.year}
    given = [(unit, text) for unit, text in texts.items() if text]
    if len(given) > 1:
        raise InputError(f"Give either {parameter(given[0][0])} or {parameter(given[1][0])}.")
    if given and (period.start is not None or period.end is not None):
        raise InputError(
            f"Give either {parameter(given[0][0])}, or {parameter('from')} and {parameter('to')}."
        )
    return given[0] if given else None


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
