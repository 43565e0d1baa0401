"""How a query or an action talks to its caller while it works."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

T = TypeVar("T")
Advance = Callable[[float], None]


class Feedback:
    """This one is silent. The command line's prints."""

    def warn(self, message: str) -> None:
        """Something that was assumed or passed over."""

    def progress(self, doing: str, total: float | None = None) -> AbstractContextManager[Advance]:
        """Gives a function to call with each amount of `total` that is done."""
        return nullcontext(lambda amount: None)

    def track(self, doing: str, items: Collection[T]) -> Iterator[T]:
        """Gives the items one by one, and shows the progress."""
        with self.progress(doing, len(items)) as advance:
            for item in items:
                yield item
                advance(1)


SILENT = Feedback()
