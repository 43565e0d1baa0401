"""What services will deliver, what they delivered, and what their elements did."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from availd.analysis.estimate import estimates
from availd.analysis.events import event_rows
from availd.analysis.periods import month_period
from availd.analysis.predict import PredictionOptions, predictions
from availd.analysis.report import delivery_report
from availd.analysis.what_if import parse_what_if
from availd.app.feedback import SILENT
from availd.app.inputs import FileSource, Inputs, duration_hours
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.results.estimates import Estimates, LoggedEvent
from availd.results.predictions import Predictions
from availd.results.reports import Report


def predict(
    inputs: Inputs,
    *,
    services: Sequence[str] = (),
    down: Iterable[str] = (),
    settings: Iterable[str] = (),
    mission: str | None = None,
    cut_sets: int = 0,
    samples: int | None = None,
    compare: Config | None = None,
) -> Predictions:
    """`settings` read `NAME.mttr=1h`. With them, `down` or `compare`, the result has a `before`."""
    what_if = parse_what_if(inputs.config, down, settings)
    mission_hours = duration_hours("mission", mission) if mission else None
    options = PredictionOptions(what_if, samples, mission_hours, cut_sets)
    result = predictions(inputs.analyse(), options, services)
    if not compare:
        return result
    # Both are judged on the same history, so that only the change of configuration shows.
    earlier = dataclasses.replace(inputs, config=dataclasses.replace(compare, storage=inputs.config.storage))
    before = predictions(earlier.analyse(), options.as_baseline()).services
    return result.model_copy(
        update={"before": {name: each for name, each in before.items() if not services or name in services}}
    )


def estimate(inputs: Inputs, *, elements: Sequence[str] = (), rows: slice = slice(None)) -> Estimates:
    """For the named elements or all, and of those only `rows`."""
    analysis = inputs.analyse()
    numbers = analysis.evidence.numbers_of(elements) or range(analysis.evidence.listed)
    return estimates(analysis, numbers[rows])


def events(inputs: Inputs, *, elements: Sequence[str] = ()) -> Iterator[LoggedEvent]:
    evidence = inputs.analyse().evidence
    return event_rows(evidence, inputs.period.start, evidence.numbers_of(elements) or None)


def report(inputs: Inputs, *, services: Sequence[str] = (), month: str | None = None) -> Report:
    """`month` is `2026-01`, `this` or `last`, in place of the period."""
    period = inputs.period
    start, end = period.start, period.end
    if month:
        if start is not None or end is not None:
            raise InputError(
                f"Give either {parameter('month')}, or {parameter('from')} and {parameter('to')}."
            )
        start, end = month_period(month, period.zone, period.now)
    if (start or 0) > period.now:
        raise InputError("The period has not begun, so nothing has been delivered in it.")
    end = None if end is None else min(end, period.now)
    analysis = dataclasses.replace(inputs, period=period.between(start, end)).analyse()
    whole = analysis.evidence
    if isinstance(inputs.source, FileSource) and start is not None:
        # A list of outages is cut to the period as it is read. One with no rows has no period of its own.
        with suppress(InputError):
            uncut = dataclasses.replace(inputs, period=period.between(None, None), feedback=SILENT)
            whole = dataclasses.replace(uncut.analyse().evidence, end=whole.end)
    return delivery_report(analysis, whole, services, period.zone)
