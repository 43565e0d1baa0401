"""The daemon's log, on standard error. A thread writes it, so a slow reader never delays a probe."""

import asyncio
import json
import logging
import queue
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import groupby
from logging.handlers import QueueHandler, QueueListener

from availd.formats.text import format_share, format_time, printable
from availd.store.records import Event
from collector.observation import Observation

_LINES_A_TURN = 200
_REST_SECONDS = 0.005
_NOT_UNDERSTOOD = frozenset({"unlisted_value", "bad_reply", "no_such_instance"})
"""The reasons whose line also says what the peer answered. A reason is a metric's label, so it cannot."""

log = logging.getLogger("availd")


class ChangeLog:
    """A line for each change. The logging thread formats them, many to a record.

    It gets them in turns: 50,000 at once would keep the interpreter from the polls, and so cause more.
    """

    def __init__(self, last_poll: Callable[[str], Observation | None] = lambda element: None) -> None:
        self._last_poll = last_poll
        self._waiting: deque[Event] = deque()

    def add(self, events: Iterable[Event]) -> None:
        idle = not self._waiting
        self._waiting.extend(events)
        if idle:
            self._take_turn()

    def flush(self) -> None:
        self._log(len(self._waiting))

    def _take_turn(self) -> None:
        self._log(min(len(self._waiting), _LINES_A_TURN))
        if self._waiting:
            asyncio.get_running_loop().call_later(_REST_SECONDS, self._take_turn)

    def _log(self, count: int) -> None:
        events = [self._waiting.popleft() for _ in range(count)]
        details = {
            (event.element, event.reason): seen.detail
            for event in events
            if event.reason in _NOT_UNDERSTOOD
            and (seen := self._last_poll(event.element))
            and seen.reason == event.reason
        }
        for is_down, run in groupby(events, lambda event: event.state == "down"):
            level = logging.WARNING if is_down else logging.INFO
            log.log(level, "Elements have changed", extra={"changes": list(run), "details": details})


@lru_cache(64)
def _since(time_ms: int) -> str:
    """A time as text. It is cached, because the elements of one slot change at the same time."""
    return format_time(time_ms / 1000)


def _entries(record: logging.LogRecord) -> Iterator[dict[str, str]]:
    """The fields of each line that a record stands for."""
    if not hasattr(record, "changes"):
        yield {"message": record.getMessage()}
        return
    for _, time_ms, element, state, reason, flags, loss, *_ in record.changes:
        since = _since(time_ms)
        remarks = ", ".join(filter(None, (loss < 1 and f"{format_share(loss)} lost", reason, flags)))
        why = f" ({remarks})" if remarks else ""
        message = f"{element} is {state} since {since}{why}"
        if detail := getattr(record, "details", {}).get((element, reason)):
            message += f": {detail}"
        fields = {"message": message, "element": element, "state": state, "reason": reason, "since": since}
        yield fields | {"loss": loss} if loss < 1 else fields


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        start = f"{format_time(int(record.created))} {record.levelname.lower():7} "
        return "\n".join(
            start + "\n    ".join(map(printable, entry["message"].split("\n"))) for entry in _entries(record)
        )


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        start = {"time": format_time(record.created), "level": record.levelname.lower()}
        return "\n".join(json.dumps(start | entry) for entry in _entries(record))


@contextmanager
def logging_to_stderr(level: str, *, as_json: bool) -> Iterator[None]:
    output = logging.StreamHandler()
    output.setFormatter(_Json() if as_json else _Text())
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    # The libraries stay at warnings, because their debug output can hold credentials.
    logging.basicConfig(
        level=logging.WARNING, format="%(message)s", handlers=[QueueHandler(records)], force=True
    )
    for package in ("availd", "collector"):
        logging.getLogger(package).setLevel(level.upper())
    listener = QueueListener(records, output)
    listener.start()
    try:
        yield
    finally:
        listener.stop()
