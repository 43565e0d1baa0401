"""What the page shows of elements: the list, and one with its timeline, outages and estimates."""

from collections.abc import Sequence

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.elements.estimate import estimates
from availd.analysis.elements.groups import group_estimates
from availd.analysis.elements.outages import recorded_outages
from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.app.inputs import Inputs, Period
from availd.app.selection import grouped
from availd.formats.text import (
    HOUR,
    format_duration,
    format_hours,
    format_interval,
    format_share,
    format_time,
)
from availd.results.base import finite
from availd.results.catalogue import ELEMENT_FIGURES, labelled
from availd.results.estimates import Interval, group_notes
from availd.results.predictions import Predictions
from availd.web.http.query import Query
from availd.web.http.replies import Json
from availd.web.page.element_list import listing_of, page_state
from estimator.arrays import Bools, Floats
from estimator.history.measure import ratio
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN

_RANGE_HOURS = {"1h": 1, "24h": 24, "7d": 7 * 24, "30d": 30 * 24, "1y": 365 * 24}
_STEPS = 60
_OUTAGES_A_PAGE = 10
_GROUP_RANGES = ("30d", "90d", "1y", "all")
_GROUPS_A_PAGE = 50


def page_states(analysis: Analysis, numbers: Sequence[int]) -> list[str]:
    return list(
        map(page_state, analysis.states.shown_states(numbers), analysis.states.losses[numbers].tolist())
    )


def listed(analysis: Analysis, _: Predictions, query: Query) -> Json:
    def more(name: str) -> Json:
        number = analysis.evidence.numbers[name]
        since = finite(analysis.states.present.since[number])
        return {
            "reason": analysis.states.reason(number),
            "loss": analysis.states.partial_losses.get(name),
            "for": None if since is None else _age(analysis.evidence.end - since),
            "mtbf": format_hours(analysis.predictor.rates.mtbf_hours[number]),
            "mttr": format_hours(analysis.predictor.rates.mttr_hours[number]),
        }

    states = page_states(analysis, range(analysis.evidence.listed))
    return listing_of(analysis.config.elements).page(states, query, more) | {"labels": _labels(analysis)}


def _labels(analysis: Analysis) -> list[str]:
    """The labels by which elements can be compared. A share has only a part of each group, and so none."""
    return [] if analysis.config.share else listing_of(analysis.config.elements).labels


def groups(analysis: Analysis, _: Predictions, query: Query) -> Json:
    """The groups of one label, over a `range` that ends now or over the period `from` and `to`."""
    query.allow("by", "range", "from", "to", "timezone", "page")
    label, config = query.required("by"), analysis.config
    shown_range = query.choice("range", _GROUP_RANGES) or "all"
    start, end = (query.one("from"), query.one("to")) if shown_range == "all" else (shown_range, None)
    period = Period.parse(start, end, query.one("timezone"), analysis.evidence.end)
    during = Inputs(config, period, analysis).analyse()
    found = group_estimates(during.states, grouped(config, label, "by"))
    rows = list(found.items())
    shown, paging = query.page(rows, _GROUPS_A_PAGE)
    return {
        **paging,
        "labels": _labels(analysis),
        "range": None if shown_range == "all" and (start or end) else shown_range,
        "ranges": _GROUP_RANGES,
        "from": format_time(during.evidence.start),
        "to": format_time(during.evidence.end),
        "confidence": format_share(config.estimation.confidence),
        "worse": sum(each.verdict == "worse" for each in found.values()),
        "groups": [
            {"value": value, "verdict": each.verdict, "texts": each.texts} for value, each in rows[shown]
        ],
        "notes": group_notes(label, found.values(), len(config.elements)),
    }


