"""What the page shows of elements: the list, and one with its timeline, outages and estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from availd.analysis.estimate import estimates, finite
from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.analysis.figures import Analysis
from availd.analysis.outages import recorded_outages
from availd.text import HOUR, format_availability, format_duration, format_hours, format_share, format_time
from availd.web.listing import listing_of
from availd.web.query import Query
from estimator.history.timeline import Spans

_RANGE_HOURS = {"1h": 1, "24h": 24, "7d": 7 * 24, "30d": 30 * 24, "1y": 365 * 24}
_STEPS = 60
_OUTAGES_A_PAGE = 10
_SHOWN_STATES = np.array([*STATE_NAMES, "assumed"], object)


def states(analysis: Analysis, numbers: Sequence[int] | None = None) -> list[str]:
    """Of the given elements, or of all the configured ones."""
    chosen = slice(analysis.evidence.listed) if numbers is None else list(numbers)
    codes = np.where(analysis.assumed_up[chosen], len(STATE_NAMES), analysis.present.state[chosen])
    return list(_SHOWN_STATES[codes].tolist())


def listed(analysis: Analysis, _: object, query: Query) -> dict[str, Any]:
    answer = listing_of(analysis.config.elements).page(states(analysis), query)
    for row in answer["elements"]:
        number = analysis.evidence.numbers[row["name"]]
        since = finite(analysis.present.since[number])
        row |= {
            "reason": analysis.reason(number),
            "for": None if since is None else _age(analysis.evidence.end - since),
            "mtbf": format_hours(analysis.rates.mtbf_hours[number]),
            "mttr": format_hours(analysis.rates.mttr_hours[number]),
        }
    return answer


def element(analysis: Analysis, _: object, query: Query) -> dict[str, Any]:
    query.allow("name", "range", "page")
    evidence, name = analysis.evidence, query.named("name", analysis.config.elements, "element").name
    number, shown_range = evidence.numbers[name], query.choice("range", _RANGE_HOURS) or "24h"
    figures = estimates(analysis, [number])["elements"][name]
    known_hours = figures["up_hours"] + figures["down_hours"]
    return {
        "state": figures["state"],
        "since": figures["since"],
        "confidence": format_share(analysis.config.estimation.confidence),
        "failures": figures["failures"],
        "availability": format_availability(figures["down_hours"] / known_hours if known_hours else None),
        "coverage": format_share(figures["coverage"]),
        "evidence_share": format_share(figures["used"]["evidence_share"]),
        "assumed": analysis.elements[number].assumed,
        "mtbf": _estimate(figures, "mtbf"),
        "mttr": _estimate(figures, "mttr"),
        "range": shown_range,
        "ranges": list(_RANGE_HOURS),
        "timeline": _timeline(evidence, number, _RANGE_HOURS[shown_range] * HOUR),
        "outages": _outages(evidence, name, query),
    }


def _age(seconds: float) -> str:
    return f"{seconds // (24 * HOUR):,.0f} days" if seconds >= 48 * HOUR else format_duration(round(seconds))


def _estimate(figures: dict[str, Any], key: str) -> dict[str, str]:
    low, high = figures[f"{key}_interval_hours"] or (None, None)
    interval = f"{format_hours(low)} to {format_hours(high)}" if high else f"over {format_hours(low)}"
    return {
        "measured": format_hours(figures[f"{key}_hours"]),
        "interval": interval if low or high else "unknown",
        "configured": format_hours(figures["configured"][f"{key}_hours"]),
        "used": format_hours(figures["used"][f"{key}_hours"]),
    }


def _timeline(evidence: Evidence, number: int, seconds: float) -> list[dict[str, Any]]:
    """Equal steps, each with the time spent in each state, so that the shortest outage still shows."""
    edges = np.linspace(evidence.end - seconds, evidence.end, _STEPS + 1)
    history = evidence.history.window([number], edges[0], evidence.end)
    times = np.concatenate([edges[:1], history.time, edges[-1:]])
    held = np.append(STATE_NAMES.index("unknown"), history.state)
    spent = {
        state: np.diff(np.interp(edges, times, np.append(0, np.cumsum(np.diff(times) * (held == code)))))
        for code, state in enumerate(STATE_NAMES)
    }
    steps = []
    for step, start in enumerate(edges[:-1].tolist()):
        here = {state: time for state in STATE_NAMES if (time := round(float(spent[state][step]), 3))}
        steps.append(
            {
                "from": format_time(round(start)),
                "state": "down" if "down" in here else max(here, key=here.__getitem__),
                "text": ", ".join(f"{state} {format_duration(time)}" for state, time in here.items()),
            }
        )
    return steps


def _outages(evidence: Evidence, name: str, query: Query) -> dict[str, Any]:
    number, outages = evidence.numbers[name], recorded_outages(evidence, name)[::-1]
    history = evidence.record.history.select([number])
    shown, paging = query.page(outages, _OUTAGES_A_PAGE)
    notes = [entry for at, entry in evidence.corrections("note", "maintenance", "false") if at == number]

    def touches(spans: Spans, start: float, end: float) -> bool:
        return bool(((spans.element == number) & (spans.start < end) & (spans.end > start)).any())

    def row(start: float, end: float) -> dict[str, Any]:
        reason, flags = evidence.record.remarks[int(history.ref[np.searchsorted(history.time, start)])]
        marks = {"false": evidence.false_outages, "maintenance": evidence.planned}
        remarks = [*flags, *(word for word, spans in marks.items() if touches(spans, start, end))]
        remarks += [each.text for each in notes if each.start_ms / 1000 < end and each.end_ms / 1000 > start]
        return {
            "from": format_time(start),
            "duration": format_duration(max(end - start, 0)),
            "ongoing": end >= evidence.end,
            "reason": reason,
            "remarks": list(filter(None, dict.fromkeys(remarks))),
        }

    return paging | {"rows": [row(*outage) for outage in outages[shown]]}
