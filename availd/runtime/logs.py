"""The daemon's log, on standard error. A thread writes it, so a slow reader never delays a probe."""

import asyncio
import json
import logging
import queue
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener

from availd.store.records import Event
from availd.text import format_time, printable

_FIELDS = ("element", "state", "reason", "since")
_LINES_A_TURN = 200
_REST_SECONDS = 0.005

log = logging.getLogger("availd")


class ChangeLog:
    """A line for each change, written in turns: 50,000 at once would stall the polls, and so cause more."""

    def __init__(self) -> None:
        self._waiting: deque[Event] = deque()

    def add(self, events: Iterable[Event]) -> None:
        idle = not self._waiting
        self._waiting.extend(events)
        if idle:
            self._take_turn()

    def flush(self) -> None:
        while self._waiting:
            _log_change(self._waiting.popleft())

    def _take_turn(self) -> None:
        for _ in range(min(len(self._waiting), _LINES_A_TURN)):
            _log_change(self._waiting.popleft())
        if self._waiting:
            asyncio.get_running_loop().call_later(_REST_SECONDS, self._take_turn)


def _log_change(event: Event) -> None:
    _, time_ms, element, state, reason, flags = event
    since = format_time(time_ms / 1000)
    why = f" ({', '.join(filter(None, (reason, flags)))})" if reason or flags else ""
    fields = {"element": element, "state": state, "reason": reason, "since": since}
    level = logging.WARNING if state == "down" else logging.INFO
    log.log(level, "%s is %s since %s%s", element, state, since, why, extra=fields)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = "\n    ".join(map(printable, record.getMessage().split("\n")))
        return f"{format_time(int(record.created))} {record.levelname.lower():7} {message}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": format_time(record.created),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        return json.dumps(entry | {key: getattr(record, key) for key in _FIELDS if hasattr(record, key)})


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
