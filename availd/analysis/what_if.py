"""Supposed changes to elements: down now, with other figures, or with other labels."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from availd.config.model import Config
from availd.errors import blamed_on, parameter, suggestion
from availd.formats.text import HOUR, parse_probability
from collector.settings import parse_positive_duration

_MOVE = re.compile(r"(.+)\.labels\.(\w+)=(.*)")


@dataclass(frozen=True)
class WhatIf:
    down: frozenset[str] = frozenset()
    figures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By element: `mtbf` and `mttr` in hours, or `availability`, to replace the used figures."""
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By element: the new values of labels, as if it were moved to another site or duct from now on."""

    def __bool__(self) -> bool:
        return bool(self.down or self.figures or self.labels)


def parse_what_if(config: Config, down: Iterable[str] = (), settings: Iterable[str] = ()) -> WhatIf:
    """Each setting reads `NAME.mttr=1h` or `NAME.labels.duct=east`. NAME is an element, or else a type."""
    figures: dict[str, dict[str, float]] = {}
    labels: dict[str, dict[str, str]] = {}
    for setting in settings:
        with blamed_on(f"{parameter('set')} {setting}"):
            if move := _MOVE.fullmatch(setting):
                name, key, value = move.groups()
                known = {label for element in config.elements.values() for label in element.labels}
                if key not in known:
                    raise ValueError(f"no element has the label {key!r}.{suggestion(key, known)}")
                for element in _elements(config, name):
                    labels.setdefault(element, {})[key] = value
            else:
                elements, key, figure = _parse_figure(config, setting)
                for element in elements:
                    figures.setdefault(element, {})[key] = figure
    return WhatIf(frozenset(config.element(name).name for name in down), figures, labels)


def _parse_figure(config: Config, setting: str) -> tuple[list[str], str, float]:
    left, _, value = setting.rpartition("=")
    name, _, key = left.rpartition(".")
    if not name or key not in ("mtbf", "mttr", "availability"):
        raise ValueError(
            "write NAME.mtbf=50000h, NAME.mttr=1h, NAME.availability=99.99% or NAME.labels.duct=east"
        )
    elements = _elements(config, name)
    figure = parse_probability(value) if key == "availability" else parse_positive_duration(value) / HOUR
    if not 0 < figure < (1 if key == "availability" else math.inf):
        raise ValueError("an availability lies above 0% and below 100%")
    return elements, key, figure


def _elements(config: Config, name: str) -> list[str]:
    if name in config.elements:
        return [name]
    if typed := [element.name for element in config.elements.values() if element.type == name]:
        return typed
    raise ValueError(f"there is no element or type {name!r}.{suggestion(name, config.elements)}")
