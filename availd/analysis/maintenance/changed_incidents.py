"""What booking or withdrawing a window would do to the incidents of the past."""

from collections.abc import Sequence
from dataclasses import replace

from availd.analysis.analysis import Analysis
from availd.analysis.element_states import ElementStates
from availd.analysis.sla.incidents import incidents
from availd.results.incidents import Incident
from availd.results.work import ChangedIncident
from availd.store.records import Correction


def hidden_by(analysis: Analysis, window: Correction) -> list[ChangedIncident]:
    """The incidents that this window makes planned time, wholly or in part. It may be in force or not."""
    evidence = analysis.evidence
    start, end = window.occurrences[0][0], min(window.occurrences[-1][1], evidence.end)
    if start >= end:
        return []
    services = [*analysis.config.services, *evidence.versions.retired_services]
    others = [each for each in evidence.record.corrections if each.number != window.number]

    def found(corrections: Sequence[Correction]) -> list[Incident]:
        corrected = replace(evidence, record=replace(evidence.record, corrections=corrections))
        # Up to the present, because an incident that outlasts the window is judged whole.
        return incidents(ElementStates(corrected), analysis.models, services, start, evidence.end)

    before = [each for each in found(others) if each.start < end]
    after = found([*others, window]) if before else []
    changed = (ChangedIncident(each, [part for part in after if _is_part(part, each)]) for each in before)
    return [each for each in changed if each.planned_share > 0]


def _is_part(part: Incident, whole: Incident) -> bool:
    overlaps = part.start < whole.end and part.end > whole.start
    return overlaps and not whole.services.keys().isdisjoint(part.services)
