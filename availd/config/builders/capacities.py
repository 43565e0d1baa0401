"""Weighs the members of a `needs` block by their capacities."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from availd.config.model import Element
from estimator.rbd.structure import AtLeast, Block, Ref, Series, Standby

_DIGITS = 15
"""The digits that a float holds exactly. Further ones, such as a spreadsheet's formulas leave, are noise."""


class CapacityError(ValueError):
    def __init__(self, cause: str, member: int | None = None) -> None:
        super().__init__(cause)
        self.member = member
        """The position of the member that is at fault, if one is."""


def pool(
    needs: float, members: tuple[Ref, ...], blocks: Sequence[Block], elements: Mapping[str, Element]
) -> AtLeast:
    """The vote for `needs` of these members, which are elements or positions in `blocks`."""
    known = _capacities(members, blocks, elements)
    for at, member in enumerate(members):
        if member not in known:
            raise CapacityError(_lacks_capacity(member, at, blocks), at)
    amounts = [Decimal(repr(each)).normalize() for each in (needs, *(known[member] for member in members))]
    decimals = max(0, *(-int(each.as_tuple().exponent) for each in amounts))
    decimals = min(decimals, _DIGITS - 1 - sum(amounts, Decimal()).adjusted())
    count, *capacities = (max(round(each.scaleb(decimals)), 1) for each in amounts)
    vote = AtLeast(count, members, tuple(capacities), decimals)
    if count > sum(capacities):
        raise CapacityError(
            f"needs is {needs:,.15g}, but the capacities under `of` add up to only "
            f"{vote.as_written(sum(capacities)):,.15g}. Lower it, or add members."
        )
    return vote


def _capacities(
    members: Sequence[Ref], blocks: Sequence[Block], elements: Mapping[str, Element]
) -> dict[Ref, float]:
    """The capacities of those members, and of those of their parts, that have one.

    A series has the least that any of its parts has. So has a standby, if all its members have one.
    """
    reached, pending = set(members), list(members)
    for ref in pending:
        if isinstance(ref, int) and isinstance(blocks[ref], Series | Standby):
            pending += (parts := set(blocks[ref].members) - reached)
            reached |= parts
    known: dict[Ref, float] = {
        ref: capacity for ref in reached if isinstance(ref, str) and (capacity := elements[ref].capacity)
    }
    for at in sorted(ref for ref in reached if isinstance(ref, int)):
        block = blocks[at]
        found = [known[part] for part in block.members if part in known]
        complete = len(found) == len(block.members)
        if (isinstance(block, Series) and found) or (isinstance(block, Standby) and complete):
            known[at] = min(found)
    return known


def _lacks_capacity(member: Ref, at: int, blocks: Sequence[Block]) -> str:
    if isinstance(member, str):
        return f"{member!r} has no `capacity`, which `needs` adds up. Give it or its type one."
    name = blocks[member].name
    return (
        f"{repr(name) if name else f'member {at + 1}'} has no capacity, which `needs` adds up. "
        "A member is an element with a `capacity`, a series that has one, or a standby of such members. "
        "List elements that share the load one by one, each in series with what it depends on."
    )
