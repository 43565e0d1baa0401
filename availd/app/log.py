"""Reaching a configuration's store."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.store.store import Store, create_store, find_store

if TYPE_CHECKING:
    from availd.store.mirror import Mirror


def read_log(config: Config, now: float) -> "Mirror":
    """Empty if there is no store, and none is created."""
    from availd.store.mirror import Mirror

    mirror = Mirror()
    with find_store(config.storage) as store:
        if store:
            mirror.read(store, now)
    return mirror


@contextmanager
def writable_store(config: Config) -> Iterator[Store]:
    """Created if need be."""
    assert config.storage
    with create_store(config.storage) as store:
        yield store


@contextmanager
def existing_store(config: Config) -> Iterator[Store]:
    with find_store(config.storage) as store:
        if not store:
            raise InputError(
                f"{config.path}: its store does not exist yet. "
                f"Check `storage`, or give {parameter('storage')}."
            )
        yield store
