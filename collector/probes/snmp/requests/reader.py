"""Reads a list of OIDs from an agent, poll after poll, in requests that it can serve.

A request that fails is halved, and so is each half that fails. If both halves work, the request was too
large. If one OID fails alone, it is set aside and tried again less and less often. That takes about
2 log n requests for each bad OID among n, and goes on in the next poll if time runs out.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

from collector.devices.oid import Value
from collector.net.agent_failures import Busy, Failure, Ignored
from collector.probe import Trace
from collector.probes.snmp.protocol.message import GET, NO_SUCH_NAME, Request
from collector.probes.snmp.requests.session import Session

REQUEST_BYTES = 1200
"""The largest expected size of a reply's bindings, so that the reply fits one Ethernet frame."""
OUT_OF_TIME = Failure("agent_slow", "the agent is too slow to be read in one poll: raise `timeout`")

_PAUSES_SECONDS = 2, 60
"""The first and the longest pause before an OID that was set aside is tried again."""
_BUSY_PAUSES_SECONDS = 60, 600
"""The first and the longest pause for an OID that keeps the agent from all other requests."""


def split(oids: Sequence[str], most: int) -> list[list[str]]:
    """The OIDs in as few requests as fit. An arc takes a byte or so, and a framed value about ten."""
    requests: list[list[str]] = []
    size = REQUEST_BYTES
    for oid in oids:
        needed = oid.count(".") + 12
        if size + needed > REQUEST_BYTES or len(requests[-1]) == most:
            requests.append([])
            size = 0
        requests[-1].append(oid)
        size += needed
    return requests


class _Rejected(Failure):
    """The agent answered a request with an error."""


class SetAside(Failure):
    """One OID fails whenever it is asked for."""

    def __init__(self, oid: str, cause: Failure, now: float, before: "SetAside | None") -> None:
        if isinstance(cause, _Rejected) or cause.reason in ("bad_reply", "unauthentic_reply"):
            super().__init__(cause.reason, f"when asked for {oid}, {cause.detail}")
        else:
            fix = "check that it has this object, or raise `timeout`"
            super().__init__("oid_hangs", f"the agent does not answer for {oid}: {fix}")
        first, longest = _BUSY_PAUSES_SECONDS if isinstance(cause, Busy) else _PAUSES_SECONDS
        self.pause: float = min(max(2 * before.pause if before else 0, first), longest)
        self.retry_at = now + self.pause


@dataclass(slots=True)
class _Failed:
    """A request whose halves are being tried."""

    size: int
    was_silent: bool
    good_halves: int = 0


