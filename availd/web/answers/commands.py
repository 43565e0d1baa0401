"""The commands' JSON, from the builders that the commands use."""

import dataclasses
from datetime import UTC, tzinfo
from itertools import islice
from typing import Any

# `predictions` imports these on first use, and the limit on CPU must not interrupt an import.
import estimator.rbd.cutsets
import estimator.rbd.mission  # noqa: F401
from availd.analysis.estimate import estimates
from availd.analysis.events import event_rows
from availd.analysis.figures import Analysis
from availd.analysis.periods import month_period
from availd.analysis.predict import Question, predictions
from availd.analysis.report import delivery_report
from availd.analysis.source import Source, parse_what_if
from availd.errors import InputError, blamed_on
from availd.text import HOUR, format_time, parse_time, parse_zone
from availd.web.limits import MAX_CUT_SETS, MAX_ROWS, MAX_SAMPLES
from availd.web.query import Query
from collector.settings import parse_duration, parse_positive_duration

_PERIOD = ("from", "to", "timezone")
_QUESTION = ("down", "set", "mission", "cut_sets", "samples")
_DEFAULT_ROWS = 1000


def predict(analysis: Analysis, predicted: dict[str, Any], query: Query) -> dict[str, Any]:
    query.allow("service", *_QUESTION, *_PERIOD)
    config = analysis.config
    names = [config.service(name).name for name in query.every("service")]
    if not query.has_any(*_QUESTION, *_PERIOD):
        return predicted | {
            "services": {name: predicted["services"][name] for name in names or config.services}
        }
    try:
        what_if = parse_what_if(config, query.every("down"), query.every("set"))
    except InputError as error:
        raise InputError(str(error).removeprefix("--")) from None
    with blamed_on("mission"):
        mission_hours = parse_positive_duration(text) / HOUR if (text := query.one("mission")) else None
    samples = query.number("samples", min(config.estimation.samples, MAX_SAMPLES), MAX_SAMPLES)
    question = Question(what_if, samples, mission_hours, query.number("cut_sets", 0, MAX_CUT_SETS))
    return predictions(_during(analysis, *_period(analysis, query)), question, names)


def estimate(analysis: Analysis, _: object, query: Query) -> dict[str, Any]:
    query.allow("element", "offset", "limit", *_PERIOD)
    first, after = _rows(query)
    numbers = _numbers(analysis, query) or range(analysis.evidence.listed)
    answer = estimates(_during(analysis, *_period(analysis, query)), numbers[first:after])
    return answer | {"next_offset": after if after < len(numbers) else None}


def events(analysis: Analysis, _: object, query: Query) -> dict[str, Any]:
    query.allow("element", "offset", "limit", *_PERIOD)
    (first, after), (start, end) = _rows(query), _period(analysis, query)
    found = event_rows(_during(analysis, start, end).evidence, start, _numbers(analysis, query))
    rows = [row._asdict() | {"time": format_time(row.time)} for row in islice(found, first, after)]
    return {"events": rows, "next_offset": after if next(found, None) else None}


def report(analysis: Analysis, _: object, query: Query) -> dict[str, Any]:
    query.allow("service", "month", *_PERIOD)
    zone, (start, end) = _zone(query), _period(analysis, query)
    if month := query.one("month"):
        if query.has_any("from", "to"):
            raise InputError("Give month, or from and to, but not both.")
        try:
            start, end = month_period(month, zone)
        except InputError as error:
            raise InputError(str(error).removeprefix("--")) from None
    return delivery_report(_during(analysis, start, end), Source(), query.every("service"), zone)


def _rows(query: Query) -> tuple[int, int]:
    first = query.number("offset", 0)
    return first, first + max(1, query.number("limit", _DEFAULT_ROWS, MAX_ROWS))


def _numbers(analysis: Analysis, query: Query) -> list[int] | None:
    numbers = analysis.evidence.numbers
    names = [
        name if name in numbers else analysis.config.element(name).name for name in query.every("element")
    ]
    return list(dict.fromkeys(numbers[name] for name in names)) or None


def _zone(query: Query) -> tzinfo:
    with blamed_on("timezone"):
        return parse_zone(name) if (name := query.one("timezone")) else UTC


def _period(analysis: Analysis, query: Query) -> tuple[float | None, float | None]:
    zone, now = _zone(query), analysis.evidence.end

    def moment(name: str) -> float | None:
        if (text := query.one(name)) is None:
            return None
        try:
            return max(0.0, now - (0 if text == "now" else parse_duration(text)))
        except ValueError:
            with blamed_on(name):
                return parse_time(text, zone)

    return moment("from"), moment("to")


def _during(analysis: Analysis, start: float | None, end: float | None) -> Analysis:
    if start is None and end is None:
        return analysis
    evidence = analysis.evidence
    end = evidence.end if end is None else min(end, evidence.end)
    if start is None:
        start = max(
            float(evidence.record.history.time.min(initial=end)), end - analysis.config.estimation.history
        )
    if start > end:
        raise InputError(f"The period starts at {format_time(start)}, after its end or in the future.")
    return Analysis(dataclasses.replace(evidence, start=start, end=end), analysis.models)
