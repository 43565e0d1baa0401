"""How services did month by month, for the manager's page and the status page."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Literal

from availd.results.reports import Delivery, total_credit
from availd.results.rules import delivery_verdict

Tally = Literal["met", "missed", "open"]


def tally_of(service: Delivery) -> Tally:
    """`open` stands for a period that is undecided, unknown or not over."""
    verdict = delivery_verdict(service)
    return "missed" if verdict == "missed" else "met" if verdict.startswith("met") else "open"


@dataclass(frozen=True)
class Month:
    first_day: date
    services: dict[str, Delivery]
    """Those that existed in it. Empty for a month before the history begins."""

    @property
    def counts(self) -> Counter[Tally]:
        return Counter(map(tally_of, self.services.values()))

    @property
    def total_credit(self) -> float | None:
        return total_credit(self.services.values())
