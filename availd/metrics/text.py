"""Prometheus's text format.

prometheus-client needs seconds to render the series of 50,000 elements, so their lines are written here.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

_INFINITIES = {"inf": "+Inf", "-inf": "-Inf"}


def quoted(value: str) -> str:
    return '"' + value.replace("\\", "\\\\").replace("\n", "\\n").replace('"', '\\"') + '"'


def element_label(name: str) -> str:
    return f"element={quoted(name)}"


def sample(name: str, labels: str, value: float | None) -> str:
    """One line, with the fewest digits that read back as the same value. None and NaN give no line."""
    if value is None or value != value:
        return ""
    digits = repr(float(value)).removesuffix(".0")
    digits = _INFINITIES.get(digits, digits)
    return f"availd_{name}{{{labels}}} {digits}\n" if labels else f"availd_{name} {digits}\n"


def alike_samples(name: str, values: Mapping[str, float | None]) -> str:
    """The lines for values by their labels. Most of the values are equal, and each is written out once."""
    around = {value: sample(name, "\0", value).split("\0") for value in set(values.values())}
    return "".join([labels.join(around[value]) for labels, value in values.items()])


def family(name: str, about: str, lines: Iterable[str] = ()) -> str:
    """A heading and its lines. A name that ends in `_total` is a counter's, and any other a gauge's."""
    kind = "counter" if name.endswith("_total") else "gauge"
    return f"# HELP availd_{name} {about}\n# TYPE availd_{name} {kind}\n{''.join(lines)}"


def samples(name: str, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """The lines for rows, each of which holds the labels' values and then the figure."""
    pairs = _pairs(*labels)
    return "".join(sample(name, pairs(*map(quoted, values)), last) for *values, last in rows)


@cache
def _pairs(*labels: str) -> Callable[..., str]:
    return ",".join(f"{label}={{{labels.index(label)}}}" for label in sorted(labels)).format


def gauge(name: str, about: str, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return family(name, about, [samples(name, labels, rows)])


def counter(name: str, about: str, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return gauge(f"{name}_total", about, labels, rows)
