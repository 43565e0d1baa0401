"""Long work in a thread, in turns with the event loop.

The loop lets go of the interpreter's lock at every system call, and a busy thread then keeps it for 5 ms. A
poll makes several such calls, so one busy thread would all but stop the polling.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

TURN_SECONDS = 0.01


class _Thread(threading.local):
    rest: Callable[[], None] | None = None
    rest_at = 0.0


_thread = _Thread()


def take_turns(rest: Callable[[], None]) -> None:
    """From now on, `give_way` calls `rest` whenever this thread has had its turn."""
    _thread.rest, _thread.rest_at = rest, time.monotonic() + TURN_SECONDS


def give_way() -> None:
    """Call this often in long work. It does nothing in a thread that does not take turns."""
    if (rest := _thread.rest) and time.monotonic() > _thread.rest_at:
        rest()
        take_turns(rest)


def paced(items: Iterable[T]) -> Iterator[T]:
    return _giving_way(items) if _thread.rest else iter(items)


def _giving_way(items: Iterable[T]) -> Iterator[T]:
    for item in items:
        give_way()
        yield item
