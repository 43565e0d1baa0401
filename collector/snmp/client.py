"""Reads values and walks columns on one agent, in requests of a size that it accepts.

The fast engine asks first. Anything but a plain answer is put to the complete engine, whose word is final.
"""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from collector.agents import SNMP_PORT, Agent, SnmpSettings
from collector.oid import Value
from collector.probe import Trace
from collector.snmp.failure import Failure, NoAnswer
from collector.snmp.message import Pdu
from collector.snmp.session import Session

if TYPE_CHECKING:
    from collector.snmp.fast import FastSession

REQUEST_BYTES = 1200
"""A request's expected reply, which with its headers then fits one Ethernet frame."""
LONGEST_WALK = 20000
PAGE_ROWS = 25
_LONGEST_REST = 64
_INDEX = re.compile(r"\d{1,10}(\.\d{1,10}){0,127}")
_HAS_GUFO = importlib.util.find_spec("gufo") is not None
if _HAS_GUFO:
    from collector.snmp import fast


def split(oids: Sequence[str], most: int | None = None) -> list[list[str]]:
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


class Client:
    """Serves one caller at a time. The timeout is for each request."""

    def __init__(self, agent: Agent, host: str, timeout: float, settings: SnmpSettings | None) -> None:
        self.host, self._timeout = host, timeout
        self._session = Session(agent, (host, agent.port or SNMP_PORT))
        self._fast: FastSession | None = None
        if _HAS_GUFO and (not settings or settings.engine == "gufo") and fast.can_serve(self._session):
            self._fast = fast.FastSession(self._session)
        self._most_oids: int | None = None
        self._misses = self._rest = 0
        self._in_doubt = self._silent = False

    async def get(self, oids: list[str], trace: Trace | None = None) -> dict[str, Value]:
        """The values that the agent has, for one of the requests that `split` made."""
        if self._most_oids and len(oids) > self._most_oids:
            values: dict[str, Value] = {}
            for part in split(oids, self._most_oids):
                values |= await self.get(part, trace)
            return values
        engine = self._fast
        if not engine or trace or self._rest or (self._in_doubt and not self._silent):
            self._rest = max(self._rest - 1, 0)
            return await self._get_carefully(oids, self._timeout, trace)
        if self._silent:
            # An agent that is back goes to the fast engine at once, as thousands may come back together.
            await self._knock(self._timeout)
            self._in_doubt = False
        if answer := await engine.get(oids, self._timeout / 2):
            self._misses = 0
            return answer
        # gufo's request is the first try. Its answer still counts if it comes during the second.
        self._in_doubt = engine.unheard
        try:
            values = await self._get_carefully(
                oids, self._timeout / 2 if engine.overdue else self._timeout, None
            )
        except Failure:
            if not (engine.overdue and (late := engine.late_answer())):
                raise
            values, self._in_doubt, self._silent = late, False, False
        finally:
            engine.close()
        # An agent that gufo keeps failing with, or that is slow, is tried with it less and less often.
        self._rest = self._misses
        self._misses = min(2 * self._misses + 1, _LONGEST_REST)
        return values

    async def _get_carefully(self, oids: list[str], timeout: float, trace: Trace | None) -> dict[str, Value]:
        """An agent that may be silent is knocked at first, which costs far less than making the request."""
        knocked, self._in_doubt = self._in_doubt, True
        if knocked:
            await self._knock(timeout)
        try:
            values = await self._get_fully(oids, timeout, trace)
        except NoAnswer:
            if knocked:
                raise Failure(
                    "agent_error", "the agent answers, but not in time for all that it is asked"
                ) from None
            raise
        self._in_doubt = False
        return values

    async def _knock(self, timeout: float) -> None:
        self._silent = True
        await self._session.knock(timeout)
        self._silent = False

    async def _request(
        self, verb: str, oids: list[str], timeout: float, trace: Trace | None, repetitions: int = 0
    ) -> Pdu:
        response = await self._session.request(verb, oids, timeout, trace, repetitions)
        if response.error in ("authorizationError", "noAccess"):
            raise Failure(
                "access_denied", "the agent denies access: check the user's security level and view"
            )
        return response

    async def _get_fully(self, oids: list[str], timeout: float, trace: Trace | None) -> dict[str, Value]:
        while oids:
            response = await self._request("GET", oids, timeout, trace)
            if not response.error:
                return {oid: value for oid, value in response.bindings if value is not None}
            if response.error == "tooBig" and len(oids) > 1:
                self._most_oids = half = (len(oids) + 1) // 2
                first = await self._get_fully(oids[:half], timeout, trace)
                return first | await self._get_fully(oids[half:], timeout, trace)
            # One bad OID fails the whole request, as a missing one always does in v1.
            culprit = 1 if len(oids) == 1 else response.error_index
            if not 1 <= culprit <= len(oids):
                raise Failure("agent_error", f"the agent answers {response.error}")
            oids = oids[: culprit - 1] + oids[culprit:]
        return {}

    async def walk(self, column: str, trace: Trace | None = None) -> dict[str, Value]:
        """Each row's index and value. A walk that cannot be finished fails: half a table would mislead."""
        rows = None
        if self._fast and not trace:
            rows = await self._fast.walk(column, PAGE_ROWS, LONGEST_WALK, self._timeout / 2)
        if rows is None:
            rows = await self._walk_fully(column, trace)
        prefix = f"{column}."
        indexed = ((oid.removeprefix(prefix), value) for oid, value in rows if oid.startswith(prefix))
        return {index: value for index, value in indexed if _INDEX.fullmatch(index)}

    async def _walk_fully(self, column: str, trace: Trace | None) -> list[tuple[str, Value]]:
        # Some agents list rows out of order, which is harmless. Only a row that comes twice is a loop.
        rows: dict[str, Value] = {}
        last, page = column, 0 if self._session.version == "1" else PAGE_ROWS
        while len(rows) <= LONGEST_WALK:
            response = await self._request(
                "GETBULK" if page else "GETNEXT", [last], self._timeout, trace, page
            )
            if response.error == "noSuchName" and not page:
                return list(rows.items())
            if response.error or not response.bindings:
                if not page:
                    raise Failure("agent_error", f"the walk of {column} met {response.error or 'no value'}")
                page //= 2
                continue
            for last, value in response.bindings:
                if value is None or not last.startswith(f"{column}."):
                    return list(rows.items())
                if last in rows:
                    raise Failure(
                        "walk_loops", f"the agent repeats {last} in a walk: this is a fault of its own"
                    )
                rows[last] = value
        raise Failure(
            "walk_too_long", f"{column} has more than {LONGEST_WALK} rows: watch the row by its `oid`"
        )

    def close(self) -> None:
        if self._fast:
            self._fast.close()
