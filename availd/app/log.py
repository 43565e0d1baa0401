"""Reaching a configuration's store."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.location import is_url

if TYPE_CHECKING:
    from availd.store.mirror import Mirror
    from availd.store.store import Store


def read_log(config: Config, now: float) -> "Mirror":
    """Empty if there is no store, and none is created."""
    from availd.store.mirror import Mirror

    mirror, location = Mirror(), config.storage
    # SQLAlchemy takes longer to import than a small network takes to predict.
    if not location or not (location.problem or is_url(location.reveal()) or _may_exist(location.reveal())):
        return mirror
    from availd.store.store import find_store

    with find_store(config.storage) as store:
        if store:
            mirror.read(store, now)
    return mirror


def _may_exist(path: str) -> bool:
    """A file that cannot be looked at is an error to report, and no empty store."""
    try:
        os.stat(path)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return True


@contextmanager
def writable_store(config: Config) -> Iterator["Store"]:
    """Created if need be."""
    from availd.store.store import create_store

    assert config.storage
    with create_store(config.storage) as store:
        yield store


@contextmanager
def existing_store(config: Config, *, migrating: bool = True) -> Iterator["Store"]:
    from availd.store.store import find_store

    with find_store(config.storage, migrating=migrating) as store:
        if not store:
            raise InputError(
                f"{config.path}: its store does not exist yet. "
                f"Check `storage`, or give {parameter('storage')}."
            )
        yield store
