"""What a diagram's blocks say without being compiled: which sets of elements stop the service."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.arrays import Bools, Floats
from estimator.rbd.cases import CASES_AT_ONCE, working
from estimator.rbd.evaluate import loss_of
from estimator.rbd.structure import Structure


class Layout:
    """Arrays are in the order of `elements`. No switchover is taken to be under way."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.elements: tuple[str, ...] = structure.elements()

    @cached_property
    def single_points_of_failure(self) -> tuple[str, ...]:
        critical = self.critical(np.zeros(len(self.elements), dtype=bool))
        return tuple(self.elements[at] for at in np.flatnonzero(critical))

    def is_down(self, down: ArrayLike) -> Any:
        """Whether these elements stop the service: a bool, or an array with one for each column."""
        given = self._checked(down, bool)
        if given.ndim == 1:
            return not self._works((~given).tolist(), 1)
        if not (cases := given.shape[1]):
            return np.zeros(0, bool)
        return ~_unpacked([self._works(_packed(~given), cases)], cases)[0]

    def loss(self, losses: Floats) -> Floats:
        """The service's loss for each column of its elements' losses. Equal columns are worked out once."""
        known: dict[bytes, float] = {}
        found = []
        for column in self._checked(losses, float).T:
            failed = np.flatnonzero(column)
            if (key := failed.tobytes() + column[failed].tobytes()) not in known:
                own = {self.elements[at]: float(column[at]) for at in failed.tolist()}
                known[key] = loss_of(self.structure, own)
            found.append(known[key])
        return np.array(found, float)

    def critical(self, down: ArrayLike) -> Bools:
        """The working elements whose loss would stop the service. There are none once it has stopped."""
        given = self._checked(down, bool)
        found = np.zeros(len(given), bool)
        if self.is_down(given):
            return found
        for first in range(0, len(given), CASES_AT_ONCE):
            cases = min(CASES_AT_ONCE, len(given) - first)
            always = (1 << cases) - 1
            up = [0 if each else always for each in given.tolist()]
            for case in range(cases):
                up[first + case] &= ~(1 << case)
            found[first : first + cases] = ~_unpacked([self._works(up, cases)], cases)[0]
        return found

    def _works(self, elements_up: Sequence[int], cases: int) -> int:
        up = working(self.structure, zip(self.elements, elements_up, strict=True), cases)
        return up[self.structure.root]

    def _checked(self, values: ArrayLike, dtype: type) -> NDArray[Any]:
        array: NDArray[Any] = np.asarray(values, dtype=dtype)
        if array.ndim not in (1, 2) or len(array) != len(self.elements):
            raise ValueError(f"expected a row for each of {len(self.elements)} elements, not {array.shape}")
        return array


def _packed(rows: Bools) -> list[int]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    data, size = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size)]


def _unpacked(masks: Sequence[int], cases: int) -> Bools:
    size = (cases + 7) // 8
    data = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(data.reshape(-1, size), axis=1, count=cases, bitorder="little").view(bool)
