"""The Python interface. Each function returns what its command prints with `--json`."""

import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from availd.analysis.estimate import estimates
from availd.analysis.figures import analyse
from availd.analysis.predict import Question, predictions
from availd.analysis.source import Source, parse_what_if
from availd.config.model import Config
from availd.errors import InputError, blamed_on
from availd.text import HOUR, parse_time
from collector.settings import parse_positive_duration


def estimate(
    config: Config | None = None,
    *,
    events: str | os.PathLike[str] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
) -> dict[str, Any]:
    """Each element's MTBF and MTTR, from the configuration's store or from an `events` file.

    A time with no zone is in UTC.
    """
    if config is None and events is None:
        raise InputError("Give a configuration, an events file, or both.")
    return estimates(analyse(config or Config(), _source(events, start, end)))


def predict(
    config: Config,
    *,
    events: str | os.PathLike[str] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    down: Iterable[str] = (),
    figures: Mapping[str, str] | None = None,
    mission: str | None = None,
    samples: int | None = None,
    cut_sets: int = 0,
) -> dict[str, Any]:
    """Each service's availability. `figures` replaces used figures, as in `{"power.mttr": "1h"}`."""
    settings = [f"{key}={value}" for key, value in (figures or {}).items()]
    what_if = parse_what_if(config, [down] if isinstance(down, str) else down, settings)
    with blamed_on("mission"):
        mission_hours = parse_positive_duration(mission) / HOUR if mission else None
    question = Question(what_if, samples, mission_hours, cut_sets)
    return predictions(analyse(config, _source(events, start, end)), question)


def _source(
    events: str | os.PathLike[str] | None, start: datetime | str | None, end: datetime | str | None
) -> Source:
    with blamed_on("start or end"):
        first, last = (None if time is None else parse_time(time) for time in (start, end))
    return Source(None if events is None else Path(events), first, last)
