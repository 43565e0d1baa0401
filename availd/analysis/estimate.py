"""The answer of `availd estimate`: each element's measured and used figures."""

import math
from collections.abc import Iterable
from typing import Any

from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.analysis.figures import Analysis
from availd.text import format_time

_MEASURED = (
    "failures", "repairs", "up_hours", "down_hours", "unknown_hours", "planned_hours", "availability",
    "coverage", "mtbf_hours", "mttr_hours",
)  # fmt: skip


def finite(value: float | None) -> float | None:
    """JSON's form of a figure: one that does not exist is null."""
    return value if value is not None and math.isfinite(value) else None


def period(evidence: Evidence) -> dict[str, Any]:
    return {"from": format_time(evidence.start), "to": format_time(evidence.end)}


def estimates(analysis: Analysis, numbers: Iterable[int] | None = None) -> dict[str, Any]:
    evidence = analysis.evidence
    chosen = list(range(evidence.listed) if numbers is None else numbers)
    rows = zip(chosen, analysis.measured.iloc[chosen].to_dict("records"), strict=True)
    return {
        **period(evidence),
        "confidence": analysis.config.estimation.confidence,
        "elements": {evidence.names[number]: _element(analysis, number, row) for number, row in rows},
    }


def _element(analysis: Analysis, number: int, row: dict[Any, Any]) -> dict[str, Any]:
    element, rates, present = analysis.elements[number], analysis.rates, analysis.present
    observed = row["up_hours"] + row["down_hours"] > 0
    basis = ["assumed" if element.assumed else "configured"]
    basis += ["history"] * observed + ["type"] * bool(rates.pooled[number])
    since = finite(present.since[number])
    return {
        "type": element.type,
        "state": "up" if analysis.assumed_up[number] else STATE_NAMES[present.state[number]],
        "reason": analysis.reason(number),
        "since": None if since is None else format_time(since),
        **{key: finite(row[key]) for key in _MEASURED},
        "mtbf_interval_hours": _interval(row["mtbf_low_hours"], row["mtbf_high_hours"]),
        "mttr_interval_hours": _interval(row["mttr_low_hours"], row["mttr_high_hours"]),
        "configured": {"mtbf_hours": element.mtbf_hours, "mttr_hours": element.mttr_hours},
        "used": {
            "mtbf_hours": float(rates.mtbf_hours[number]),
            "mttr_hours": float(rates.mttr_hours[number]),
            "basis": "+".join(basis),
            "evidence_share": float(rates.evidence_share[number]),
        },
    }


def _interval(low: float, high: float) -> list[float | None] | None:
    return None if finite(low) is None else [low, finite(high)]
