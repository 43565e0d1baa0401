"""A block diagram as data.

A diagram is a flat tuple of blocks in which members come before the blocks that use them. Nothing nests,
so a diagram of any depth can be compared, hashed, pickled and walked without recursion.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

Ref: TypeAlias = str | int
"""An element's name, or the position of an earlier block. One that appears twice is one physical thing."""


@dataclass(frozen=True, slots=True)
class _Block:
    name: str | None = field(default=None, kw_only=True)
    common_cause: float = field(default=0.0, kw_only=True)
    """The beta factor: the share of a member's unavailability that stops all members at once."""


@dataclass(frozen=True, slots=True)
class Series(_Block):
    """Up when all members are up."""

    members: tuple[Ref, ...]


@dataclass(frozen=True, slots=True)
class Parallel(_Block):
    """Up when any member is up."""

    members: tuple[Ref, ...]


@dataclass(frozen=True, slots=True)
class AtLeast(_Block):
    """A vote: up when the weights of the members that are up add up to `count` or more."""

    count: int
    members: tuple[Ref, ...]
    capacities: tuple[int, ...] = ()
    """Each member's weight in a `needs` block. An `at_least` block has none, and its members weigh 1."""
    decimals: int = 0
    """`count` and `capacities` are whole, so that sums are exact: with one decimal, 25 stands for 2.5."""

    @property
    def weights(self) -> tuple[int, ...]:
        return self.capacities or (1,) * len(self.members)

    def as_written(self, weight: int) -> float:
        """A weight, or a sum of weights, in the configuration's own unit."""
        return float(f"{weight}e{-self.decimals}")


@dataclass(frozen=True, slots=True)
class Standby(_Block):
    """Up when any member is up and no switchover is under way. The first working member is active."""

    members: tuple[Ref, ...]
    switchover_hours: float
    switchover_success: float
    manual_switchover_hours: float


@dataclass(frozen=True, slots=True)
class Network(_Block):
    """Up when working two-way links and nodes join `source` and `sink`. Unlisted nodes never fail."""

    source: str
    sink: str
    links: tuple[tuple[str, str, Ref], ...]
    nodes: tuple[tuple[str, Ref], ...] = ()

    @property
    def members(self) -> tuple[Ref, ...]:
        return tuple(link[2] for link in self.links) + tuple(node[1] for node in self.nodes)


Block: TypeAlias = Series | Parallel | AtLeast | Standby | Network


@dataclass(frozen=True, slots=True)
class Structure:
    """One service's diagram. It holds only the blocks that `root` reaches."""

    blocks: tuple[Block, ...]
    root: Ref

    def elements(self) -> tuple[str, ...]:
        """Each element once, in order of first appearance."""
        refs = [member for block in self.blocks for member in block.members] + [self.root]
        return tuple(dict.fromkeys(ref for ref in refs if isinstance(ref, str)))

    def links(self) -> int:
        """In all its networks."""
        return sum(len(block.links) for block in self.blocks if isinstance(block, Network))
