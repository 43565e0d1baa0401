"""Reads a store that holds more than one configuration, or more than one estimator's share of it."""

from collections.abc import Sequence

import numpy as np

from availd.analysis.versions import Versions
from availd.config.model import Config
from availd.results.live import ShareStatus
from availd.sharding import model_rows, registration
from availd.sharding.inventory import fingerprints
from availd.sharding.share_config import site_of
from availd.sharding.stored_model import StoredModel, decoded_model
from availd.store.designs import StoredDesign, with_versions
from availd.store.mirror import Mirror
from availd.store.schema import shares
from availd.store.store import Store, View, find_store
from availd.store.versions import last_version, versions_of


class ShardReader:
    """Holds the history that one configuration needs, and what the fleet has taught of its elements."""

    def __init__(self, config: Config, earlier: "ShardReader | None" = None) -> None:
        self._config = config
        self.mirror: Mirror = earlier.mirror if earlier else Mirror(only=())
        self.stored_model: StoredModel | None = None
        self._marks = np.frombuffer(fingerprints(config.elements.values()), "<i8")
        self._heads: list[model_rows.StoredModelHead] = []
        self._peers: list[registration.Peer] = []
        self._basis: object = None
        self._versions: tuple[StoredDesign, ...] = ()
        self._needed: frozenset[str] | None = None

    def read(self, store: Store, now: float) -> None:
        with store.view() as view:
            self._peers = registration.peers(view.connection, view.now_ms)
            self._read_model(view)
            self._read_versions(view)
        mirror = self.mirror
        if self._needed is not None and not self._needed <= (mirror.only or frozenset()):
            mirror = Mirror(only=self._needed)
        mirror.read(store, now)
        mirror.versions = self._versions
        self.mirror, self._needed = mirror, None

    def status(self, now: float) -> ShareStatus:
        share, stored = self._config.share, self.stored_model
        own = share.scope if share else None
        return ShareStatus(
            name=str(own),
            teaching="missing" if not stored else "stale" if stored.is_stale(now) else "fresh",
            learnt_at=stored.end if stored else None,
            untaught_elements=len(self._marks) - (stored.covered if stored else 0),
            conflicts=stored.conflicts if stored else None,
            absent=tuple(str(scope) for scope in registration.absent(self._peers) if scope != own),
        )

    def _read_model(self, view: View) -> None:
        """Its own. Until it has one, as when the number of shares has changed, its predecessors'."""
        share, heads = self._config.share, model_rows.model_heads(view.connection)
        if share:
            heads = [each for each in heads if each.scope.overlaps(share.scope)]
        else:
            sites = {None, *map(site_of, self._config.elements.values())}
            heads = [each for each in heads if each.scope.site in sites]
        heads = [each for each in heads if each.end_ms == heads[0].end_ms]
        heads = [each for each in heads if share and each.scope == share.scope] or heads
        # A crash of the database empties the table, and what was read before still holds.
        if heads and heads != self._heads:
            bodies = (model_rows.model_body(view.connection, each.scope) for each in heads)
            self.stored_model, self._heads = decoded_model(bodies, self._marks), heads

    def _read_versions(self, view: View) -> None:
        """They name the elements that its services had in the past, whose history it needs as well."""
        basis = last_version(view.connection), view.corrections_in_force()
        if basis == self._basis:
            return
        config = self._config
        names = {old for each in config.services.values() for old in (each.name, *each.previous_names)}
        rows = with_versions((), versions_of(view.connection, names))
        retired = self._own_retired([row for row in rows if row.service not in names])
        self._versions = tuple(row for row in rows if row.service in names or row.service in retired)
        past = Versions(config, self._versions, view.corrections(withdrawn=False))
        self._needed = frozenset([*config.elements, *config.renames(), *past.all_elements()])
        self._basis = basis

    def _own_retired(self, rows: Sequence[StoredDesign]) -> set[str]:
        """A retired service stays with whoever has one of its last elements."""
        config = self._config
        own = config.share.elements if config.share else config.elements.keys()
        past = Versions(config, rows, ())
        return {
            name
            for name in past.retired_services
            if any(each in own for each in past.latest(name).version.elements)
        }


def open_shard_reader(config: Config, now: float) -> ShardReader | None:
    """None unless estimators have divided the store by site, so that a configuration may hold only a part."""
    with find_store(config.storage) as store:
        if not store:
            return None
        with store.view() as view:
            scopes = registration.registered(view.connection) if view.has(shares) else []
            if all(scope.site is None for scope in scopes):
                return None
        reader = ShardReader(config)
        reader.read(store, now)
        return reader
