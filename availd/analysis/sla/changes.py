"""What changed from one version of a service to the next, in words."""

from collections.abc import Sequence
from itertools import pairwise

from availd.analysis.versions import InForce
from availd.config.terms import term_changes
from availd.config.versions import Version
from availd.formats.text import format_target, listed
from availd.results.reports import Backdated, DesignChange
from estimator.rbd.structure import AtLeast, Structure


def design_changes(
    versions: Sequence[InForce], kinds: Sequence[str] = ("diagram", "target", "terms")
) -> tuple[DesignChange, ...]:
    """The changes of these kinds. A new label or datasheet figure is no change of design."""
    found = ((new.start, differences(old.version, new.version)) for old, new in pairwise(versions))
    return tuple(
        DesignChange(time=time, changed=changed, description=" ".join(parts[kind] for kind in changed))
        for time, parts in found
        if (changed := tuple(kind for kind in kinds if kind in parts))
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
        if not words and _pools(before.structure) != _pools(after.structure):
            words = "a capacity, or the capacity that is needed, changed"
        found["diagram"] = f"Diagram: {words or 'the same elements, described anew'}."
    was, now = (each.checked_by and each.checked_by.element for each in (before, after))
    if was != now:
        words = f"Checked by: {now or 'nothing'}, from {was or 'nothing'}."
        found["diagram"] = f"{found.get('diagram', '')} {words}".strip()
    if before.target != after.target:
        found["target"] = f"Target: {format_target(after.target)}, from {format_target(before.target)}."
    if terms := term_changes(before, after):
        found["terms"] = " ".join(terms)
    return found


def _pools(structure: Structure) -> list[tuple[float, list[float]]]:
    """What each `needs` block needs, and its members' capacities."""
    return sorted(
        (block.as_written(block.count), sorted(map(block.as_written, block.capacities)))
        for block in structure.blocks
        if isinstance(block, AtLeast) and block.capacities
    )


def backdated(versions: Sequence[InForce]) -> tuple[Backdated, ...]:
    """The stretches that a correction has backdated, of which a report must tell its reader."""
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
