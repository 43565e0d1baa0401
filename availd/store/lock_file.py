"""The lock beside a SQLite store, which a daemon of any release holds for as long as it runs."""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


def lock_file(store: Path) -> Path:
    return store.with_name(store.name + ".lock")


def try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def keeping_daemons_out(store: Path) -> Iterator[bool]:
    """Gives whether it is certain that no daemon records to this file. If so, none can take its lock."""
    with ExitStack() as stack:
        try:
            free = try_lock(stack.enter_context(lock_file(store).open("rb")).fileno(), fcntl.LOCK_SH)
        except OSError as error:
            free = isinstance(error, FileNotFoundError)
        yield free


def is_abandoned(store: Path) -> bool:
    """Whether it is certain that no daemon records to this SQLite file."""
    with keeping_daemons_out(store) as free:
        return free
