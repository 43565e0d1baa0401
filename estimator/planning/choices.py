"""What can be bought for an element."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

Picks: TypeAlias = dict[str, int]
"""The position of the choice made for each element. One that is left out stays as it is."""


class Charge(NamedTuple):
    """A price that is paid once, however many elements take a choice that carries it."""

    owner: str
    option: str
    price: float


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
    together: float = 0.0
    """The share of time in which a common cause has all the copies down."""
    labels: tuple[tuple[str, str], ...] = ()
    """The labels that it changes, with their new values."""
    charge: Charge | None = None

    def as_one_element(self) -> tuple[float, float]:
        """The MTBF and MTTR of an element that is down as much, and as often, as all the copies together."""
        if self.copies == 1:
            return self.mtbf_hours, self.mttr_hours
        mttr = self.mttr_hours / self.copies
        log_odds = self.copies * math.log1p(self.mtbf_hours / self.mttr_hours)
        mtbf = mttr * math.expm1(log_odds) if log_odds < 600 else math.inf
        if not self.together:
            return mtbf, mttr
        down = min(mttr / (mtbf + mttr) + self.together, 1 - 1e-9)
        cycle = 1 / (1 / (mtbf + mttr) + self.together / self.mttr_hours)
        return cycle * (1 - down), cycle * down


@dataclass(frozen=True)
class Catalogue:
    """Each element's choices. The first is the element as it is, and wins a tie.

    An element that `ties` maps to another always takes the choice in the same position as that one.
    """

    choices: Mapping[str, Sequence[Choice]]
    ties: Mapping[str, str] = field(default_factory=dict)

    def decisions(self, elements: Iterable[str]) -> list[list[str]]:
        """The elements that have options, with those that are decided together in one list."""
        together = defaultdict(list)
        for name in elements:
            if len(self.choices[name]) > 1:
                together[self.ties.get(name, name)].append(name)
        return list(together.values())

    def sizes(self, elements: Iterable[str]) -> list[int]:
        """How many choices each of their decisions has."""
        return [len(self.choices[names[0]]) for names in self.decisions(elements)]

    def chosen(self, elements: Iterable[str], picks: Picks) -> tuple[Choice, ...]:
        return tuple(self.choices[name][picks.get(name, 0)] for name in elements)

    def charges(self, picks: Picks) -> set[Charge]:
        return {charge for name, at in picks.items() if (charge := self.choices[name][at].charge)}

    def extra_cost(self, picks: Picks) -> float:
        """What a plan costs beyond the elements as they are, rounded as `money` rounds."""
        each = [self.choices[name][at].cost - self.choices[name][0].cost for name, at in picks.items()]
        return round(math.fsum([*each, *(charge.price for charge in self.charges(picks))]), 6) + 0.0

    def options(self, picks: Picks) -> dict[str, str]:
        """The option of each element that changes."""
        chosen = zip(self.choices, self.chosen(self.choices, picks), strict=True)
        return {name: choice.option for name, choice in chosen if choice.option is not None}
