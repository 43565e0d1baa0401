"""Polling a peer that may have several addresses. It is up if any of them is."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from collector.address import Address, Routing, as_ip, family, spell
from collector.net.faults import NoVerdictError, from_os_error, timed_out
from collector.observation import Observation, State
from collector.probe import Context, Trace

MOST_ADDRESSES = 8
_TRY_ANOTHER = {"timeout", "refused", "unreachable", "closed", "no_route", "proxy_unreachable", "503"}
"""The failures after which RFC 3263 moves on to the next server."""


class PeerPoller(ABC):
    """The base of pollers that ask one peer. It tries the address that last worked first.

    The others follow when it fails or is slow, and the earlier attempts go on meanwhile (as in RFC 8305), so
    a silent address hides no live one and each has the whole timeout.
    """

    __slots__ = (
        "_addresses",
        "_closed",
        "_is_address",
        "_peer",
        "_preferred",
        "_service",
        "context",
        "routing",
        "timeout",
    )

    one_at_a_time: ClassVar[bool] = False
    """Whether to try a second address only after the first, for a probe that must not run twice at once."""

    def __init__(
        self, peer: Address, routing: Routing, timeout: float, context: Context, service: str | None = None
    ) -> None:
        self.timeout, self.context = timeout, context
        self._peer, self.routing, self._service = peer, routing, service
        self._is_address = as_ip(peer[0]) is not None
        self._addresses: Sequence[Address] = (peer,) if self._is_address else ()
        self._preferred: Address | None = None
        self._closed = False

    @abstractmethod
    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        """Probe one address. May raise TimeoutError, OSError or NoVerdictError."""

    def forget(self, address: Address) -> None:  # noqa: B027
        """Let go of whatever is held for an address."""

    def close(self) -> None:
        self._closed = True
        for address in self._addresses:
            self.forget(address)

    async def poll(self, trace: Trace | None = None) -> Sequence[Observation]:
        unanswered = None
        if not self._is_address:
            try:
                unanswered = await self._resolve(trace)
            except NoVerdictError as error:
                return (error.observation,)
        if len(self._addresses) == 1:
            seen = await self._attempt(self._addresses[0], self.timeout, trace)
        else:
            seen = await (self._take_turns if self.one_at_a_time else self._race)(trace)
        if unanswered and seen.state in (State.DOWN, State.SHUT):
            return (unanswered.observation,)
        return (seen,)

    async def _resolve(self, trace: Trace | None) -> NoVerdictError | None:
        """Looks up the peer's addresses. Returns the failure of any lookup that may hide a live one."""
        from collector.net.dns import Resolver

        (host, port), source = self._peer, self.routing.source
        found, unanswered = await self.context.shared(Resolver).find(
            host, port, self._service, self.routing.nameservers
        )
        if trace:
            trace(f"{host} is {', '.join(map(spell, found))}")
        found = [address for address in found if not source or family(address[0]) == family(source)]
        if not found:
            raise NoVerdictError("dns", f"{host} has no address of the same IP version as `source`.")
        if self.one_at_a_time and self._preferred in found:
            found = found[(first := found.index(self._preferred)) :] + found[:first]
        found = sorted(found, key=lambda address: address != self._preferred)[:MOST_ADDRESSES]
        for address in set(self._addresses).difference(found):
            self.forget(address)
        self._addresses = found
        return unanswered

    async def _attempt(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        if self._closed:
            raise asyncio.CancelledError
        try:
            return await self.ask(address, seconds, trace)
        except OSError as error:
            seen = failure_at(address, error, seconds)
        except NoVerdictError as error:
            seen = error.observation
        if trace and len(self._addresses) > 1:
            trace(seen.detail)
        return seen

    async def _take_turns(self, trace: Trace | None) -> Observation:
        """Tries up to two addresses, one after the other. The next poll goes on where this one gave up."""
        failures = []
        for address in self._addresses[:2]:
            self._preferred = address
            seen = await self._attempt(address, self.timeout, trace)
            if seen.reason not in _TRY_ANOTHER:
                return seen
            failures.append(seen)
        self._preferred = self._addresses[2 % len(self._addresses)]
        return min(failures, key=_weight)

    async def _race(self, trace: Trace | None) -> Observation:
        loop = asyncio.get_running_loop()
        head_start = self.timeout / 2 / (len(self._addresses) - 1)
        waiting = list(reversed(self._addresses))
        attempts: dict[asyncio.Task[Observation], Address] = {}
        running: set[asyncio.Task[Observation]] = set()
        try:
            while waiting or running:
                if waiting:
                    address = waiting.pop()
                    attempt = loop.create_task(self._attempt(address, self.timeout, trace))
                    attempts[attempt] = address
                    running.add(attempt)
                done, running = await asyncio.wait(
                    running, timeout=head_start if waiting else None, return_when=asyncio.FIRST_COMPLETED
                )
                for attempt in done:
                    if attempt.result().state is State.UP:
                        self._preferred = attempts[attempt]
                        return attempt.result()
        finally:
            for attempt in running:
                attempt.cancel()
        return min((attempt.result() for attempt in attempts), key=_weight)


def failure_at(address: Address, error: OSError, seconds: float) -> Observation:
    if isinstance(error, TimeoutError):
        return timed_out(error, spell(address), seconds)
    return from_os_error(error, spell(address))


def _weight(seen: Observation) -> int:
    """The rank of one address's failure. The failure with the lowest rank is the peer's verdict.

    An address that could not be judged may be alive, unless this machine has no way to it at all.

    A failed address outweighs one that is shut, since the outage was not all planned.
    """
    if seen.state is State.UNKNOWN:
        return 3 if seen.reason == "no_route" else 0
    return 2 if seen.state is State.SHUT else 1
