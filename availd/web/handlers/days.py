"""A service's last 90 days, as the page draws them."""

from collections.abc import Callable

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.sla.delivery import assumed, designs
from availd.formats.text import format_availability, format_hours, format_time
from availd.web.http.replies import Json
from availd.web.page.wording import WELL_KNOWN
from estimator.history.delivered import Delivered, delivered
from estimator.history.maintenance import Maintenance
from estimator.units import DAY

_DAYS = 90


def last_days(analysis: Analysis) -> Callable[[str], Json]:
    """Gives the days of a service, by its name."""
    now = analysis.evidence.end
    first_day = (now // DAY - _DAYS + 1) * DAY
    planned = analysis.evidence.planned_between(first_day, now + 1)
    return lambda name: _days(analysis, name, planned, first_day)


def _days(analysis: Analysis, name: str, planned: Maintenance, first_day: float) -> Json:
    """Days in UTC, as the contract counts them. Each is a state and a text."""
    now = analysis.evidence.end
    shown: Json = {"first": format_time(first_day)}
    replayed = designs(analysis.states, analysis.models, name, first_day, now, terms=True)
    if assumed(analysis.states, replayed).wholly:
        return shown | {"delivered": "not observed", "steps": [["unknown", "not observed"]] * _DAYS}
    found = delivered(replayed, analysis.evidence.history, planned)
    steps: list[list[str]] = []
    edges = first_day + DAY * np.arange(_DAYS + 1)
    partial_hours = found.partial_hours_between(edges).round(7).tolist()
    for hours, partial in zip(found.hours_between(edges).round(7).tolist(), partial_hours, strict=True):
        spent = dict(zip(("unknown", "up", "down", "planned"), hours, strict=True))
        # The shortest outage shows, but a restart does not grey out a whole day.
        state = next((each for each in ("down", "planned") if spent[each]), max(spent, key=spent.__getitem__))
        text = ", ".join(
            f"{each} {format_hours(time)}" for each, time in spent.items() if time and each != "up"
        )
        is_early = first_day + DAY * (len(steps) + 1) <= replayed[0].start
        outside = ["outside", "before it began" if is_early else "outside its hours"]
        if partial:
            state = "partial" if partial == spent["down"] else state
            text += f" ({'all' if state == 'partial' else format_hours(partial)} from partial outages)"
        steps.append([state, text or "up"] if any(hours) else outside)
    return shown | {"delivered": _delivered(found), "steps": steps}


def _delivered(found: Delivered) -> str:
    """The availability, with the time that it rests on unless that is nearly all."""
    if not (known_hours := found.up_hours + found.down_hours):
        return "nothing is known"
    figure = format_availability(found.down_hours / known_hours)
    if known_hours >= WELL_KNOWN * (known_hours + found.unknown_hours):
        return figure
    length = f"{known_hours / 24:.0f} days" if known_hours >= 48 else format_hours(known_hours)
    return f"{figure} in the {length} known"
