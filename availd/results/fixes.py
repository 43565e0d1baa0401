"""The one change that would cut a service's downtime most, as commands, alerts and the page word it."""

from itertools import accumulate
from typing import NamedTuple

from availd.formats.text import YEAR, format_duration, format_share, in_words
from availd.results.predictions import (
    BEHIND,
    CONFIGURED,
    RECORD,
    CommonCause,
    Prediction,
    ServicePrediction,
)
from availd.results.rules import meets_target

_SWITCHOVER = " (switchover"
"""What follows a standby block's name in the name of its switchover, among a service's importances."""


class Fix(NamedTuple):
    weakness: str
    """A sentence that says what is wrong with the design. It has no figure that moves with each refresh."""
    remedy: str
    """A sentence that says what to do, and what that would gain."""

    @property
    def text(self) -> str:
        return f"{self.weakness} {self.remedy}"


def best_fix(service: Prediction) -> Fix | None:
    """None for a service that never fails, or whose diagram has not been solved and has no single point."""
    if not isinstance(service, ServicePrediction):
        if alone := service.single_points_of_failure:
            return Fix(f"It has no spare for {in_words(alone)}.", "Start by adding one.")
        return None
    if not service.unavailability:
        return None
    [(name, importance)] = service.most_critical(1)
    cause = next((each for each in service.common_causes if each.best_fix), None)
    share = cause.share if cause else importance.criticality
    if (unexplained := service.unexplained_share or 0) > share:
        suspects = [each.element for each in service.unexplained_candidates[:1]]
        hint = "".join(f", often while {each} is down" for each in suspects)
        weakness = f"{service.checked_by} fails when the diagram says that it should not{hint}."
        return Fix(weakness, _gain(service, "Ending those failures would", unexplained))
    if cause:
        action = "Moving one" if len(cause.elements) == 2 and _is_label(cause) else "Separating them"
        return Fix(cause_in_words(cause), _gain(service, f"{action} would", share))
    # Criticality is what would go if the element never failed, which no spare quite achieves.
    if _SWITCHOVER in name:
        weakness = f"Each switchover of {name.rpartition(_SWITCHOVER)[0]} interrupts it."
        return Fix(weakness, _gain(service, "A faster or surer one could at best", share))
    if name in service.single_points_of_failure:
        return _spares(service)
    weakness = f"{name} is down too often together with its spares."
    return Fix(weakness, _gain(service, "Another spare, or faster repairs, could at best", share))


def _spares(service: ServicePrediction) -> Fix:
    """The fewest single points of failure whose spares would meet the target, or else the worst one."""
    shares = {name: service.importance[name].criticality for name in service.single_points_of_failure}
    ranked = sorted(shares, key=lambda name: -shares[name])
    gains = list(accumulate(shares[name] for name in ranked))
    enough = (meets_target(service.unavailability * (1 - gain), service.target) for gain in gains)
    last = next((place for place, meets in enumerate(enough) if meets), 0)
    verb, action = ("have", "Adding one for each") if last else ("has", "Adding one")
    weakness = f"{in_words(ranked[: last + 1])} {verb} no spare."
    return Fix(weakness, _gain(service, f"{action} could at best", gains[last]))


def _is_label(cause: CommonCause) -> bool:
    return cause.shared not in (RECORD, CONFIGURED, BEHIND)


def cause_in_words(cause: CommonCause) -> str:
    values = in_words([repr(value) for value in cause.values])
    if len(cause.values) > 1 and _is_label(cause):
        return f"Its spares fail together where they share a {cause.shared}: {values}."
    names = in_words(cause.elements) if len(cause.elements) > 1 else "Its elements"
    return {
        RECORD: f"{names} have been failing together.",
        CONFIGURED: f"{names} have a configured common cause, and fail together.",
        BEHIND: f"{names} are behind {in_words(cause.values)}, and fail together.",
    }.get(cause.shared, f"{names} share the {cause.shared} {values}, and fail together.")


def _gain(service: ServicePrediction, action: str, share: float) -> str:
    """What ending this share of the service's downtime would do."""
    left = service.unavailability * max(1 - share, 0)
    before, after = (format_duration(each * YEAR) for each in (service.unavailability, left))
    if share > 0.999:
        change = f"end nearly all of its {before} of downtime a year"
    elif before == after:
        change = f"end {format_share(share)} of its downtime"
    else:
        change = f"cut downtime from {before} to {after} a year"
    if service.meets_target:
        return f"{action} {change}."
    verdict = "and meet the target" if meets_target(left, service.target) else "which still misses the target"
    return f"{action} {change}, {verdict}."
