"""Each element's present state, as lines that change only when it does."""

from collections.abc import Iterable

from availd.config.model import Element
from availd.metrics.parts import Part
from availd.metrics.text import element_label, family, quoted
from availd.pacing import paced
from availd.runtime.states import LiveStates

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


def maintenance_text(names: Iterable[str]) -> bytes:
    lines = (f"availd_element_maintenance{{{element_label(name)}}} 1\n" for name in paced(names))
    return family("availd_element_maintenance", "1 while the element is in a window.", lines).encode()


class StateLines:
    def __init__(self) -> None:
        self.labels: dict[str, str] = {}
        self._text: Part | None = None
        self._lines: dict[str, dict[str, str]] = {name: {} for name in _ABOUT}

    def update(self, name: str, live: LiveStates, *, exported: bool = True) -> None:
        self._text = None
        for lines in self._lines.values():
            lines.pop(name, None)
        if name not in live.states or not exported:
            self.labels.pop(name, None)
            return
        if name not in self.labels:
            self.labels[name] = element_label(name)
        state, reason = live.states[name]
        self._write("failures_total", name, live.failures[name])
        if state == "unknown":
            self._write("unknown", name, 1, f",reason={quoted(reason)}")
        elif state == "assumed":
            self._write("assumed_up", name, 1)
        else:
            self._write("up", name, int(state == "up"))
            if state == "shut":
                self._write("shut", name, 1)

    def _write(self, kind: str, name: str, value: int, more: str = "") -> None:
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
