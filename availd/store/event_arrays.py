"""Events as arrays, at 10 to 14 bytes each."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from availd.store.records import BLIP, NOT_WATCHED
from estimator.history.timeline import ROWS_PER_SLICE

K = TypeVar("K", bound=Hashable)

Saying = tuple[str, str, str, float, str, str]
"""The fields of an `Event` from its state on."""

UNWATCHED: Saying = ("unknown", NOT_WATCHED, "", 1.0, "", "")
MOST_LOOSE_ROWS = 250_000
"""Grouping needs several times the memory of the rows, so a long log is grouped as it comes."""


class Numbers(dict[K, int]):
    """Numbers each key as it is first seen."""

    def __init__(self, keys: Iterable[K] = ()) -> None:
        super().__init__((key, number) for number, key in enumerate(keys))

    def __missing__(self, key: K) -> int:
        self[key] = len(self)
        return len(self) - 1

    def of(self, keys: Iterable[K], count: int) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, keys), np.int32, count)


class Changes(NamedTuple):
    """Events, sorted by name and then by arrival. Name `i` has rows `offsets[i]` to `offsets[i + 1]`."""

    offsets: NDArray[np.int64] = np.zeros(1, np.int64)
    time_ms: NDArray[np.int64] = np.empty(0, np.int64)
    saying: NDArray[np.unsignedinteger[Any]] = np.empty(0, np.uint8)
    run: NDArray[np.unsignedinteger[Any]] = np.empty(0, np.uint8)


@dataclass(eq=False)
class EventArrays:
    """The log's events. Rows hold numbers, which `tokens`, `names` and `sayings` give to the texts."""

    tokens: Numbers[str] = field(default_factory=Numbers)
    names: Numbers[str] = field(default_factory=Numbers)
    sayings: Numbers[Saying] = field(default_factory=lambda: Numbers([UNWATCHED]))
    _changes: Changes = field(default_factory=Changes)
    _blips: list[NDArray[np.int64]] = field(default_factory=lambda: [np.empty((0, 4), np.int64)])
    _loose: list[tuple[NDArray[Any], ...]] = field(default_factory=list)
    _loose_rows: int = 0

    @property
    def change_count(self) -> int:
        return len(self._changes.time_ms) + self._loose_rows

    def add(self, token: str, batch: Sequence[Sequence[Any]]) -> None:
        """Takes rows with the fields of `Event`."""
        if not batch:
            return
        run, count = self.tokens[token], len(batch)
        _, times, elements, *saying = zip(*batch, strict=True)
        if BLIP in saying[0]:
            blips = [(run, self.names[row[2]], row[1], int(row[5])) for row in batch if row[3] == BLIP]
            self._blips.append(np.array(blips, np.int64))
            self.add(token, [row for row in batch if row[3] != BLIP])
            return
        names, sayings = self.names.of(elements, count), self.sayings.of(zip(*saying, strict=True), count)
        self._loose.append((names, np.array(times, np.int64), sayings, np.full(count, run, np.int32)))
        self._loose_rows += count
        if self._loose_rows > max(MOST_LOOSE_ROWS, self.change_count // 8):
            self.changes()

    def changes(self) -> Changes:
        """All changes, by name. Do not keep the result: adding more events overwrites its arrays."""
        offsets, time_ms, saying, run = self._changes
        offsets = np.pad(offsets, (0, len(self.names) + 1 - len(offsets)), "edge")
        if self._loose:
            names, *fresh = map(np.concatenate, zip(*self._loose, strict=True))
            order = np.argsort(names, kind="stable")
            places = offsets[names[order] + 1]
            offsets[1:] += np.bincount(names, minlength=len(self.names)).cumsum()
            saying = saying.astype(np.min_scalar_type(len(self.sayings)), copy=False)
            run = run.astype(np.min_scalar_type(len(self.tokens)), copy=False)
            time_ms, saying, run = (
                _inserted(old, places, new[order])
                for old, new in zip((time_ms, saying, run), fresh, strict=True)
            )
        self._changes, self._loose, self._loose_rows = Changes(offsets, time_ms, saying, run), [], 0
        return self._changes

    def blips(self) -> NDArray[np.int64]:
        """Rows of run, name, start and length in milliseconds."""
        if len(self._blips) > 1:
            self._blips = [np.concatenate(self._blips)]
        return self._blips[0]


def _inserted(old: NDArray[Any], places: NDArray[np.int64], new: NDArray[Any]) -> NDArray[Any]:
    """Inserts `new` at the sorted `places`, in place if `old` is the start of a large enough buffer.

    A second copy of a long log would be the peak of memory. The unwritten part of a buffer takes none.
    Rows are moved from the last to the first, so that none is overwritten before it has moved.
    """
    size, room = len(old) + len(new), old.base
    if not isinstance(room, np.ndarray) or len(room) < size:
        room = np.empty(2 * size, old.dtype)
    for first in reversed(range(0, len(old) + 1, ROWS_PER_SLICE)):
        these = slice(*places.searchsorted([first, first + ROWS_PER_SLICE]))
        part = np.insert(old[first : first + ROWS_PER_SLICE], places[these] - first, new[these])
        room[first + these.start :][: len(part)] = part
    return room[:size]
