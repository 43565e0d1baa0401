"""Walks a column, in pages that shrink until the agent can serve them. The last resort is GETNEXT."""

import re

from collector.devices.oid import Value
from collector.net.agent_failures import Busy, Failure, Ignored
from collector.probe import Trace
from collector.probes.snmp.protocol.message import GETBULK, GETNEXT, NO_SUCH_NAME, Request
from collector.probes.snmp.requests.session import Session

LONGEST_WALK = 20000

_INDEX = re.compile(r"\d{1,10}(\.\d{1,10}){0,127}")


async def walk(session: Session, column: str, timeout: float, trace: Trace | None = None) -> dict[str, Value]:
    """Each row's index and value. A walk that cannot be finished fails: half a table would mislead."""
    rows, limit, prefix = dict[str, Value | None](), session.limits.repetitions, f"{column}."
    last, page = column, limit.most if session.has_bulk else 0
    while len(rows) <= LONGEST_WALK:
        page = min(page, limit.most)
        try:
            request = Request(GETBULK if page else GETNEXT, [last], page)
            response = await session.ask(request, timeout, trace, subtree=column)
        except (Ignored, Busy) as failure:
            if page:
                page //= 4  # Each silence costs a whole timeout, so the steps are large.
                limit.shrink(page)
                continue
            if isinstance(failure, Busy):
                raise
            detail = f"the agent does not answer for the row after {last}: watch the row by its `oid`"
            raise Failure("oid_hangs", detail) from None
        if response.error == NO_SUCH_NAME and not page:
            return _present(rows)
        if response.error or not response.bindings:
            if not page:
                met = response.error_name if response.error else "no value"
                raise Failure("agent_error", f"the walk of {column} met {met}: look in the agent's log")
            page //= 2
            limit.shrink(page)
            continue
        for oid, value in response.bindings:
            # At the end of the MIB, the agent repeats the last OID with no value.
            if not oid.startswith(prefix) or (value is None and oid == last):
                return _present(rows)
            # Some agents list rows out of order, which is harmless. Only a row that comes twice is a loop.
            last, index = oid, oid.removeprefix(prefix)
            if index in rows:
                raise Failure("walk_loops", f"the agent repeats {oid} in a walk: this is a fault of its own")
            rows[index] = value
    raise Failure("walk_too_long", f"{column} has more than {LONGEST_WALK} rows: watch the row by its `oid`")


async def has_rows(session: Session, subtree: str, timeout: float, trace: Trace | None = None) -> bool:
    """Whether the agent serves anything below this OID."""
    response = await session.ask(Request(GETNEXT, [subtree]), timeout, trace, subtree=subtree)
    return not response.error and any(oid.startswith(f"{subtree}.") for oid, _ in response.bindings)


def _present(rows: dict[str, Value | None]) -> dict[str, Value]:
    return {index: value for index, value in rows.items() if value is not None and _INDEX.fullmatch(index)}
