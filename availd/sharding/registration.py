"""Each share's row in the store, from which the others know its sites, services and elements."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from availd.config.model import Config
from availd.process.scope import Scope
from availd.sharding.inventory import encoded_inventory
from availd.store.schema import shares, stored_models
from availd.store.store import Store
from availd.store.versions import SHARE_SILENCE_MS, update_versions


@dataclass(frozen=True)
class Registration:
    scope: Scope
    sites: Sequence[str]
    """All that its configuration names."""
    services: Sequence[str]
    other_services: Sequence[str]
    """Those in its configuration that it leaves to other shares."""
    inventory: bytes


@dataclass(frozen=True)
class Peer:
    scope: Scope
    sites: Sequence[str]
    live: bool


def registration_of(config: Config) -> Registration:
    share = config.share
    assert share
    return Registration(
        share.scope,
        sorted(share.sites),
        list(config.services),
        share.other_services,
        encoded_inventory(config),
    )


def register(
    store: Store, registration: Registration, bodies: Mapping[str, str], loaded_ms: int
) -> list[str]:
    """Records the share and its services' versions, and returns the services that are new, changed or gone.

    A service is gone once this share, or one that it succeeds, has named it and none still does.
    """
    database, scope = store.database, registration.scope
    with database.writing() as connection:
        database.take_turn(connection)
        gone: set[str] = set()
        kept = {*registration.services, *registration.other_services}
        now_ms = database.now_ms(connection)
        for row in connection.execute(sa.select(*(each for each in shares.c if each is not shares.c.roster))):
            other = scope_of(row)
            succeeded = other == scope or (other.overlaps(scope) and now_ms - row.heard_ms > SHARE_SILENCE_MS)
            (gone if succeeded else kept).update(row.services, row.other_services)
        is_new = not connection.execute(shares.delete().where(shares.c.name == str(scope))).rowcount
        columns = vars(registration) | scope_columns(scope) | {"loaded_ms": loaded_ms, "heard_ms": now_ms}
        columns["roster"] = columns.pop("inventory")
        del columns["scope"]
        connection.execute(shares.insert(), columns)
        return update_versions(
            connection, bodies, loaded_ms, lambda name: name in gone and name not in kept, new_share=is_new
        )


def beat(store: Store, scope: Scope, loaded_ms: int) -> bool:
    """False if the store has lost the registration of that time. A twin's later one does as well."""
    with store.database.writing() as connection:
        own = shares.update().where(shares.c.name == str(scope), shares.c.loaded_ms >= loaded_ms)
        return bool(connection.execute(own.values(heard_ms=store.database.now_ms(connection))).rowcount)


def peers(connection: sa.Connection, now_ms: int) -> list[Peer]:
    """All shares, but for silent ones whose place a live one has taken, as when the number has changed."""
    query = sa.select(shares.c.site, shares.c.shard, shares.c.shards, shares.c.sites, shares.c.heard_ms)
    rows = connection.execute(query.order_by(shares.c.name))
    found = [Peer(scope_of(row), row.sites, now_ms - row.heard_ms <= SHARE_SILENCE_MS) for row in rows]
    live = [peer.scope for peer in found if peer.live]
    return [peer for peer in found if peer.live or not any(map(peer.scope.overlaps, live))]


def absent(found: Sequence[Peer]) -> list[Scope]:
    """The shares that should be running, to judge by the others, and are not."""
    scopes = {peer.scope for peer in found}
    due = {Scope(each.site, shard + 1, each.shards) for each in scopes for shard in range(each.shards)}
    if None not in (taken := {each.site for each in scopes}):
        due |= {Scope(site) for peer in found for site in peer.sites if site not in taken}
    return sorted(due - {peer.scope for peer in found if peer.live}, key=str)


def read_registration(connection: sa.Connection, scope: Scope) -> Registration:
    row = connection.execute(shares.select().where(shares.c.name == str(scope))).one()
    return Registration(scope, row.sites, row.services, row.other_services, row.roster)


def forget(store: Store, scopes: Sequence[Scope]) -> None:
    with store.database.writing() as connection:
        for table in (shares, stored_models):
            connection.execute(table.delete().where(table.c.name.in_(map(str, scopes))))


def registered(connection: sa.Connection) -> list[Scope]:
    return list(map(scope_of, connection.execute(sa.select(shares.c.site, shares.c.shard, shares.c.shards))))


def scope_columns(scope: Scope) -> dict[str, object]:
    return {"name": str(scope), **dataclasses.asdict(scope)}


def scope_of(row: sa.Row[*tuple[Any, ...]]) -> Scope:
    return Scope(row.site, row.shard, row.shards)
