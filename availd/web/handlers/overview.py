"""The page's list of services: by urgency, in groups, each with its last 90 days."""

from collections import Counter

import numpy as np

from availd.analysis.delivery import assumed, designs
from availd.analysis.figures import Analysis
from availd.analysis.occurrences import in_maintenance, is_planned, occurrences
from availd.results.predictions import Predictions, ServicePrediction
from availd.results.rules import VERDICTS, verdict
from availd.text import HOUR, complement, format_availability, format_hours, format_time
from availd.web.handlers.wording import summary, terms
from availd.web.handlers.work import window_row
from availd.web.query import Query
from availd.web.replies import Json
from estimator.history.delivered import delivered
from estimator.history.timeline import Spans

_PAGE_SIZE = 50
_DAYS = 90
_DAY = 24 * HOUR
_MOST_WINDOWS = 3
_UNGROUPED = "-"


def overview(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    query.allow("search", "verdict", "page", "group")
    config, evidence, now = analysis.config, analysis.evidence, analysis.evidence.end
    services, words, wanted = predicted.services, query.words(), query.choice("verdict", VERDICTS)
    verdicts = {name: verdict(figures) for name, figures in services.items()}
    labels = sorted({key for service in config.services.values() for key in service.labels})
    asked = query.one("group") or "customer"
    label = asked if asked in labels else _UNGROUPED

    def urgency(name: str) -> tuple[int, float]:
        found, figures = verdicts[name], services[name]
        # Only services in trouble are ranked by their figures, so that the others keep their places.
        if isinstance(figures, ServicePrediction) and found in ("at_risk", "below_target"):
            return VERDICTS.index(found), -figures.forecast_unavailability / complement(figures.target)
        return VERDICTS.index(found), 0

    def matches(name: str) -> bool:
        text = " ".join([name, *map("=".join, config.services[name].labels.items())]).casefold()
        return wanted in (None, verdicts[name]) and all(word in text for word in words)

    # A group takes the place of its most urgent service.
    groups: dict[str | None, list[str]] = {}
    for name in filter(matches, sorted(services, key=urgency)):
        groups.setdefault(config.services[name].labels.get(label), []).append(name)
    found = [name for members in groups.values() for name in members]
    rows, paging = query.page(found, _PAGE_SIZE)
    shown = set(found[rows])
    windows = occurrences(config, evidence.record.corrections, now, now + _DAY)
    maintained = in_maintenance(windows, now)
    first_day = (now // _DAY - _DAYS + 1) * _DAY
    planned = evidence.planned_between(first_day, now + 1)

    def row(name: str) -> Json:
        figures = services[name]
        down: tuple[str, ...] = ()
        if isinstance(figures, ServicePrediction) and not figures.unexplained_now:
            down = figures.elements_down
        return summary(name, figures) | {
            "planned": is_planned(config.services[name].structure, down, maintained),
            "days": _days(analysis, name, planned, first_day),
        }

    return {
        **paging,
        **terms(predicted),
        "counts": dict.fromkeys(VERDICTS, 0) | Counter(verdicts.values()),
        "element_counts": Counter(analysis.shown_states(range(evidence.listed))),
        "labels": labels,
        "group": label,
        "first_day": format_time(first_day),
        "windows": [window_row(each, now) for each in windows[:_MOST_WINDOWS]],
        "more_windows": max(len(windows) - _MOST_WINDOWS, 0),
        "groups": [
            {
                "value": value,
                "counts": Counter(verdicts[name] for name in members),
                "services": [row(name) for name in members if name in shown],
            }
            for value, members in groups.items()
            if not shown.isdisjoint(members)
        ],
    }


def _days(analysis: Analysis, name: str, planned: Spans, first_day: float) -> Json:
    """Days in UTC, as the contract counts them. Each is a state and a text."""
    now = analysis.evidence.end
    replayed = designs(analysis, name, first_day, now, terms=True)
    if assumed(analysis, replayed).wholly:
        return {"delivered": "not observed", "steps": [["unknown", "not observed"]] * _DAYS}
    found = delivered(replayed, analysis.evidence.history, planned)
    steps = []
    for hours in found.hours_between(first_day + _DAY * np.arange(_DAYS + 1)).round(7).tolist():
        spent = dict(zip(("unknown", "up", "down", "planned"), hours, strict=True))
        # The shortest outage shows, but a restart does not grey out a whole day.
        state = next((each for each in ("down", "planned") if spent[each]), max(spent, key=spent.__getitem__))
        text = ", ".join(
            f"{each} {format_hours(time)}" for each, time in spent.items() if time and each != "up"
        )
        steps.append([state, text or "up"] if any(hours) else ["outside", "outside its hours"])
    known_hours = found.up_hours + found.down_hours
    return {
        "delivered": format_availability(found.down_hours / known_hours if known_hours else None),
        "steps": steps,
    }
