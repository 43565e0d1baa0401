"""Names to addresses, by SRV, A and AAAA records that are kept for their TTL."""

import asyncio
import contextlib
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import dns.asyncresolver
import dns.exception
import dns.nameserver
import dns.resolver

from collector.address import Address, as_ip, parse_nameserver
from collector.net.faults import NoVerdictError
from collector.probe import Context

HOSTS_FILE = Path("/etc/hosts")
LOOKUP_SECONDS = 2.0
SHORTEST_TTL_SECONDS = 1.0
RETRY_SECONDS = 5.0
"""How long a failure, or the absence of a record, is remembered."""
STALE_SECONDS = 3600.0
"""How long after its TTL a record is used while no server answers (RFC 8767)."""
MOST_SRV_TARGETS = 8


@dataclass(slots=True)
class _Entry:
    records: list[Any] | None = None
    """The records, or None when no server has answered."""
    expires: float = 0.0
    refresh_at: float = 0.0
    lookup: asyncio.Task[None] | None = None


class Found(NamedTuple):
    addresses: list[Address]
    """The addresses, in the order in which to try them."""
    unanswered: NoVerdictError | None = None
    """The error of a failed lookup that may hide more addresses."""


class Resolver:
    """The DNS cache that all pollers share. Pollers that want the same record wait for one lookup."""

    def __init__(self, context: Context) -> None:
        self._entries: dict[tuple[tuple[str, ...], str, str], _Entry] = {}
        self._hosts: dict[str, list[str]] = {}
        self._tidy_at = 0.0

    async def resolve(
        self, host: str, port: int, service: str | None, servers: tuple[str, ...]
    ) -> list[Address]:
        return (await self.find(host, port, service, servers)).addresses

    async def find(self, host: str, port: int, service: str | None, servers: tuple[str, ...]) -> Found:
        """The addresses of a host. With a `service`, such as `_sip._udp`, SRV records are tried first."""
        self._tidy()
        if not servers and (listed := self._hosts.get(host.lower())):
            return Found([(address, port) for address in listed])
        targets = [(host, port)]
        if service:
            records = await self._records(servers, f"{service}.{host}", "SRV")
            if records is None:
                raise _no_answer(host)
            records = sorted(records, key=lambda record: (record.priority, -record.weight, record.target))
            targets = [(str(record.target), record.port) for record in records[:MOST_SRV_TARGETS]] or targets
        questions = [(name, port, kind) for kind in ("A", "AAAA") for name, port in targets if name != "."]
        answers = await asyncio.gather(*(self._records(servers, name, kind) for name, _, kind in questions))
        asked = list(zip(questions, answers, strict=True))
        found = [
            (address, port)
            for (_, port, _), answer in asked
            for address in sorted(record.address for record in answer or ())
        ]
        # Some servers drop every AAAA query, so that is no reason to doubt a name that has an A record.
        with_ipv4 = {name for (name, _, kind), answer in asked if kind == "A" and answer}
        failed = [name for (name, _, _), answer in asked if answer is None and name not in with_ipv4]
        unanswered = _no_answer(failed[0].rstrip(".")) if failed else None
        if found:
            return Found(list(dict.fromkeys(found)), unanswered)
        if unanswered:
            raise unanswered
        raise NoVerdictError("dns", f"DNS has no address for {host}. Check the name.")

    async def aclose(self) -> None:
        lookups = [entry.lookup for entry in self._entries.values() if entry.lookup]
        for lookup in lookups:
            lookup.cancel()
        await asyncio.gather(*lookups, return_exceptions=True)

    async def _records(self, servers: tuple[str, ...], name: str, kind: str) -> list[Any] | None:
        entry = self._entries.setdefault((servers, name, kind), _Entry())
        if time.monotonic() >= entry.refresh_at:
            entry.lookup = entry.lookup or asyncio.create_task(self._look_up(entry, servers, name, kind))
            await asyncio.shield(entry.lookup)
        return entry.records

    @staticmethod
    async def _look_up(entry: _Entry, servers: tuple[str, ...], name: str, kind: str) -> None:
        ttl = RETRY_SECONDS
        try:
            resolver = dns.asyncresolver.Resolver(configure=not servers)
            if servers:
                resolver.nameservers = [dns.nameserver.Do53Nameserver(*parse_nameserver(s)) for s in servers]
            resolver.timeout = LOOKUP_SECONDS / 3
            answer = await resolver.resolve(name, kind, search=True, lifetime=LOOKUP_SECONDS)
            ttl = max(answer.chaining_result.minimum_ttl, SHORTEST_TTL_SECONDS)
            entry.records, entry.expires = list(answer), time.monotonic() + ttl
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            entry.records, entry.expires = [], time.monotonic() + ttl
        except (dns.exception.DNSException, OSError):
            if time.monotonic() > entry.expires + STALE_SECONDS:
                entry.records = None
        finally:
            entry.refresh_at, entry.lookup = time.monotonic() + ttl, None

    def _tidy(self) -> None:
        """Once a minute, forget what nobody asks for and read the hosts file."""
        now = time.monotonic()
        if now < self._tidy_at:
            return
        self._tidy_at = now + 60
        self._entries = {
            key: entry
            for key, entry in self._entries.items()
            if entry.lookup or now < entry.refresh_at + STALE_SECONDS
        }
        with contextlib.suppress(OSError):
            lines = HOSTS_FILE.read_text(errors="replace").lower().splitlines()
            self._hosts = {}
            for words in (line.partition("#")[0].split() for line in lines):
                if words and (address := as_ip(words[0])):
                    for name in words[1:]:
                        self._hosts.setdefault(name, []).append(address)


def _no_answer(host: str) -> NoVerdictError:
    return NoVerdictError("dns", f"No DNS server answered for {host}. Check `nameservers` or resolv.conf.")
