"""The page's list of services: in groups, each with its last 90 days."""

from collections import Counter

from availd.analysis.analysis import Analysis
from availd.analysis.maintenance.occurrences import in_maintenance, is_planned, occurrences
from availd.formats.text import BEST_CLAIM, HOUR, complement
from availd.results.predictions import Predictions
from availd.results.rules import verdict
from availd.web.handlers.days import last_days
from availd.web.handlers.elements import page_states
from availd.web.handlers.work import window_row
from availd.web.http.query import Query
from availd.web.http.replies import Json
from availd.web.page.service_list import grouped
from availd.web.page.wording import summary

_MOST_WINDOWS = 3


def overview(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    config, evidence, now = analysis.config, analysis.evidence, analysis.evidence.end
    services = predicted.services
    verdicts = {name: verdict(figures) for name, figures in services.items()}

    def shortfall(name: str) -> float:
        """How many times its allowed downtime a service is predicted to have, at least."""
        figures = services[name]
        least = figures.unavailability or min(figures.unavailability_bounds or [0])
        return least / (complement(figures.target) or BEST_CLAIM)

    # Two digits, so that services do not change places with each refresh.
    weak = {
        name: float(f"{shortfall(name):.2g}") for name in services if services[name].meets_target is False
    }
    windows = occurrences(config, evidence.record.corrections, now, now + 24 * HOUR)
    maintained = in_maintenance(windows, now)
    days = last_days(analysis)

    def row(name: str) -> Json:
        figures = services[name]
        failed = () if figures.unexplained_now else figures.elements_down
        down = {each: analysis.states.partial_losses.get(each, 1.0) for each in failed}
        return summary(name, figures) | {
            "planned": is_planned(config.services[name].structure, down, maintained),
            "days": days(name),
        }

    return {
        **grouped(config, verdicts, query, row, weak),
        "element_counts": Counter(page_states(analysis, range(evidence.listed))),
        "windows": [window_row(each, now) for each in windows[:_MOST_WINDOWS]],
        "more_windows": max(len(windows) - _MOST_WINDOWS, 0),
    }
