"""The answer of `availd report`: what each service delivered in a period, beside what had been predicted."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import tzinfo
from itertools import compress, pairwise
from typing import Any

import numpy as np

from availd.analysis.estimate import finite, period
from availd.analysis.evidence import Evidence, load_evidence
from availd.analysis.figures import Analysis
from availd.analysis.periods import boundaries
from availd.analysis.predict import Question, uncertainty
from availd.analysis.source import Source
from availd.config.model import Service
from availd.errors import InputError
from availd.store.records import Correction
from availd.text import complement, format_time
from estimator.history.delivered import Outage

FIGURES = (
    "availability", "coverage", "up_hours", "down_hours", "planned_hours", "unknown_hours",
)  # fmt: skip
_UNKNOWN_IF_REFUSED = (
    *FIGURES, "meets_target", "error_budget_hours", "error_budget_remaining", "predicted", "outages",
    "assumed", "elements_assumed_up", "timeline",
)  # fmt: skip
# The finest unit that cuts a period into about a hundred steps at most, by the period's length in days.
_STEPS = ((3, "hour"), (100, "day"), (740, "week"), (3100, "month"))


def delivery_report(analysis: Analysis, source: Source, names: Sequence[str], zone: tzinfo) -> dict[str, Any]:
    """For the named services and their elements, or for everything. `zone` decides where days begin."""
    config, evidence = analysis.config, analysis.evidence
    services = [config.service(name) for name in names] or list(config.services.values())
    members = {evidence.numbers[name] for service in services for name in service.structure.elements()}
    numbers = sorted(members) if names else list(range(evidence.listed))
    step = next((unit for days, unit in _STEPS if evidence.end - evidence.start <= days * 86_400), "year")
    edges = sorted({evidence.start, *boundaries(evidence.start, evidence.end, step, zone), evidence.end})
    before = Analysis(_evidence_before(evidence, source), analysis.models)
    notes: dict[int, list[Correction]] = defaultdict(list)
    for number, entry in evidence.corrections("note", "maintenance", "false"):
        if entry.text:
            notes[number].append(entry)
    rows = zip(numbers, analysis.measured.iloc[numbers].to_dict("records"), strict=True)
    return {
        **period(evidence),
        "confidence": config.estimation.confidence,
        "timeline_step": step,
        "services": {service.name: _service(analysis, before, service, edges, notes) for service in services},
        "elements": {
            evidence.names[number]: {key: finite(row[key]) for key in ("failures", *FIGURES, "mttr_hours")}
            for number, row in rows
        },
        "false_outages": _false_outages(evidence, numbers, notes),
    }


def _evidence_before(evidence: Evidence, source: Source) -> Evidence:
    """What was known when the period began. A prediction that had seen the period would prove nothing."""
    whole = evidence
    if source.events and source.start is not None:
        with suppress(InputError):  # a file with no rows has no period of its own
            whole = load_evidence(evidence.config, dataclasses.replace(source, start=None, end=None))
    first = float(whole.record.history.time.min(initial=evidence.start))
    start = max(first, evidence.start - evidence.config.estimation.history)
    return dataclasses.replace(whole, start=start, end=evidence.start)


def _service(
    analysis: Analysis,
    before: Analysis,
    service: Service,
    edges: list[float],
    notes: dict[int, list[Correction]],
) -> dict[str, Any]:
    try:
        model = analysis.models.of(service)
    except InputError as error:
        return {"target": service.target, "error": str(error)} | dict.fromkeys(_UNKNOWN_IF_REFUSED)
    evidence, allowed = analysis.evidence, complement(service.target)
    found = analysis.delivered(model, evidence.start, evidence.end)
    known_hours = found.up_hours + found.down_hours
    assumed = analysis.only_assumed(model)
    predicted = model.diagram.unavailability(*before.figures(model))
    steps = zip(pairwise(edges), found.hours_between(np.array(edges)).round(9).tolist(), strict=True)
    return {
        "target": service.target,
        "assumed": assumed,
        "meets_target": found.down_hours <= allowed * known_hours if known_hours and not assumed else None,
        **{key: getattr(found, key) for key in FIGURES},
        "error_budget_hours": allowed * (known_hours + found.planned_hours + found.unknown_hours),
        "error_budget_remaining": found.error_budget_remaining,
        "predicted": {
            "availability": 1 - predicted,
            "unavailability": predicted,
            "unavailability_interval": uncertainty(before, model, Question())["unavailability_interval"],
            "down_hours": predicted * known_hours if known_hours else None,
        },
        "outages": [_outage(evidence, outage, notes) for outage in found.outages],
        "elements_assumed_up": list(
            compress(model.diagram.elements, analysis.up_where_unknown[model.indices])
        ),
        "timeline": [
            {"from": format_time(start), "to": format_time(end)}
            | dict(zip(("unknown_hours", "up_hours", "down_hours", "planned_hours"), hours, strict=True))
            for (start, end), hours in steps
        ],
    }


def _outage(evidence: Evidence, outage: Outage, notes: dict[int, list[Correction]]) -> dict[str, Any]:
    entries = (entry for cause in outage.causes for entry in notes.get(cause, ()) if entry.kind != "false")
    return {
        **_stretch(outage.start, outage.end, entries),
        "planned": outage.planned,
        "causes": [evidence.names[cause] for cause in outage.causes],
    }


def _false_outages(
    evidence: Evidence, numbers: list[int], notes: dict[int, list[Correction]]
) -> list[dict[str, Any]]:
    """A reader who is given a corrected figure should be told of the correction."""
    spans, wanted = evidence.false_outages, set(numbers)
    starts, ends = (times.clip(evidence.start, evidence.end).tolist() for times in (spans.start, spans.end))
    return [
        {"element": evidence.names[number], **_stretch(start, end, notes.get(number, ()))}
        for start, end, number in sorted(set(zip(starts, ends, spans.element.tolist(), strict=True)))
        if start < end and number in wanted
    ]


def _stretch(start: float, end: float, entries: Iterable[Correction]) -> dict[str, Any]:
    texts = (entry.text for entry in entries if entry.start_ms / 1000 < end and entry.end_ms / 1000 > start)
    return {
        "from": format_time(start),
        "to": format_time(end),
        "duration_seconds": round(end - start, 3),
        "notes": list(dict.fromkeys(texts)),
    }
