"""The geometry of a report's charts, in percent of the plot, which the template draws."""

import math
from collections import defaultdict
from dataclasses import dataclass

from availd.formats.text import HOUR
from availd.formats.times import parse_zone
from availd.report.wording import ShownService, local
from availd.results.reports import Expected, ServiceReport, TimelineStep

MOST_TIME_LABELS = 7
MOST_CAUSES = 6
_STEP_PATTERNS = {"hour": "%d %b %H:%M", "day": "%d %b", "week": "%d %b %Y", "month": "%b %Y", "year": "%Y"}


@dataclass(frozen=True)
class Step:
    left: float
    width: float
    label: str
    state: str
    """The worst state that the service had in this step."""
    figures: TimelineStep


@dataclass(frozen=True)
class Charts:
    steps: list[Step]
    labelled_steps: list[Step]
    gridlines: list[tuple[float, str]]
    downtime_points: str
    predicted_points: str
    """Empty where no prediction is drawn."""
    budget_y: float


def charts_of(service: ShownService, unit: str, predicted: Expected | None = None) -> Charts:
    def x(time: float) -> float:
        return round(100 * (time - service.start) / (service.end - service.start), 3)

    pattern, zone = _STEP_PATTERNS[unit], parse_zone(service.timezone)
    steps = [
        Step(
            x(step.start),
            x(step.end) - x(step.start),
            local(step.start, zone, pattern),
            _worst(step),
            step,
        )
        for step in service.timeline
    ]
    predicted = predicted or Expected()
    highest = max(service.down_hours, service.error_budget_hours, predicted.down_hours or 0)
    top_hours, gridlines = _axis(highest * HOUR)

    def y(hours: float) -> float:
        return round(100 - 100 * hours / top_hours, 3)

    total, downtime = 0.0, ["0,100"]
    for outage in service.outages:
        if not outage.planned:
            hours = outage.duration_seconds / HOUR
            downtime += [f"{x(outage.start)},{y(total)}", f"{x(outage.end)},{y(total + hours)}"]
            total += hours
    downtime.append(f"100,{y(total)}")
    total, expected = 0.0, ["0,100"]
    for step in service.timeline:
        total += (predicted.unavailability or 0) * step.known_hours
        expected.append(f"{x(step.end)},{y(total)}")
    return Charts(
        steps=steps,
        labelled_steps=[
            step for step in steps[:: math.ceil(len(steps) / MOST_TIME_LABELS)] if step.left < 92
        ],
        gridlines=gridlines,
        downtime_points=" ".join(downtime),
        predicted_points="" if predicted.unavailability is None else " ".join(expected),
        budget_y=y(service.error_budget_hours),
    )


def causes_of(service: ServiceReport) -> list[tuple[str, float, float]]:
    """Each cause of unplanned downtime, its hours, and the width of its bar."""
    causes: dict[str, float] = defaultdict(float)
    for outage in service.outages:
        if not outage.planned:
            causes[" + ".join(sorted(outage.causes))] += outage.duration_seconds / HOUR
    ranked = sorted(causes.items(), key=lambda item: -item[1])
    if len(ranked) > MOST_CAUSES + 1:
        rest = ranked[MOST_CAUSES:]
        ranked[MOST_CAUSES:] = [(f"{len(rest)} other causes", sum(hours for _, hours in rest))]
    longest = max((hours for _, hours in ranked), default=0) or 1
    return [(name, hours, round(100 * hours / longest, 1)) for name, hours in ranked]


def _worst(step: TimelineStep) -> str:
    hours = {
        "down": round(step.down_hours - step.partial_hours, 8),
        "partial": step.partial_hours,
        "planned": step.planned_hours,
        "unknown": step.unknown_hours,
    }
    return next((state for state in hours if hours[state]), "up" if step.up_hours else "outside")


def _axis(highest_seconds: float) -> tuple[float, list[tuple[float, str]]]:
    """The top of the axis in hours, and its gridlines."""
    unit, size = time_unit(highest_seconds)
    ticks = round_ticks(max(1.05 * highest_seconds / size, 0.01))
    return ticks[-1] * size / HOUR, [(100 - 100 * tick / ticks[-1], f"{tick:,g} {unit}") for tick in ticks]


def time_unit(highest_seconds: float) -> tuple[str, float]:
    """The unit that fits an axis, and its seconds."""
    return ("h", HOUR) if highest_seconds > 3 * HOUR else ("min", 60) if highest_seconds > 180 else ("s", 1)


def round_ticks(highest: float) -> list[float]:
    """Three to six round numbers, from 0 to `highest` or just beyond."""
    power = 10 ** math.floor(math.log10(highest / 5))
    spacing = next(power * factor for factor in (1, 2, 5, 10) if highest / (power * factor) <= 5)
    return [line * spacing for line in range(math.ceil(highest / spacing) + 1)]