class AgentReader:
    def __init__(self, session: Session, timeout: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._session, self._limits, self._timeout, self._clock = session, session.limits, timeout, clock
        self._wanted: Sequence[str] = ()
        self._plan: list[Request] | None = None
        self._planned_for = 0
        self._suspects: list[tuple[Sequence[str], _Failed | None]] = []
        self._aside: dict[str, SetAside] = {}
        self._values: dict[str, Value | None] = {}

    def want(self, oids: Sequence[str]) -> None:
        """Sets the OIDs to read from now on, in this order. None may be listed twice."""
        self._wanted, self._plan, kept = oids, None, set(oids)
        self._suspects = [each for each in self._suspects if kept.issuperset(each[0])]
        for oid in self._aside.keys() - kept:
            self._take_back(oid)

    async def read(
        self, deadline: float, trace: Trace | None = None, more: Sequence[str] | None = None
    ) -> tuple[dict[str, Value], dict[str, Failure]]:
        """The values that the agent has, and the cause for each OID that it did not answer for.

        `more` is the part of what is wanted that is to be read now, if not all of it.
        """
        values = self._values = {}
        cause = OUT_OF_TIME
        try:
            for request in self._requests() if more is None else self._split(more):
                if values and time.monotonic() > deadline:
                    break
                await self._try(request, None, trace)
            if self._suspects:
                await self._narrow_down(max(deadline, time.monotonic() + self._timeout), trace)
            if self._aside and more is None:
                await self._retry(max(deadline, time.monotonic() + self._timeout), trace)
        except Failure as failure:
            cause = failure.with_traceback(None)
        asked = self._wanted if more is None else more
        if len(values) == len(asked) and None not in values.values() and not (more or self._aside):
            return cast(dict[str, Value], values), {}
        unread = {oid: self._aside.get(oid, cause) for oid in asked if oid not in values}
        return {oid: value for oid, value in values.items() if value is not None}, unread

    def _requests(self) -> list[Request]:
        if self._plan is None or self._planned_for != self._limits.oids.most:
            self._plan, self._planned_for = self._split(self._wanted), self._limits.oids.most
        return self._plan

    def _split(self, oids: Sequence[str]) -> list[Request]:
        apart = {oid for group, _ in self._suspects for oid in group}.union(self._aside)
        usual = [oid for oid in oids if oid not in apart]
        return [Request(GET, part) for part in split(usual, self._limits.oids.most)]

    async def _narrow_down(self, deadline: float, trace: Trace | None) -> None:
        while self._suspects and time.monotonic() < deadline:
            oids, whole = self._suspects.pop()
            self._plan = None
            await self._try(Request(GET, oids), whole, trace)

    async def _try(self, request: Request, whole: _Failed | None, trace: Trace | None) -> None:
        oids = request.oids
        if len(oids) > self._limits.oids.most:  # The limit has shrunk since this request was made.
            self._suspects += [(part, None) for part in reversed(split(oids, self._limits.oids.most))]
            return
        try:
            await self._get(request, trace, hurry=whole is not None)
        except (Ignored, Busy, _Rejected) as failure:
            self._plan = None
            if trace and not isinstance(failure, _Rejected):
                trace(f"< {failure.detail}")
            if len(oids) > 1:
                failed, half = _Failed(len(oids), not isinstance(failure, _Rejected)), (len(oids) + 1) // 2
                self._suspects += [(oids[half:], failed), (oids[:half], failed)]
            elif whole or not isinstance(failure, Busy):
                self._set_aside(oids[0], failure)
            else:  # The agent may just have died, so the OID is not blamed yet.
                self._suspects.append((oids, _Failed(1, True)))
            if isinstance(failure, Busy):
                raise
        else:
            if whole:
                whole.good_halves += 1
                if whole.good_halves == 2:
                    self._limits.only_halves_work(whole.size, whole.was_silent)

    async def _get(self, request: Request, trace: Trace | None, hurry: bool = False) -> None:
        while True:
            response, oids = await self._session.ask(request, self._timeout, trace, hurry), request.oids
            if response.error != NO_SUCH_NAME:
                break
            # In v1, one missing OID fails the whole request.
            missing = 1 if len(oids) == 1 else response.error_index
            if not 1 <= missing <= len(oids):
                break
            self._values[oids[missing - 1]] = None
            if len(oids) == 1:
                return
            request = Request(GET, [*oids[: missing - 1], *oids[missing:]])
        if response.error:
            raise _Rejected("agent_error", f"the agent answers {response.error_name}: look in its log")
        found = dict(response.bindings)
        if list(found) != oids and found.keys() != set(oids):
            raise _Rejected("agent_error", "the agent answers for other OIDs: this is a fault of its own")
        self._values.update(found)

    async def _retry(self, deadline: float, trace: Trace | None) -> None:
        """Tries the set-aside OIDs that are due, until one is silent. If one works, the others fall due."""
        due = self._clock()
        for oid, before in sorted(self._aside.items(), key=lambda item: item[1].retry_at):
            if before.retry_at > due or time.monotonic() > deadline:
                return
            try:
                await self._get(Request(GET, [oid]), trace)
            except (Ignored, Busy, _Rejected) as failure:
                self._set_aside(oid, failure)
                if not isinstance(failure, _Rejected):
                    return
            else:
                self._take_back(oid)
                due += _PAUSES_SECONDS[1]

    def _set_aside(self, oid: str, cause: Failure) -> None:
        before = self._aside.get(oid)
        self._aside[oid] = SetAside(oid, cause, self._clock(), before)
        self._limits.count_set_aside(not before)

    def _take_back(self, oid: str) -> None:
        del self._aside[oid]
        self._plan = None
        self._limits.count_set_aside(-1)
