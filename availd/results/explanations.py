"""Why a service's prediction differs from that of an earlier date."""

from typing import Literal

from availd.results.base import ForPeriod, Refused, Result

PartKind = Literal["design", "element", "common_cause", "planned_work", "unexplained"]


class ChangeShare(Result):
    kind: PartKind
    name: str
    change: float
    """What this part added to the unavailability. Negative for an improvement."""
    downtime_seconds_per_year: float
    detail: str


class Explanation(Result):
    unavailability_before: float
    unavailability: float
    parts: tuple[ChangeShare, ...]
    """The parts of the change, the largest first. They add up to the difference."""


class RefusedExplanation(Refused):
    in_place_of = Explanation


class Explanations(ForPeriod):
    services: dict[str, Explanation | RefusedExplanation]
