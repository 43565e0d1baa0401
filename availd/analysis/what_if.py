"""Supposed changes to elements: down now, or with other figures."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from availd.config.model import Config
from availd.errors import blamed_on, parameter, suggestion
from availd.formats.text import HOUR, parse_probability
from collector.settings import parse_positive_duration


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
        with blamed_on(f"{parameter('set')} {setting}"):
            elements, key, figure = _parse_setting(config, setting)
        for element in elements:
            figures.setdefault(element, {})[key] = figure
    return WhatIf(frozenset(config.element(name).name for name in down), figures)


def _parse_setting(config: Config, setting: str) -> tuple[list[str], str, float]:
    left, _, value = setting.rpartition("=")
    name, _, key = left.rpartition(".")
    if not name or key not in ("mtbf", "mttr", "availability"):
        raise ValueError("write NAME.mtbf=50000h, NAME.mttr=1h or NAME.availability=99.99%")
    typed = [element.name for element in config.elements.values() if element.type == name]
    if name not in config.elements and not typed:
        raise ValueError(f"there is no element or type {name!r}.{suggestion(name, config.elements)}")
    figure = parse_probability(value) if key == "availability" else parse_positive_duration(value) / HOUR
    if not 0 < figure < (1 if key == "availability" else math.inf):
        raise ValueError("an availability lies above 0% and below 100%")
    return [name] if name in config.elements else typed, key, figure
