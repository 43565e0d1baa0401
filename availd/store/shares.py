"""Estimators that each take a share: what each has enrolled with, and the lesson that is kept for it."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from availd.scope import Scope
from availd.store.schema import lessons, shares
from availd.store.store import Store
from availd.store.versions import SHARE_SILENCE_MS, update_versions

HEARTBEAT_SECONDS = 5


@dataclass(frozen=True)
class Enrolment:
    scope: Scope
    sites: Sequence[str]
    """All that its configuration names."""
    services: Sequence[str]
    other_services: Sequence[str]
    """Those in its configuration that it leaves to other shares."""
    roster: bytes


@dataclass(frozen=True)
class Peer:
    scope: Scope
    sites: Sequence[str]
    live: bool


@dataclass(frozen=True)
class LessonHead:
    scope: Scope
    end_ms: int


def enrol(store: Store, enrolment: Enrolment, bodies: Mapping[str, str], loaded_ms: int) -> list[str]:
    """Records the share and its services' versions, and returns the services that are new, changed or gone.

    A service is gone once this share, or one that it succeeds, has named it and none still does.
    """
    database, scope = store.database, enrolment.scope
    with database.writing() as connection:
        database.take_turn(connection)
        gone: set[str] = set()
        kept = {*enrolment.services, *enrolment.other_services}
        now_ms = database.now_ms(connection)
        for row in connection.execute(sa.select(*(each for each in shares.c if each is not shares.c.roster))):
            other = _scope(row)
            succeeded = other == scope or (other.overlaps(scope) and now_ms - row.heard_ms > SHARE_SILENCE_MS)
            (gone if succeeded else kept).update(row.services, row.other_services)
        connection.execute(shares.delete().where(shares.c.name == str(scope)))
        columns = vars(enrolment) | _key(scope) | {"loaded_ms": loaded_ms, "heard_ms": now_ms}
        del columns["scope"]
        connection.execute(shares.insert(), columns)
        return update_versions(connection, bodies, loaded_ms, lambda name: name in gone and name not in kept)


def beat(store: Store, scope: Scope, loaded_ms: int) -> bool:
    """False if the store has lost the enrolment of that time. A twin's later one does as well."""
    with store.database.writing() as connection:
        own = shares.update().where(shares.c.name == str(scope), shares.c.loaded_ms >= loaded_ms)
        return bool(connection.execute(own.values(heard_ms=store.database.now_ms(connection))).rowcount)


def peers(connection: sa.Connection, now_ms: int) -> list[Peer]:
    """All shares, but for silent ones whose place a live one has taken, as when the number has changed."""
    query = sa.select(shares.c.site, shares.c.shard, shares.c.shards, shares.c.sites, shares.c.heard_ms)
    rows = connection.execute(query.order_by(shares.c.name))
    found = [Peer(_scope(row), row.sites, now_ms - row.heard_ms <= SHARE_SILENCE_MS) for row in rows]
    live = [peer.scope for peer in found if peer.live]
    return [peer for peer in found if peer.live or not any(map(peer.scope.overlaps, live))]


def absent(found: Sequence[Peer]) -> list[Scope]:
    """The shares that should be running, to judge by the others, and are not."""
    scopes = {peer.scope for peer in found}
    due = {Scope(each.site, shard + 1, each.shards) for each in scopes for shard in range(each.shards)}
    if None not in (taken := {each.site for each in scopes}):
        due |= {Scope(site) for peer in found for site in peer.sites if site not in taken}
    return sorted(due - {peer.scope for peer in found if peer.live}, key=str)


def enrolment_of(connection: sa.Connection, scope: Scope) -> Enrolment:
    row = connection.execute(shares.select().where(shares.c.name == str(scope))).one()
    return Enrolment(scope, row.sites, row.services, row.other_services, row.roster)


def forget(store: Store, scopes: Sequence[Scope]) -> None:
    with store.database.writing() as connection:
        for table in (shares, lessons):
            connection.execute(table.delete().where(table.c.name.in_(map(str, scopes))))


def enrolled(connection: sa.Connection) -> list[Scope]:
    return list(map(_scope, connection.execute(sa.select(shares.c.site, shares.c.shard, shares.c.shards))))


def put_lesson(store: Store, head: LessonHead, body: bytes) -> None:
    """In place of the share's last, even of one that a wrong clock has dated later."""
    with store.database.writing() as connection:
        store.database.take_turn(connection)
        connection.execute(lessons.delete().where(lessons.c.name == str(head.scope)))
        connection.execute(lessons.insert(), _key(head.scope) | {"end_ms": head.end_ms, "body": body})


def lesson_heads(connection: sa.Connection) -> list[LessonHead]:
    """The latest first. A replica has none, and refuses to read an unlogged table."""
    if connection.scalar(sa.select(sa.func.pg_is_in_recovery())):
        return []
    query = sa.select(lessons.c.site, lessons.c.shard, lessons.c.shards, lessons.c.end_ms)
    rows = connection.execute(query.order_by(lessons.c.end_ms.desc(), lessons.c.name))
    return [LessonHead(_scope(row), row.end_ms) for row in rows]


def lesson_body(connection: sa.Connection, scope: Scope) -> bytes:
    query = sa.select(lessons.c.body).where(lessons.c.name == str(scope))
    return bytes(connection.execute(query).scalar_one())


def _key(scope: Scope) -> dict[str, object]:
    return {"name": str(scope), **dataclasses.asdict(scope)}


def _scope(row: sa.Row[*tuple[Any, ...]]) -> Scope:
    return Scope(row.site, row.shard, row.shards)
