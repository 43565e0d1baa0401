"""Python's search for garbage, where it would only waste time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_garbage_search() -> Iterator[None]:
    """A configuration only grows while it is read, and searching it again and again would add a quarter."""
    gc.disable()
    try:
        yield
    finally:
        # Moves every object to the oldest generation. Otherwise the next two collections search them all.
        gc.freeze()
        gc.unfreeze()
        gc.enable()
