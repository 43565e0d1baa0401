"""Each element's present state, as lines that change only when it does."""

from collections.abc import Iterable
from typing import Any

from availd.config.model import Element
from availd.metrics.parts import Part
from availd.metrics.text import element_label, family, quoted
from availd.pacing import paced

_ABOUT = {
    "up": "1 while the element is up, 0 while it is down or shut. Absent while it is unknown.",
    "shut": "1 while the element is administratively shut.",
    "unknown": "1 while the element's state is unknown, with the reason.",
    "assumed_up": "1 for an element with no probe that is taken as up.",
    "failures_total": "Changes from up to down since this process started.",
}


def info_text(elements: Iterable[Element]) -> bytes:
    lines = (
        f"availd_element_info{{{element_label(element.name)},type={quoted(element.type or '')},"
        f"probe={quoted(element.probe or 'none')}"
        + "".join(f",label_{key}={quoted(value)}" for key, value in element.labels.items())
        + "} 1\n"
        for element in paced(elements)
    )
    return family("availd_element_info", "The element's type, probe and labels.", lines).encode()


class StateBoard:
    def __init__(self) -> None:
        self.labels: dict[str, str] = {}
        self.states: dict[str, tuple[str, str]] = {}
        """Each element's state and its reason."""
        self._last_known: dict[str, str] = {}
        self._failures: dict[str, int] = {}
        self._text: Part | None = None
        self._lines: dict[str, dict[str, str]] = {name: {} for name in _ABOUT}

    def show_only(self, names: frozenset[str]) -> None:
        """Elements that are new start as unknown. The series of the others go."""
        self._text = None
        tables: list[dict[str, Any]] = [self.labels, self.states, self._last_known, self._failures]
        tables += self._lines.values()
        for name in [name for name in self.labels if name not in names]:
            for table in tables:
                table.pop(name, None)
        for name in names:
            if name not in self.labels:
                self.labels[name] = element_label(name)
                self.set_state(name, "unknown", "starting")
                self.raise_failures(name, 0)

    def change(self, name: str, state: str, reason: str) -> None:
        """A state that this process observed. Unknown or shut time after up does not hide a failure."""
        if name in self.labels:
            if state == "down" and self._last_known.get(name) == "up":
                self.raise_failures(name, self._failures[name] + 1)
            if state in ("up", "down"):
                self._last_known[name] = state
            self.set_state(name, state, reason)

    def set_state(self, name: str, state: str, reason: str) -> None:
        if name not in self.labels or self.states.get(name) == (state, reason):
            return
        self.states[name] = state, reason
        for kind in ("up", "shut", "unknown", "assumed_up"):
            self._lines[kind].pop(name, None)
        if state == "unknown":
            self._write("unknown", name, 1, f",reason={quoted(reason)}")
        elif state == "assumed":
            self._write("assumed_up", name, 1)
        else:
            self._write("up", name, int(state == "up"))
            if state == "shut":
                self._write("shut", name, 1)

    def raise_failures(self, name: str, count: int) -> None:
        if name in self.labels and count > self._failures.get(name, -1):
            self._failures[name] = count
            self._write("failures_total", name, count)

    def _write(self, kind: str, name: str, value: int, more: str = "") -> None:
        self._text = None
        self._lines[kind][name] = f"availd_element_{kind}{{{self.labels[name]}{more}}} {value}\n"

    def text(self) -> Part:
        self._text = self._text or Part(self._joined())
        return self._text

    def _joined(self) -> bytes:
        return "".join(
            family(
                f"availd_element_{kind}",
                about,
                self._lines[kind].values(),
                "counter" if kind.endswith("_total") else "gauge",
            )
            for kind, about in _ABOUT.items()
        ).encode()
