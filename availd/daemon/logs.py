"""The daemon's log, on standard error. A thread writes it, so a slow reader never delays a probe."""

import json
import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener

from availd.text import format_time, printable

_FIELDS = ("element", "state", "reason", "since")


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
