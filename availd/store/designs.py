"""Services' versions as readers hold them: one row for each design, with its later edits of figures.

An edit of a type's MTTR is a new version of every service that uses the type. Only a prediction for a past
time needs it, so all that is kept of such a version is its time and its figures.
"""

import re
import sys
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from availd.store.records import VersionRow

_FIGURE = re.compile(r'("mt(?:bf|tr)_hours":)([\d.e+-]+)')
"""An element's MTBF or MTTR in a version's JSON."""


def packed(text: str) -> bytes:
    """A version's JSON repeats the keys of each element, so compressed it takes a tenth of the memory."""
    return zlib.compress(text.encode(), 1)


def unpacked(body: bytes) -> str:
    return zlib.decompress(body).decode()


class StoredDesign(NamedTuple):
    number: int
    time_ms: int
    service: str
    body: bytes | None
    """Its first version's JSON, as `packed` gives it. None once the service has left the configuration."""
    edits: tuple[tuple[int, str], ...] = ()
    """The time of each later version that differs only in its figures, and those, with spaces between."""

    def edited(self, time_ms: float) -> tuple[int, bytes] | None:
        """The time and the body of the last edit up to a moment, if there was one."""
        for edited_ms, figures in reversed(self.edits):
            if edited_ms <= time_ms:
                parts = _FIGURE.split(unpacked(self.body or b""))
                parts[2::3] = figures.split()
                return edited_ms, packed("".join(parts))
        return None


def with_versions(designs: tuple[StoredDesign, ...], rows: Iterable[VersionRow]) -> tuple[StoredDesign, ...]:
    """The designs with these later rows added."""
    found, places = list(designs), {each.service: place for place, each in enumerate(designs)}
    for row in rows:
        last = found[places[row.service]] if row.service in places else None
        if last and last.body and row.body:
            parts = _FIGURE.split(row.body)
            if parts[::3] == _FIGURE.split(unpacked(last.body))[::3]:
                edit = row.time_ms, sys.intern(" ".join(parts[2::3]))
                found[places[row.service]] = last._replace(edits=(*last.edits, edit))
                continue
        places[row.service] = len(found)
        found.append(
            StoredDesign(row.number, row.time_ms, row.service, packed(row.body) if row.body else None)
        )
    return tuple(found)
