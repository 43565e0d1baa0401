"""A database whose estimators each take a share: fitting their model, and forgetting shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from availd.app.log import existing_store
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.location import is_url
from availd.process.scope import Scope
from availd.sharding import registration
from availd.store.store import Store

if TYPE_CHECKING:
    from availd.sharding.fleet_fit import FleetFit


def learn(config: Config) -> "FleetFit":
    from availd.sharding.fleet_fit import fit_fleet

    with _shared_store(config) as store:
        return fit_fleet(store)


def forget_absent(config: Config) -> tuple[list[Scope], list[Scope]]:
    """Returns the shares that were not running, and those that are."""
    with _shared_store(config) as store:
        with store.view() as view:
            live = [peer.scope for peer in registration.peers(view.connection, view.now_ms) if peer.live]
            silent = [scope for scope in registration.registered(view.connection) if scope not in live]
        registration.forget(store, silent)
    return silent, live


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
