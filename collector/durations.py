"""The grammar of durations, for configurations, flags and event files alike.

A duration is one or more terms, and a term is a number and a unit. Units are in lower case, so that `1M`
is never taken for a minute. A year has 365 days. There is no month, because months differ in length.
"""

import math
import re

_UNIT_NAMES = {
    0.001: "ms msec millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "m mm min mins minute minutes",
    3600.0: "h hh hr hrs hour hours",
    86_400.0: "d day days",
    604_800.0: "w week weeks",
    31_536_000.0: "y year years",
}
UNIT_SECONDS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}
_SHORT_UNITS = " ".join(names.split()[0] for names in _UNIT_NAMES.values())

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_BARE_NUMBER = re.compile(_NUMBER)
_TERM = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")

DURATION_PATTERN = rf"^({_NUMBER}\s*({'|'.join(UNIT_SECONDS)})\s*)+$"
"""The same grammar for a JSON Schema."""


def parse_duration(value: object) -> float:
    """Returns the seconds in `90s`, `1.5 hours` or `1h30m`, or raises ValueError."""
    text = str(value).strip()
    if _BARE_NUMBER.fullmatch(text):
        raise ValueError(f"{text} has no unit: write {text}s or {text}h (the units are {_SHORT_UNITS})")
    seconds, position = 0.0, 0
    while (term := _TERM.match(text, position)) and term[2] in UNIT_SECONDS:
        seconds += float(term[1]) * UNIT_SECONDS[term[2]]
        position = term.end()
    if not text or position < len(text) or not math.isfinite(seconds):
        raise ValueError(
            f"{text[:40]!r} is not a duration: write a number and a unit ({_SHORT_UNITS}), such as 4h"
        )
    return seconds
