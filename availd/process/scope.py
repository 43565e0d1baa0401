"""The part of a network that one process of several takes: a site, a shard, or a shard of a site."""

import zlib
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Scope:
    """A site and a shard. A scope with no site takes its shard of every site."""

    site: str | None = None
    shard: int = 1
    shards: int = 1

    def overlaps(self, other: "Scope") -> bool:
        same_site = self.site == other.site or self.site is None or other.site is None
        return same_site and (self.shards != other.shards or self.shard == other.shard)

    def __str__(self) -> str:
        site = "all sites" if self.site is None else f"site {self.site!r}"
        return site if self.shards == 1 else f"{site}, shard {self.shard}/{self.shards}"


def shard_of(key: str, shards: int) -> int:
    """A key's shard, which is the same on every machine, whatever else is configured."""
    return zlib.crc32(key.encode()) % shards + 1
