"""How a query or an action talks to its caller while it works."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

Advance = Callable[[float], None]


class Feedback:
    """This one is silent. The command line's prints."""

    def warn(self, message: str) -> None:
        """Something that was assumed or passed over."""

    def progress(self, doing: str, total: float | None = None) -> AbstractContextManager[Advance]:
        """Gives a function to call with each amount of `total` that is done."""
        return nullcontext(lambda amount: None)


SILENT = Feedback()
