"""What services will deliver, what they delivered, and what their elements did."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from availd.analysis.analysis import Analysis
from availd.analysis.elements.estimate import estimates
from availd.analysis.elements.events import event_rows
from availd.analysis.elements.groups import group_estimates
from availd.analysis.prediction.explain import explanations
from availd.analysis.prediction.predict import PredictionOptions, predictions
from availd.analysis.what_if import parse_what_if
from availd.app.inputs import Inputs, duration_hours
from availd.app.selection import chosen_services, grouped
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.text import format_time
from availd.results.estimates import Estimates, LoggedEvent
from availd.results.explanations import Explanations
from availd.results.predictions import Predictions


def predict(
    inputs: Inputs,
    *,
    services: Sequence[str] = (),
    labels: Sequence[str] = (),
    down: Iterable[str] = (),
    settings: Iterable[str] = (),
    mission: str | None = None,
    cut_sets: int = 0,
    samples: int | None = None,
    compare: Config | None = None,
    period_risks: bool = True,
) -> Predictions:
    """`settings` read `NAME.mttr=1h`. With them, `down` or `compare`, the result has a `before`."""
    if labels:
        known = {name: each.labels for name, each in inputs.config.services.items()}
        services = chosen_services(known, services, labels)
    what_if = parse_what_if(inputs.config, down, settings)
    mission_hours = duration_hours("mission", mission) if mission else None
    options = PredictionOptions(what_if, samples, mission_hours, cut_sets, period_risks=period_risks)
    track = partial(inputs.feedback.track, "Predicting")
    result = predictions(inputs.analyse().predictor, options, services, track)
    if not compare:
        return result
    # Both are judged on the same history, so that only the change of configuration shows.
    earlier = dataclasses.replace(inputs, config=dataclasses.replace(compare, storage=inputs.config.storage))
    before = predictions(earlier.analyse().predictor, options.as_baseline(), (), track).services
    return result.model_copy(
        update={"before": {name: each for name, each in before.items() if not services or name in services}}
    )


def why(
    inputs: Inputs, *, since: str = "30d", services: Sequence[str] = (), labels: Sequence[str] = ()
) -> Explanations:
    """How each prediction has changed `since` a time."""
    known = {name: each.labels for name, each in inputs.config.services.items()}
    names, time, now = (
        chosen_services(known, services, labels),
        inputs.period.time("since", since),
        inputs.analyse(),
    )
    if time > now.evidence.end:
        raise InputError(
            f"{parameter('since')} {format_time(time)} is after the history's end, "
            f"{format_time(now.evidence.end)}."
        )
    if now.evidence.whole_fleet:
        # No model of the whole fleet is kept of the earlier date, and that must not show as a change.
        now = Analysis(dataclasses.replace(now.evidence, whole_fleet=None), now.models)
    start = None if inputs.period.start is None else min(inputs.period.start, time)
    then = now.as_it_was(now.evidence.during(start, time))
    later = now if inputs.period.end is None else now.as_it_was(now.evidence)
    return explanations(later.predictor, then.predictor, names)


def estimate(
    inputs: Inputs, *, elements: Sequence[str] = (), rows: slice = slice(None), by: str | None = None
) -> Estimates:
    """For the named elements or all, and of those only `rows`. The groups `by` a label hold all the rows."""
    analysis = inputs.analyse()
    evidence = analysis.evidence
    numbers = evidence.numbers_of(elements) or range(evidence.listed)
    groups = None if by is None else grouped(inputs.config, by, "by", (evidence.names[at] for at in numbers))
    result = estimates(analysis.predictor, numbers[rows])
    return result.model_copy(update={"groups": groups and group_estimates(analysis.states, groups)})


def events(inputs: Inputs, *, elements: Sequence[str] = ()) -> Iterator[LoggedEvent]:
    evidence = inputs.analyse().evidence
    return event_rows(evidence, inputs.period.start, evidence.numbers_of(elements) or None)
