"""The Python interface. Each function returns what its command prints with `--json`, as plain dicts."""

import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from availd.app import queries
from availd.app.inputs import FileSource, Inputs, Period
from availd.config.model import Config
from availd.errors import InputError, parameters_spelt

_ARGUMENTS = {"from": "start", "to": "end", "set": "figures"}


def _argument(name: str) -> str:
    return _ARGUMENTS.get(name, name)


@parameters_spelt(_argument)
def estimate(
    config: Config | None = None,
    *,
    events: str | os.PathLike[str] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Each element's MTBF and MTTR, from the configuration's store or from an `events` file.

    A time with no zone is in `timezone`, or else UTC.
    """
    if config is None and events is None:
        raise InputError("Give a configuration, an events file, or both.")
    source = None if events is None else FileSource(Path(events), date_order, encoding)
    return queries.estimate(Inputs(config or Config(), Period.parse(start, end, timezone), source)).as_json()


@parameters_spelt(_argument)
def predict(
    config: Config,
    *,
    events: str | os.PathLike[str] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    down: Iterable[str] = (),
    figures: Mapping[str, str] | None = None,
    mission: str | None = None,
    samples: int | None = None,
    cut_sets: int = 0,
) -> dict[str, Any]:
    """Each service's availability. `figures` replaces used figures, as in `{"power.mttr": "1h"}`."""
    source = None if events is None else FileSource(Path(events), date_order, encoding)
    return queries.predict(
        Inputs(config, Period.parse(start, end, timezone), source),
        down=[down] if isinstance(down, str) else down,
        settings=[f"{key}={value}" for key, value in (figures or {}).items()],
        mission=mission,
        samples=samples,
        cut_sets=cut_sets,
    ).as_json()
