"""A long log's arrays in a file, so that the next reader needs only the events since.

Nothing depends on it: a file that is missing, damaged or at odds with the store is ignored, and replaced.

The file is a CRC-32 of the rest, a line of JSON, and arrays in numpy's .npy format.
"""

import glob
import hashlib
import json
import logging
import os
import shutil
import tempfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from availd.store.database import Database
from availd.store.event_arrays import Changes, EventArrays, Numbers
from availd.store.store import View
from availd.version import __version__

LAYOUT = 3
"""The file's format number. Raise it when the file or the meaning of `EventArrays` changes."""
MOST_FILES = 8
"""The most cache files of one store.

Each set of elements has one, and the least recently used are deleted.
"""
_CRC_BYTES = 4

log = logging.getLogger("availd.cache")


class Cache:
    """The cache file for the events of `only` these elements, or of all."""

    def __init__(self, database: Database, only: frozenset[str] | None) -> None:
        self._store_file, self._is_whole = database.path, only is None
        elements = "" if only is None else f"-{_digest(sorted(only))}"
        self._key = [LAYOUT, __version__, elements]
        if database.path:
            self._stem = Path(f"{database.path}-cache")
        else:
            folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
            self._stem = Path(folder, "availd", f"log-{_digest(database.name)}")
        self.file = Path(f"{self._stem}{elements}")

    def load(self, view: View) -> tuple[EventArrays, dict[str, int]] | None:
        """The events, and the marks: by each run's token, the number of its first event that is missing."""
        try:
            with self.file.open("rb") as file:
                if file.read(_CRC_BYTES) != _crc(file):
                    raise ValueError("it is damaged")
                file.seek(_CRC_BYTES)
                head = json.loads(file.readline())
                if head["key"] != self._key:
                    raise ValueError("another version wrote it")
                marks = head["marks"]
                if head["sample"] != _sample(view, marks) or head["events"] != view.count_before(marks):
                    raise ValueError("it does not match the store")
                *changes, blips = (np.load(file, allow_pickle=False) for _ in (*Changes._fields, "blips"))
                names = Numbers(head["tokens"]), Numbers(head["names"]), Numbers(map(tuple, head["sayings"]))
        except (OSError, EOFError, ValueError, LookupError, TypeError) as error:
            log.debug("%s is not used: %s", self.file, error)
            return None
        with suppress(OSError):
            os.utime(self.file)
        return EventArrays(*names, Changes(*changes), [blips]), marks

    def save(self, view: View, events: EventArrays, marks: Mapping[str, int]) -> None:
        """Writes the cache. `events` are those that `view` has before the `marks`."""
        try:
            self._write(view, events, marks)
        except OSError as error:
            log.debug("%s is not written: %s", self.file, error)

    def _write(self, view: View, events: EventArrays, marks: Mapping[str, int]) -> None:
        folder = self.file.parent
        arrays: list[NDArray[Any]] = [*events.changes(), events.blips()]
        if not folder.is_absolute():
            raise OSError("this user has no home folder")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        self._tidy()
        if shutil.disk_usage(folder).free < 4 * sum(array.nbytes for array in arrays):
            raise OSError("the store may need the space that is left")
        descriptor, draft = tempfile.mkstemp(dir=folder, prefix=f".{self.file.name}.")
        try:
            with open(descriptor, "w+b") as file:
                held = events.change_count + len(events.blips())
                head = {
                    "key": self._key,
                    "marks": marks,
                    "sample": _sample(view, marks),
                    "events": held if self._is_whole else view.count_before(marks),
                    "tokens": list(events.tokens),
                    "names": list(events.names),
                    "sayings": list(events.sayings),
                }
                file.write(bytes(_CRC_BYTES) + json.dumps(head).encode() + b"\n")
                for array in arrays:
                    np.save(file, array, allow_pickle=False)
                file.seek(_CRC_BYTES)
                crc = _crc(file)
                file.seek(0)
                file.write(crc)
                self._copy_store_permissions(descriptor)
            os.replace(draft, self.file)
        finally:
            Path(draft).unlink(missing_ok=True)

    def _copy_store_permissions(self, descriptor: int) -> None:
        """Lets whoever may read a SQLite store read its cache too, even one that root wrote."""
        with suppress(PermissionError):
            if self._store_file:
                status = self._store_file.stat()
                os.fchown(descriptor, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
                os.fchmod(descriptor, status.st_mode & 0o666)

    def _tidy(self) -> None:
        """Deletes old caches, and the drafts of killed writers.

        A writer still at work loses only its effort.
        """
        folder = self.file.parent
        drafts = folder.glob(f".{glob.escape(self.file.name)}.{'?' * 8}")
        caches = folder.glob(f"{glob.escape(self._stem.name)}-{'[0-9a-f]' * 16}")
        with suppress(OSError):
            others = sorted(set(caches) - {self.file}, key=os.path.getmtime, reverse=True)
            for file in (*drafts, *others[MOST_FILES - 1 :]):
                file.unlink()


def _sample(view: View, marks: Mapping[str, int]) -> str | None:
    """A digest of what must not have changed before the marks. None if the store no longer reaches them.

    Events are only ever appended to a run, or deleted, and a run's token is random. The exception is a fill,
    which can be written anew under its old token after a restore, but not at its old time.
    """
    runs = {run.token: run for run in view.runs}
    if any(token not in runs or runs[token].next_sequence < mark for token, mark in marks.items()):
        return None
    step = 1 + sum(marks.values()) // 250
    parts: list[object] = [view.generation]
    for token, mark in marks.items():
        run = runs[token]
        written_ms = run.heard_ms if run.kind == "fill" else None
        parts.append([token, written_ms, view.events_numbered(run, range(mark - 1, -1, -step))])
    return _digest(parts)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _crc(file: IO[bytes]) -> bytes:
    """The CRC-32 of the rest of the file."""
    crc = 0
    for block in iter(partial(file.read, 2**18), b""):
        crc = zlib.crc32(block, crc)
    return crc.to_bytes(_CRC_BYTES)
