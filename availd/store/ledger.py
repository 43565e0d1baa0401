"""What the rules in `succession.py` need of a store: rows to read and write, in transactions."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from availd.store.records import Event, Peer, Run, Scope


class Rows(Protocol):
    """The reads and writes of one transaction."""

    def now_ms(self) -> int:
        """The present time by the database's clock."""

    def take_turn(self) -> None:
        """Waits for other transactions that have taken a turn. It must come before any row is locked."""

    def find(self, token: str, *, lock: bool = False) -> Run | None: ...

    def watches(self, *, lock: Scope | None = None) -> list[Run]:
        """The collectors' runs, oldest first. `lock` locks those that are current for some of a scope."""

    def add(self, run: Run) -> None: ...

    def update(self, run: Run) -> None: ...

    def remove(self, run: Run) -> None: ...

    def read(self, run: Run) -> Iterator[Event]: ...

    def read_of(self, run: Run, elements: Collection[str], first: int) -> Iterator[Event]:
        """The events of these elements, from the run's event number `first` on."""

    def write(self, run: Run, batch: Sequence[Event]) -> None: ...

    def meet(self, own: Peer) -> list[Peer]:
        """Stores this collector's report, and returns those of the others."""


class Ledger(Protocol):
    def prepare(self) -> None:
        """Makes the store ready to record in, or raises StoreError. It is cheap to repeat."""

    def transaction(self) -> AbstractContextManager[Rows]: ...

    def close(self) -> None: ...


class SpoolFile(Ledger, Protocol):
    def reading_back(self) -> AbstractContextManager[Rows | None]:
        """What earlier processes left, read without any write. None if there is no spool yet."""

    def set_aside(self) -> str | None:
        """Renames the file, so that `prepare` makes a new one. Returns its new name, or None if it stays."""

    def count_set_aside(self) -> int: ...
