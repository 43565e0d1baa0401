"""The Python interface. Each function returns what its command prints with `--json`, as plain dicts."""

import logging
import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from availd.app import queries
from availd.app.feedback import Feedback
from availd.app.inputs import FileSource, Inputs, Period
from availd.config.model import Config
from availd.errors import InputError, parameters_spelt
from availd.imports.hints import Hints

Pairs = Mapping[Any, str] | Iterable[str] | str
"""`{"end": "Restored"}`, or as on the command line: `["end=Restored"]`."""

_ARGUMENTS = {"from": "start", "to": "end", "set": "figures"}


def _argument(name: str) -> str:
    return _ARGUMENTS.get(name, name)


class _Logged(Feedback):
    def warn(self, message: str) -> None:
        logging.getLogger("availd").warning("%s", message)


def _texts(given: Pairs) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{key}={value}" for key, value in given.items()]
    return [given] if isinstance(given, str) else list(given)


def _source(
    events: str | os.PathLike[str] | None,
    date_order: str | None,
    encoding: str | None,
    all_elements: bool,
    as_element: str | None,
    *hints: Pairs,
) -> FileSource | None:
    if events is not None:
        columns, where, states = map(_texts, hints)
        parsed = Hints.parse(columns, where, states, as_element)
        return FileSource(Path(events), date_order, encoding, all_elements, parsed)
    if any(hints) or as_element:
        raise InputError("column, where, state and as_element apply to an events file, and none is given.")
    return None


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
    all_elements: bool = False,
    column: Pairs = (),
    where: Pairs = (),
    state: Pairs = (),
    as_element: str | None = None,
    by: str | None = None,
) -> dict[str, Any]:
    """Each element's MTBF and MTTR, from the configuration's store or from an `events` file.

    A time with no zone is in `timezone`, or else UTC. `by` adds the `groups` of a label, or of `type`.
    """
    if config is None and events is None:
        raise InputError("Give a configuration, an events file, or both.")
    source = _source(events, date_order, encoding, all_elements, as_element, column, where, state)
    period = Period.parse(start, end, timezone)
    return queries.estimate(Inputs(config or Config(), period, source, _Logged()), by=by).as_json()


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
    all_elements: bool = False,
    column: Pairs = (),
    where: Pairs = (),
    state: Pairs = (),
    as_element: str | None = None,
    down: Iterable[str] = (),
    figures: Mapping[str, str] | None = None,
    mission: str | None = None,
    samples: int | None = None,
    cut_sets: int = 0,
) -> dict[str, Any]:
    """Each service's availability. `figures` replaces used figures, as in `{"power.mttr": "1h"}`."""
    source = _source(events, date_order, encoding, all_elements, as_element, column, where, state)
    return queries.predict(
        Inputs(config, Period.parse(start, end, timezone), source, _Logged()),
        down=[down] if isinstance(down, str) else down,
        settings=[f"{key}={value}" for key, value in (figures or {}).items()],
        mission=mission,
        samples=samples,
        cut_sets=cut_sets,
    ).as_json()


@parameters_spelt(_argument)
def sla_report(
    config: Config,
    *,
    month: str | None = None,
    quarter: str | None = None,
    year: str | None = None,
    services: Iterable[str] = (),
    label: Pairs = (),
    audience: str = "internal",
    current_design: bool = False,
    events: str | os.PathLike[str] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    all_elements: bool = False,
    column: Pairs = (),
    where: Pairs = (),
    state: Pairs = (),
    as_element: str | None = None,
) -> dict[str, Any]:
    """What each service delivered, as `availd report`. `audience="customer"` gives one customer's report."""
    from availd.app.report_scope import Choice, ReportScope
    from availd.app.reports import report_for

    source = _source(events, date_order, encoding, all_elements, as_element, column, where, state)
    inputs = Inputs(config, Period.parse(start, end, timezone), source, _Logged())
    choice = Choice(_texts(services), _texts(label), month, quarter, year, current_design)
    return report_for(audience, ReportScope(inputs, choice)).as_json()
