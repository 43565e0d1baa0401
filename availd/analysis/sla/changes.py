"""What changed from one version of a service to the next, in words."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from itertools import pairwise

from availd.analysis.versions import InForce
from availd.config.model import Service
from availd.config.versions import Version
from availd.formats.text import HOUR, format_duration, format_span, format_target, listed
from availd.results.reports import Backdated, DesignChange


def design_changes(versions: Sequence[InForce]) -> tuple[DesignChange, ...]:
    """Of diagram, target and terms. A new label or datasheet figure is none."""
    found = ((new.start, differences(old.version, new.version)) for old, new in pairwise(versions))
    return tuple(
        DesignChange(time=time, changed=tuple(parts), description=" ".join(parts.values()))
        for time, parts in found
        if parts
    )


def differences(old: Version, new: Version) -> dict[str, str]:
    """A sentence for each of `diagram`, `target` and `terms` that differs."""
    before, after = old.service, new.service
    found = {}
    if before.structure != after.structure:
        moves = {
            "added": [name for name in after.structure.elements() if name not in old.elements],
            "removed": [name for name in before.structure.elements() if name not in new.elements],
        }
        words = "; ".join(f"{listed(names)} {verb}" for verb, names in moves.items() if names)
        found["diagram"] = f"Diagram: {words or 'the same elements, described anew'}."
    was, now = (each.checked_by and each.checked_by.element for each in (before, after))
    if was != now:
        words = f"Checked by: {now or 'nothing'}, from {was or 'nothing'}."
        found["diagram"] = f"{found.get('diagram', '')} {words}".strip()
    if before.target != after.target:
        found["target"] = f"Target: {format_target(after.target)}, from {format_target(before.target)}."
    if terms := list(_terms(before, after)):
        found["terms"] = " ".join(terms)
    return found


def _terms(before: Service, after: Service) -> Iterator[str]:
    old, new = _in_words(before), _in_words(after)
    yield from (f"{name}: {new[name]}, from {old[name]}." for name in new if new[name] != old[name])
    if old["Hours covered"] == new["Hours covered"] and before.terms.hours != after.terms.hours:
        yield "The list of holidays changed."


def _in_words(service: Service) -> dict[str, str]:
    terms = service.terms
    rolling = format_span(service.period_seconds / HOUR)
    return {
        "Period": f"calendar {terms.calendar} ({terms.zone or UTC})"
        if terms.calendar
        else f"rolling {rolling}",
        "Hours covered": "; ".join(map(str, terms.hours)) or "all",
        "Shortest outage that counts": format_duration(terms.shortest_outage_seconds),
    }


def backdated(versions: Sequence[InForce]) -> tuple[Backdated, ...]:
    """A reader who is given a corrected figure should be told of the correction."""
    found: list[Backdated] = []
    for each in versions:
        if entry := each.correction:
            goes_on = found and (found[-1].correction, found[-1].end) == (entry.number, each.start)
            found.append(
                Backdated(
                    start=found.pop().start if goes_on else each.start,
                    end=each.end,
                    correction=entry.number,
                    entered=entry.entered_ms // 1000,
                    with_terms=entry.kind == "terms",
                    note=entry.text,
                )
            )
    return tuple(found)
