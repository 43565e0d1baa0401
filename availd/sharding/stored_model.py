"""What the whole fleet has taught of one share's elements, and the form in which the store keeps it."""

import io
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from zipfile import BadZipFile

import numpy as np

from availd.version import __version__
from estimator.dependence.learnt import Learnt
from estimator.dependence.taught import Teaching, columns_of, taught
from estimator.history.timeline import HOUR, Floats, Ints
from estimator.outlook.ages import Ages

STALE_SECONDS = 3 * HOUR


@dataclass(frozen=True, eq=False)
class StoredModel:
    start: float
    end: float
    """Of the history that it was learnt from."""
    teaching: Teaching
    conflicts: int
    """Services and elements that no share had taken, or that several had, or described differently."""

    def is_stale(self, now: float) -> bool:
        return now - self.end > STALE_SECONDS

    def learnt(self, own: Learnt, now: float) -> Learnt:
        return taught(own, self.teaching, outdated=self.is_stale(now))

    def ages(self, own: Ages, now: float) -> Ages:
        """How long each element has been as it is stays the share's own, which is up to date."""
        if self.is_stale(now):
            return own
        return replace(self.teaching.put_into(own, "ages"), down=own.down, hours=own.hours)


def age_columns(ages: Ages) -> dict[str, Floats]:
    return columns_of(ages, "ages")


def encoded_model(lesson: StoredModel, marks: Ints) -> bytes:
    """NumPy's .npz, in single precision. `marks` holds the fingerprint of each element that it covers."""
    teaching = lesson.teaching
    head = {
        "version": __version__,
        "start": lesson.start,
        "end": lesson.end,
        "conflicts": lesson.conflicts,
        "causes": teaching.causes,
        "columns": list(teaching.columns),
    }
    columns = (column.astype(np.float32) for column in teaching.columns.values())
    file = io.BytesIO()
    np.savez(file, np.frombuffer(json.dumps(head).encode(), np.uint8), marks, *columns, allow_pickle=False)
    return zlib.compress(file.getbuffer(), 1)


def decoded_model(bodies: Iterable[bytes], marks: Ints) -> StoredModel | None:
    """For the elements with these fingerprints, from stored lessons that were learnt together.

    None if they cover no element. One that is damaged, or from another release, covers none.
    """
    parts, wanted = [], np.ones(len(marks), bool)
    for body in bodies:
        try:
            with np.load(io.BytesIO(zlib.decompress(body)), allow_pickle=False) as file:
                text, known, *columns = file.values()
            head = json.loads(text.tobytes())
        except (ValueError, zlib.error, BadZipFile):
            continue
        if head["version"] == __version__:
            rest = np.flatnonzero(wanted)
            _, own, theirs = np.intersect1d(marks[rest], known, return_indices=True)
            wanted[rest[own]] = False
            parts.append([rest[own], *(column[..., theirs] for column in columns)])
            taken = head
    if wanted.all():
        return None
    at, *columns = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    named = {name: column.astype(float) for name, column in zip(taken["columns"], columns, strict=True)}
    return StoredModel(taken["start"], taken["end"], Teaching(at, named, taken["causes"]), taken["conflicts"])