def element(analysis: Analysis, _: Predictions, query: Query) -> Json:
    query.allow("name", "range", "page")
    evidence, name = analysis.evidence, query.named("name", analysis.config.elements, "element").name
    number, shown_range = evidence.numbers[name], query.choice("range", _RANGE_HOURS) or "24h"
    found = estimates(analysis.predictor, [number]).elements[name]
    configured, used = found.configured, found.used
    return {
        "state": found.state,
        "since": None if found.since is None else format_time(found.since),
        "confidence": format_share(analysis.config.estimation.confidence),
        "facts": labelled(ELEMENT_FIGURES, found)
        | {"Rests on recorded history": format_share(used.evidence_share)},
        "assumed": analysis.states.elements[number].assumed,
        "mtbf": _estimate(
            found.mtbf_hours, found.mtbf_interval_hours, configured.mtbf_hours, used.mtbf_hours
        ),
        "mttr": _estimate(
            found.mttr_hours, found.mttr_interval_hours, configured.mttr_hours, used.mttr_hours
        ),
        "range": shown_range,
        "ranges": list(_RANGE_HOURS),
        "timeline": _timeline(evidence, number, _RANGE_HOURS[shown_range] * HOUR),
        "outages": _outages(evidence, name, query),
    }


def _age(seconds: float) -> str:
    return f"{seconds // (24 * HOUR):,.0f} days" if seconds >= 48 * HOUR else format_duration(round(seconds))


def _estimate(measured: float | None, interval: Interval, configured: float, used: float) -> Json:
    return {
        "measured": format_hours(measured),
        "interval": format_interval(interval),
        "configured": format_hours(configured),
        "used": format_hours(used),
    }


def _timeline(evidence: Evidence, number: int, seconds: float) -> list[Json]:
    """Equal steps, each with the time spent in each state, so that the shortest outage still shows."""
    edges = np.linspace(evidence.end - seconds, evidence.end, _STEPS + 1)
    history = evidence.history.window([number], edges[0], evidence.end)
    times = np.concatenate([edges[:1], history.time, edges[-1:]])
    states, loss = (*STATE_NAMES, "partial"), np.append(1, history.losses)
    held = np.where(loss < 1, len(STATE_NAMES), np.append(STATE_NAMES.index("unknown"), history.state))

    def in_each_step(share: Floats | Bools) -> Floats:
        spent: Floats = np.diff(np.interp(edges, times, np.append(0, np.cumsum(np.diff(times) * share))))
        return spent

    spent = {state: in_each_step(held == code) for code, state in enumerate(states)}
    mean_loss = ratio(in_each_step(loss * (loss < 1)), spent["partial"], 1.0)
    steps: list[Json] = []
    for step, start in enumerate(edges[:-1].tolist()):
        here = {state: time for state in states if (time := round(float(spent[state][step]), 3))}
        words = {"partial": f"{format_share(mean_loss[step])} lost for"}
        steps.append(
            {
                "from": format_time(round(start)),
                "state": next(
                    (each for each in ("down", "partial") if each in here), max(here, key=here.__getitem__)
                ),
                "text": ", ".join(
                    f"{words.get(state, state)} {format_duration(time)}" for state, time in here.items()
                ),
            }
        )
    return steps


def _outages(evidence: Evidence, name: str, query: Query) -> Json:
    number, outages = evidence.numbers[name], recorded_outages(evidence, name)[::-1]
    history = evidence.record.history.select([number])
    shown, paging = query.page(outages, _OUTAGES_A_PAGE)

    def touches(spans: Spans, start: float, end: float) -> bool:
        return bool(((spans.element == number) & (spans.start < end) & (spans.end > start)).any())

    def row(start: float, end: float) -> Json:
        reason, flags, *_ = evidence.record.remarks[int(history.ref[np.searchsorted(history.time, start)])]
        marks = {
            "false": evidence.false_outages,
            "maintenance": evidence.planned.during([number], start, end),
        }
        remarks = [*flags, *(word for word, spans in marks.items() if touches(spans, start, end))]
        remarks += evidence.notes([number], start, end)
        rows = history.window(None, start, end)
        seen = (rows.ends(end) - rows.time) * (rows.state == DOWN)
        return {
            "from": format_time(start),
            "loss": float(rows.weighted(seen).sum() / seen.sum()) if seen.any() else 1.0,
            "duration": format_duration(max(end - start, 0)),
            "ongoing": end >= evidence.end,
            "reason": reason,
            "remarks": list(filter(None, dict.fromkeys(remarks))),
        }

    return {**paging, "rows": [row(*outage) for outage in outages[shown]]}
