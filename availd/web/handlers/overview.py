"""The page's list of services: by urgency, in groups, each with its last 90 days."""

from collections import Counter

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.maintenance.occurrences import in_maintenance, is_planned, occurrences
from availd.analysis.sla.delivery import assumed, designs
from availd.formats.text import HOUR, complement, format_availability, format_hours, format_time
from availd.results.predictions import Predictions, ServicePrediction
from availd.results.rules import verdict
from availd.web.handlers.work import window_row
from availd.web.http.query import Query
from availd.web.http.replies import Json
from availd.web.page.service_list import grouped
from availd.web.page.wording import summary
from estimator.history.delivered import delivered
from estimator.history.timeline import Spans

_DAYS = 90
_DAY = 24 * HOUR
_MOST_WINDOWS = 3


def overview(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    config, evidence, now = analysis.config, analysis.evidence, analysis.evidence.end
    services = predicted.services
    verdicts = {name: verdict(figures) for name, figures in services.items()}

    def urgency(name: str) -> float:
        found, figures = verdicts[name], services[name]
        # Only services in trouble are ranked by their figures, so that the others keep their places.
        if isinstance(figures, ServicePrediction) and found in ("at_risk", "below_target"):
            return -figures.forecast_unavailability / complement(figures.target)
        return 0

    windows = occurrences(config, evidence.record.corrections, now, now + _DAY)
    maintained = in_maintenance(windows, now)
    first_day = (now // _DAY - _DAYS + 1) * _DAY
    planned = evidence.planned_between(first_day, now + 1)

    def row(name: str) -> Json:
        figures = services[name]
        down = () if figures.unexplained_now else figures.elements_down
        return summary(name, figures) | {
            "planned": is_planned(config.services[name].structure, down, maintained),
            "days": _days(analysis, name, planned, first_day),
        }

    return {
        **grouped(config, verdicts, query, row, urgency),
        "element_counts": Counter(analysis.states.shown_states(range(evidence.listed))),
        "first_day": format_time(first_day),
        "windows": [window_row(each, now) for each in windows[:_MOST_WINDOWS]],
        "more_windows": max(len(windows) - _MOST_WINDOWS, 0),
    }


def _days(analysis: Analysis, name: str, planned: Spans, first_day: float) -> Json:
    """Days in UTC, as the contract counts them. Each is a state and a text."""
    now = analysis.evidence.end
    replayed = designs(analysis.states, analysis.models, name, first_day, now, terms=True)
    if assumed(analysis.states, replayed).wholly:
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
