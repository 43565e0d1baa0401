"""Prometheus's text format, for the families that have a series for each element.

prometheus-client needs seconds to render those for 50,000 elements. Their lines are written here, and kept
until they change.
"""

from collections.abc import Iterable


def quoted(value: str) -> str:
    return '"' + value.replace("\\", "\\\\").replace("\n", "\\n").replace('"', '\\"') + '"'


def element_label(name: str) -> str:
    return f"element={quoted(name)}"


def family(name: str, about: str, lines: Iterable[str], kind: str = "gauge") -> str:
    return f"# HELP {name} {about}\n# TYPE {name} {kind}\n{''.join(lines)}"


def samples(name: str, about: str, values: Iterable[tuple[str, float]], kind: str = "gauge") -> str:
    """A family from pairs of labels and value. A NaN is a figure that does not exist, and has no series."""
    lines = [f"{name}{{{labels}}} {value:.9g}\n" for labels, value in values if value == value]
    return family(name, about, lines, kind)
