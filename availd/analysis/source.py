"""Which history a question is about, and what-if changes to it. Imports no numpy."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from availd.config.model import Config
from availd.errors import InputError, suggestion
from availd.text import HOUR, parse_probability
from collector.settings import parse_positive_duration


@dataclass(frozen=True)
class Source:
    """By default the configuration's store, up to now. Times are seconds since the epoch."""

    events: Path | None = None
    start: float | None = None
    end: float | None = None
    timezone: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    all_elements: bool = False


@dataclass(frozen=True)
class WhatIf:
    down: frozenset[str] = frozenset()
    figures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By element: `mtbf` and `mttr` in hours, or `availability`, to replace the used figures."""

    def __bool__(self) -> bool:
        return bool(self.down or self.figures)


def parse_what_if(config: Config, down: Iterable[str] = (), settings: Iterable[str] = ()) -> WhatIf:
    """Each setting reads `NAME.mttr=1h`, where NAME is an element or else a type."""
    figures: dict[str, dict[str, float]] = {}
    for setting in settings:
        left, _, value = setting.rpartition("=")
        name, _, key = left.rpartition(".")
        if not name or key not in ("mtbf", "mttr", "availability"):
            raise InputError(
                f"--set {setting}: write NAME.mtbf=50000h, NAME.mttr=1h or NAME.availability=99.99%."
            )
        typed = [element.name for element in config.elements.values() if element.type == name]
        if name not in config.elements and not typed:
            raise InputError(
                f"--set {setting}: there is no element or type {name!r}.{suggestion(name, config.elements)}"
            )
        try:
            figure = (
                parse_probability(value) if key == "availability" else parse_positive_duration(value) / HOUR
            )
        except ValueError as error:
            raise InputError(f"--set {setting}: {error}.") from None
        if not 0 < figure < (1 if key == "availability" else math.inf):
            raise InputError(f"--set {setting}: an availability lies above 0% and below 100%.")
        for element in [name] if name in config.elements else typed:
            figures.setdefault(element, {})[key] = figure
    return WhatIf(frozenset(config.element(name).name for name in down), figures)
