"""What a benchmark reports: figures, each against its limit if it has one."""

from dataclasses import dataclass

TURNS = 3


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str = ""
    limit: float | None = None
    peer: tuple[str, float] | None = None
    """A name, and its figure in the same unit. With a peer, `limit` is for the ratio to that figure."""

    @property
    def met(self) -> bool:
        return self.limit is None or (self.value / self.peer[1] if self.peer else self.value) <= self.limit

    def __str__(self) -> str:
        text = f"{self.what}: {self._amount(self.value)}"
        if self.peer:
            text += f", {self.peer[0]} {self._amount(self.peer[1])}, ratio {self.value / self.peer[1]:.2g}"
        if self.limit is None:
            return text
        if self.peer:
            text += f" (at most {self.limit:.3g})"
        elif self.limit:
            text += f" (at most {self._amount(self.limit)}), ratio {self.value / self.limit:.2g}"
        return f"{text}: {'met' if self.met else 'NOT MET'}"

    def _amount(self, value: float) -> str:
        return f"{value:,.0f} {self.unit}".strip() if value >= 100 else f"{value:.3g} {self.unit}".strip()


def middle_first(
    what: str, unit: str, limit: float, peer: str, turns: list[tuple[float, float]]
) -> list[Figure]:
    """Of turns with a peer: the one with the middle ratio, and the others. Machines change speed."""
    others = sorted(turns, key=lambda turn: turn[0] / turn[1])
    ours, theirs = others.pop(len(others) // 2)
    return [
        Figure(what, ours, unit, limit, (peer, theirs)),
        *(Figure("In another turn", turn[0], unit, peer=(peer, turn[1])) for turn in others),
    ]


@dataclass(frozen=True)
class NotMeasured:
    what: str
    fix: str
    met = False

    def __str__(self) -> str:
        return f"{self.what}: NOT MEASURED: {self.fix}"


@dataclass(frozen=True)
class Scale:
    """Shrinks the loads and the waits. The limits mean something only at full scale."""

    size: float = 1.0
    time: float = 1.0

    def count(self, full: int) -> int:
        return max(round(full * self.size), 1)

    def seconds(self, full: float) -> float:
        return full * self.time
