"""The incidents of a period."""

import dataclasses
from collections.abc import Sequence

from availd.analysis.sla.incidents import incidents as incidents_of
from availd.app.inputs import FileSource, Inputs
from availd.app.selection import chosen_services
from availd.results.incidents import Incidents

_USUAL_SECONDS = 30 * 86_400


def incidents(
    inputs: Inputs, *, services: Sequence[str] = (), labels: Sequence[str] = (), reportable: bool = False
) -> Incidents:
    """By default those of the last 30 days, or of a whole file.

    Choosing services chooses incidents. Each is still told whole, so that its thresholds are judged rightly.
    """
    period = inputs.period
    if period.start is None and not isinstance(inputs.source, FileSource):
        start = min(period.end or period.now, period.now) - _USUAL_SECONDS
        inputs = dataclasses.replace(inputs, period=period.between(round(start), period.end))
    analysis = inputs.analyse()
    evidence = analysis.evidence
    everyone = [*inputs.config.services, *evidence.versions.retired_services]
    names = chosen_services({name: evidence.versions.labels(name) for name in everyone}, services, labels)
    chosen = set(names)
    later = {name: began for name in names if (began := evidence.versions.began(name)) >= evidence.end}
    found = (
        each
        for each in incidents_of(analysis.states, analysis.models, everyone, evidence.start, evidence.end)
        if not chosen.isdisjoint(each.services) and (each.reportable or not reportable)
    )
    return Incidents(start=evidence.start, end=evidence.end, incidents=tuple(found), begun_later=later)
