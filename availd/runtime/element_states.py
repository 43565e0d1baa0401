"""Each element's present state, as this process shows it."""

from collections.abc import Callable, Set
from functools import lru_cache


@lru_cache(256)
def _interned(state: str, reason: str) -> tuple[str, str]:
    return state, reason


class LiveStates:
    def __init__(self, on_change: Callable[[str], None]) -> None:
        """`on_change` is called with an element's name after anything of it has changed, or it has gone."""
        self.states: dict[str, tuple[str, str]] = {}
        """Each element's state and its reason."""
        self.losses: dict[str, float] = {}
        """The loss of each element that is only partly down."""
        self.failures: dict[str, int] = {}
        """Changes from up to down since this process started."""
        self._last_known: dict[str, str] = {}
        self._on_change = on_change

    def show_only(self, names: Set[str]) -> None:
        """Shows exactly these elements, and forgets all others."""
        for name in self.states.keys() - names:
            del self.states[name], self.failures[name]
            self._last_known.pop(name, None)
            self.losses.pop(name, None)
            self._on_change(name)
        self.show(names)

    def show(self, names: Set[str]) -> None:
        """Adds elements to those that are shown. A new one starts as unknown."""
        for name in names:
            if name not in self.states:
                self.states[name], self.failures[name] = ("unknown", "starting"), 0
                self._on_change(name)

    def change(self, name: str, state: str, reason: str, loss: float = 1.0) -> None:
        """Sets a state that this process observed. Unknown or shut time after up does not hide a failure."""
        if name in self.states:
            if state == "down" and self._last_known.get(name) == "up":
                self.raise_failures(name, self.failures[name] + 1)
            if state in ("up", "down"):
                self._last_known[name] = state
            self.set_state(name, state, reason, loss)

    def set_state(self, name: str, state: str, reason: str, loss: float = 1.0) -> None:
        if name in self.states and (self.states[name] != (state, reason) or self.losses.get(name, 1) != loss):
            self.losses.pop(name, None)
            if loss < 1:
                self.losses[name] = loss
            self.states[name] = _interned(state, reason)
            self._on_change(name)

    def loss(self, name: str) -> float | None:
        """The share of an element's work that fails now. None while its state is unknown."""
        state = self.states.get(name, ("unknown",))[0]
        return None if state == "unknown" else self.losses.get(name, float(state in ("down", "shut")))

    def raise_failures(self, name: str, count: int) -> None:
        if name in self.states and count > self.failures[name]:
            self.failures[name] = count
            self._on_change(name)
