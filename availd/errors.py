"""Errors that are the user's to fix. The command line prints them without a traceback and exits with 2."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_spelling: ContextVar[Callable[[str], str]] = ContextVar("spelling", default=str)


class InputError(Exception):
    """Bad input. The message names the place, the cause and the likely fix."""


class StoreError(InputError):
    """The event store cannot be opened, read or written."""


def parameter(name: str) -> str:
    """What the present caller types for a parameter: `cut_sets` is `--cut-sets` on the command line.

    Code below the command line names parameters through this, so that its messages suit every caller.
    """
    return _spelling.get()(name)


@contextmanager
def parameters_spelt(spelling: Callable[[str], str]) -> Iterator[None]:
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, naming the nearest of `known`, or nothing."""
    import difflib

    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower()[:200], by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Turns a parser's ValueError into an InputError that names the flag or key."""
    try:
        yield
    except ValueError as error:
        raise InputError(
            f"{place}: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}"
        ) from None
