"""What the elements that are down do to one service's diagram."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

from availd.process.pacing import paced
from estimator.rbd.cases import CASES_AT_ONCE, working
from estimator.rbd.evaluate import block_losses, is_up
from estimator.rbd.structure import Ref, Series, Structure


@dataclass(frozen=True, slots=True)
class FailedBlock:
    """A named block that is down."""

    name: str
    elements: frozenset[str]
    """The elements that have a part in stopping it."""
    whole: bool
    """Whether every element in it is down."""


@dataclass(frozen=True, slots=True)
class Effect:
    stopped_by: frozenset[str]
    """The elements that have a part in stopping the service. Empty if it works."""
    lost_spares: tuple[frozenset[str], ...] = ()
    """For each block whose lost spares leave the service one failure from stopping, the elements at fault."""
    blocks: tuple[FailedBlock, ...] = ()
    """The blocks that may name a cause, members before the blocks that use them."""


def effect_of(structure: Structure, down: Mapping[str, float]) -> Effect:
    """An element has a part in stopping a block if a chain of blocks that are down leads from it to there.

    `down` has the loss of each element that is down or shut. A block with any loss is down.
    """
    loss = block_losses(structure, down)
    parts: dict[Ref, frozenset[str]] = {name: frozenset([name]) for name in down}
    whole: set[Ref] = set(down)
    failed_members: dict[int, frozenset[str]] = {}
    named = []
    for at, block in paced(enumerate(structure.blocks)):
        if not (failed := [parts[member] for member in block.members if member in parts]):
            continue
        failed_members[at] = failed[0].union(*failed[1:]) if failed[1:] else failed[0]
        if not loss[at]:
            continue
        parts[at] = failed_members[at]
        if whole.issuperset(block.members):
            whole.add(at)
        # A chain that is broken in several places is the victim of those failures, and no name for them.
        if block.name and (at in whole or len(failed) == 1 or not isinstance(block, Series)):
            named.append(FailedBlock(block.name, parts[at], at in whole))
    if structure.root in parts:
        return Effect(parts[structure.root], (), tuple(named))
    # A pool that would fall with a partly failed member, and still stands, has a spare to lose.
    lost = down.keys() if is_up(structure, down) else {name for name in down if down[name] == 1}
    exposed = _exposed(structure, lost, {at for at in failed_members if not loss[at]})
    return Effect(frozenset(), tuple(failed_members[at] for at in sorted(exposed)), tuple(named))


def _exposed(structure: Structure, down: Set[str], blocks: Set[int]) -> set[int]:
    """Those of `blocks` that fall with an element whose loss would stop the service now, but usually not."""
    elements, found = structure.elements(), set[int]()
    for first in paced(range(0, len(elements), CASES_AT_ONCE)):
        lost = {name: 1 << case for case, name in enumerate(elements[first : first + CASES_AT_ONCE])}
        always = (1 << len(lost)) - 1
        cases = [(name, always ^ lost[name] if name in lost else always) for name in elements]
        usual = working(structure, cases, len(lost))
        now = working(structure, ((name, 0 if name in down else up) for name, up in cases), len(lost))
        unprotected = usual[structure.root] & ~now[structure.root]
        found.update(at for at in blocks if unprotected & ~now[at])
    return found
