"""The part of the whole fleet's model that one share needs, and the form in which the store keeps it."""

import io
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from availd.version import __version__
from estimator.arrays import Floats, Ints
from estimator.model.fit import FleetModel
from estimator.model.fleet import completed
from estimator.model.label_causes import LabelCause, shock_shares
from estimator.model.life_tables import LifeTables
from estimator.model.rates import Rates
from estimator.model.repeats import Repeats
from estimator.units import HOUR

STALE_SECONDS = 3 * HOUR


class _Part(NamedTuple):
    """What one stored row holds of the elements `at`, by their numbers in this process."""

    at: Ints
    rates: Rates
    life_tables: LifeTables
    repeats: Repeats
    causes: Mapping[str, LabelCause]


@dataclass(frozen=True, eq=False)
class StoredModel:
    start: float
    end: float
    """The period of the history that it was fitted to."""
    conflicts: int
    """Services and elements that no share had taken, or that several had, or described differently."""
    burst_factor: float
    groupings: Sequence[str]
    """The names of the whole fleet's groupings, by whose places the repeats are named."""
    parts: Sequence[_Part]

    @property
    def covered(self) -> int:
        return sum(len(part.at) for part in self.parts)

    def is_stale(self, now: float) -> bool:
        return now - self.end > STALE_SECONDS

    def applied_to(self, own: FleetModel, configured: int, now: float) -> FleetModel:
        """The model that a share has fitted alone, with the stored figures for the elements that have them.

        A stale model has not seen what has failed of late, so it may only make figures worse.
        """
        stale = self.is_stale(now)
        rates, tables = np.array(own.rates), LifeTables(*(table.copy() for table in own.life_tables))
        for part in self.parts:
            taken = (part.rates.unavailability >= own.rates.unavailability[part.at]) | (not stale)
            rates[:, part.at[taken]] = np.array(part.rates)[:, taken]
            for table, stored in zip(tables, part.life_tables, strict=True):
                table[:, part.at[taken]] = stored[:, taken]
        model = replace(own, rates=Rates(*rates), life_tables=tables, burst_factor=self.burst_factor)
        causes = {
            name: self._cause(name, model) for name in self.parts[0].causes if name in own.fleet.groupings
        }
        for name, cause in own.causes.items() if stale else ():
            if name not in causes or cause.loading.sum() > causes[name].loading.sum():
                causes[name] = cause
        # The share's own history holds all the repeats of its own elements, which the stored ones may not.
        repeats = own.repeats if stale or self.covered < configured else self._repeats(own)
        return replace(model, causes=causes, repeats=repeats).holding_its_shocks()

    def _cause(self, name: str, model: FleetModel) -> LabelCause:
        """An element that is new or changed takes the usual loading, and the shock of its group."""
        usual, grouping = self.parts[0].causes[name], model.fleet.groupings[name]
        loading = np.sqrt(usual.beta * model.rates.long_run_unavailability) * (grouping.group >= 0)
        group = completed(grouping.group)
        stored_share = np.zeros(group.max() + 1)
        for part in self.parts:
            cause = part.causes[name]
            loading[part.at] = cause.loading
            np.maximum.at(stored_share, group[part.at], cause.share)
        share = np.where(
            stored_share[group] > 0, stored_share[group], shock_shares(loading, group, usual.reach)
        )
        return usual._replace(loading=loading, share=share)

    def _repeats(self, own: FleetModel) -> Repeats:
        known = list(own.fleet.groupings)
        places = np.array([*(known.index(name) if name in known else -1 for name in self.groupings), -1])
        parts = [
            part.repeats._replace(
                element=part.at[part.repeats.element], grouping=places[part.repeats.grouping]
            )
            for part in self.parts
        ]
        joined = Repeats(*map(np.concatenate, zip(*parts, strict=True)))
        return joined.rows(np.argsort(joined.element, kind="stable"))


def encoded_model(model: FleetModel, start: float, end: float, conflicts: int, marks: Ints) -> bytes:
    """NumPy's .npz. `marks` holds the fingerprint of each of the model's elements."""
    head = {
        "version": __version__,
        "start": start,
        "end": end,
        "conflicts": conflicts,
        "burst_factor": model.burst_factor,
        "groupings": list(model.fleet.groupings),
        "causes": {
            name: [each.beta, each.reach, each.mean_hours, each.events] for name, each in model.causes.items()
        },
    }
    tables: dict[str, Any] = {
        "rates": model.rates,
        "causes": [(each.loading, each.share) for each in model.causes.values()],
        **model.life_tables._asdict(),
    }
    arrays: dict[str, Any] = {name: np.array(table, np.float32) for name, table in tables.items()}
    arrays |= {"head": np.frombuffer(json.dumps(head).encode(), np.uint8), "marks": marks}
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays, **model.repeats._asdict())
    return zlib.compress(file.getbuffer(), 1)


def decoded_model(bodies: Iterable[bytes], marks: Ints) -> StoredModel | None:
    """The model of the elements with these fingerprints, from stored rows that were fitted together.

    None if the rows cover no element. One that is damaged, or from another release, covers none.
    """
    parts, wanted = [], np.ones(len(marks), bool)
    for body in bodies:
        try:
            with np.load(io.BytesIO(zlib.decompress(body)), allow_pickle=False) as file:
                arrays = dict(file)
            head = json.loads(arrays["head"].tobytes())
        except (KeyError, ValueError, zlib.error, BadZipFile):
            continue
        if head["version"] == __version__:
            rest = np.flatnonzero(wanted)
            _, own, theirs = np.intersect1d(marks[rest], arrays["marks"], return_indices=True)
            wanted[rest[own]] = False
            parts.append(_part(arrays, head["causes"], rest[own], theirs))
            fields = [head[key] for key in ("start", "end", "conflicts", "burst_factor", "groupings")]
    return None if wanted.all() else StoredModel(*fields, parts=parts)  # type: ignore[misc]


def _part(arrays: Mapping[str, Any], causes: Mapping[str, Sequence[float]], at: Ints, rows: Ints) -> _Part:
    def cut(table: Floats) -> Floats:
        return table[..., rows].astype(float)

    return _Part(
        at,
        Rates(*cut(arrays["rates"])),
        LifeTables(*(cut(arrays[name]) for name in LifeTables._fields)),
        Repeats(*(arrays[name] for name in Repeats._fields)).subset(rows),
        {
            name: LabelCause(cut(loading), cut(share), *figures)
            for (name, figures), (loading, share) in zip(causes.items(), arrays["causes"], strict=True)
        },
    )
