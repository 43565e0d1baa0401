"""What can be bought for an element."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Choice:
    """`copies` run in hot parallel and are repaired independently. The figures are those of one copy.

    `option` is None for the element as it is.
    """

    option: str | None
    cost: float
    mtbf_hours: float
    mttr_hours: float
    copies: int = 1

    def as_one_element(self) -> tuple[float, float]:
        """The MTBF and MTTR of an element that is down as much, and as often, as all the copies together."""
        if self.copies == 1:
            return self.mtbf_hours, self.mttr_hours
        mttr = self.mttr_hours / self.copies
        log_odds = self.copies * math.log1p(self.mtbf_hours / self.mttr_hours)
        return mttr * math.expm1(log_odds) if log_odds < 600 else math.inf, mttr


Catalogue: TypeAlias = Mapping[str, Sequence[Choice]]
"""Each element's choices. The first is the element as it is, and wins a tie."""

Picks: TypeAlias = dict[str, int]
"""The position of the choice made for each element."""
