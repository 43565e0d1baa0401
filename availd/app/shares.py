"""A database whose estimators each take a share: teaching them, and reading it as a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from availd.app.log import existing_store
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.location import is_url
from availd.scope import Scope
from availd.store import shares
from availd.store.store import Store, find_store

if TYPE_CHECKING:
    from availd.analysis.pupil import Pupil
    from availd.analysis.teacher import Taught


def learn(config: Config) -> "Taught":
    from availd.analysis.teacher import teach

    with _shared_store(config) as store:
        return teach(store)


def forget_absent(config: Config) -> tuple[list[Scope], list[Scope]]:
    """Returns the shares that were not running, and those that are."""
    with _shared_store(config) as store:
        with store.view() as view:
            live = [peer.scope for peer in shares.peers(view.connection, view.now_ms) if peer.live]
            silent = [scope for scope in shares.enrolled(view.connection) if scope not in live]
        shares.forget(store, silent)
    return silent, live


def read_as_pupil(config: Config, now: float) -> "Pupil | None":
    """None unless estimators have divided the store by site, so that a configuration may hold only a part."""
    from availd.analysis.pupil import Pupil

    with find_store(config.storage) as store:
        if not store:
            return None
        with store.view() as view:
            if all(scope.site is None for scope in shares.enrolled(view.connection)):
                return None
        pupil = Pupil(config)
        pupil.read(store, now)
        return pupil


@contextmanager
def _shared_store(config: Config) -> Iterator[Store]:
    storage = config.storage
    if not storage or not (storage.problem or is_url(storage.reveal())):
        raise InputError(
            f"Shares need `storage: postgresql://...`, or {parameter('storage')}. "
            "A single estimator learns by itself."
        )
    with existing_store(config) as store:
        yield store
