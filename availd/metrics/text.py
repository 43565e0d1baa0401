"""Prometheus's text format, for the families that have a series for each element or service.

prometheus-client needs seconds to render those for 50,000 elements. Their lines are written here, and kept
until they change.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from prometheus_client.utils import floatToGoString
from pydantic_core import to_json

_LINES_A_PIECE = 2000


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


def gauge(name: str, about: str, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """What `families.gauge` renders to, at a quarter of the cost."""
    pairs = ",".join(f"{label}={{{labels.index(label)}}}" for label in sorted(labels))
    series = (f"availd_{name}" + (f"{{{{{pairs}}}}}" if labels else "")).format
    lines = [
        f"{series(*map(quoted, values))} {floatToGoString(figure)}\n"  # type: ignore[no-untyped-call]
        for *values, figure in rows
        if figure is not None
    ]
    return family(f"availd_{name}", about, lines)


def long_column(start: str, ends: Sequence[bytes], values: Sequence[float]) -> Iterator[bytes]:
    """A line for each value but NaN: the `start` of the series, the value's own end of it, and the value."""
    for first in range(0, len(values), _LINES_A_PIECE):
        piece = slice(first, first + _LINES_A_PIECE)
        # A JSON encoder writes floats several times as fast as Python does.
        numbers = to_json(list(values[piece])).replace(b".0,", b",").replace(b"Infinity", b"Inf")
        pairs = zip(ends[piece], numbers[1:-1].split(b","), strict=True)
        if lines := [end + number for end, number in pairs if number != b"NaN"]:
            yield start.encode() + f"\n{start}".encode().join(lines) + b"\n"
