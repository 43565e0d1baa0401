"""What a whole fleet has taught, handed to a process that holds only some of its elements.

Nearly all that is learnt is in arrays whose last axis is the element. Those are taken out by name, cut to the
elements that are wanted, and put into what the part has learnt alone. Nothing is approximated.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from estimator.dependence.fleet import Cause
from estimator.dependence.learnt import Learnt
from estimator.history.measure import ratio, sums
from estimator.history.timeline import Bools, Floats, Ints
from estimator.rates.blend import Rates

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Teaching:
    at: Ints
    """The elements that it covers, by their numbers in the process that holds it."""
    columns: Mapping[str, Floats]
    """The last axis of each follows `at`."""
    causes: Mapping[str, Mapping[str, float]]
    """By kind, what holds for all its groups."""

    def cut(self, keep: Ints | Bools) -> "Teaching":
        columns = {name: column[..., keep] for name, column in self.columns.items()}
        return Teaching(self.at[keep], columns, self.causes)

    def put_into(self, own: T, name: str) -> T:
        """A copy of `own`, with the taught values for the elements that have them."""

        def taught(path: str, values: Floats) -> Floats:
            values = values.copy()
            values[..., self.at] = self.columns[path]
            return values

        return _with_arrays(own, name, taught)


def columns_of(learnt: object, name: str) -> dict[str, Floats]:
    """The arrays in something learnt, as `Teaching.put_into` looks for them."""
    found: dict[str, Floats] = {}
    _with_arrays(learnt, name, found.setdefault)
    return found


def teaching_of(learnt: Learnt) -> Teaching:
    down = _unavailability(learnt.rates)
    columns = columns_of(learnt._drift._pace, "pace")
    for name in _per_element(learnt):
        columns |= columns_of(getattr(learnt, name), name)
    causes = {}
    for cause in learnt.causes:
        grouped = cause.kind.group >= 0
        own = {
            key.name: getattr(cause, key.name) for key in fields(cause) if key.name not in ("name", "kind")
        }
        own["events"] = cause.events[cause.kind.group]
        columns |= {f"{key}.{cause.name}": each * grouped for key, each in own.items() if np.ndim(each)}
        own["usual_beta"] = (cause.loading[grouped] ** 2).sum() / down[grouped].sum()
        causes[cause.name] = {key: float(each) for key, each in own.items() if not np.ndim(each)}
    return Teaching(np.arange(len(down)), columns, causes)


def _per_element(learnt: Learnt) -> list[str]:
    return [name for name, value in vars(learnt).items() if isinstance(value, Rates | np.ndarray)]


def _gloomier(own: Learnt, teaching: Teaching) -> Bools:
    """Where the teaching gives an element at least the downtime that the part's own history does."""
    taught = teaching.put_into(own.rates, "rates")
    found: Bools = _unavailability(taught)[teaching.at] >= _unavailability(own.rates)[teaching.at]
    return found


def taught(own: Learnt, teaching: Teaching, *, outdated: bool = False) -> Learnt:
    """Elements that the teaching leaves out keep their own rates, and share the causes of their groups.

    Teaching that is `outdated` may only make things worse, since it has not seen what has failed of late.
    """
    learnt = copy.copy(own)
    believed = teaching.cut(_gloomier(own, teaching)) if outdated else teaching
    for name in _per_element(own):
        setattr(learnt, name, believed.put_into(getattr(own, name), name))
    learnt._drift = copy.copy(own._drift)
    learnt._drift._pace = believed.put_into(own._drift._pace, "pace")
    causes = [_cause(learnt, teaching, name) for name in teaching.causes if name in own.fleet.kinds]
    learnt.causes = _gloomier_causes(causes, own.causes) if outdated else causes
    return learnt


def _cause(learnt: Learnt, teaching: Teaching, name: str) -> Cause:
    kind, down, at = learnt.fleet.kinds[name], _unavailability(learnt.rates), teaching.at
    values: dict[str, Any] = dict(teaching.causes[name])
    for key in {key.name for key in fields(Cause)} - {"name", "kind", *values}:
        values[key] = np.zeros(len(down))
        values[key][at] = teaching.columns[f"{key}.{name}"]
    known, group, size = values["loading"][at], kind.group + 1, len(kind.values) + 1
    betas = ratio(sums(group[at], known**2, size), sums(group[at], down[at], size), values.pop("usual_beta"))
    values["loading"] = np.sqrt(betas[group] * down)
    values["loading"][at] = known
    events = np.zeros(size)
    np.maximum.at(events, group, values["events"])
    # A group that nobody has seen is as unsure as one shock makes it.
    values["events"] = np.where(events > 0, events, 1)[1:]
    return Cause(name=name, kind=kind, **values)


def _gloomier_causes(taught: Sequence[Cause], own: Sequence[Cause]) -> list[Cause]:
    causes = {cause.name: cause for cause in taught}
    for cause in own:
        known = causes.get(cause.name, cause)
        causes[cause.name] = replace(known, loading=np.maximum(known.loading, cause.loading))
    return list(causes.values())


def _unavailability(rates: Rates) -> Floats:
    return rates.mttr_hours / (rates.mtbf_hours + rates.mttr_hours)


def _with_arrays(value: T, path: str, change: Callable[[str, Floats], Floats]) -> T:
    """A copy with each array changed, at any depth. Integers number likes, which each process does itself."""
    result: Any = value
    if isinstance(value, np.ndarray) and value.dtype.kind != "i":
        result = change(path, value)
    elif isinstance(value, list):
        result = [_with_arrays(each, f"{path}.{at}", change) for at, each in enumerate(value)]
    elif is_dataclass(value):
        # What is cached may be a sum over the whole like, which a part could not work out again.
        cached = [name for name, member in vars(type(value)).items() if isinstance(member, cached_property)]
        result = copy.copy(value)
        for name in (*(key.name for key in fields(value)), *cached):
            vars(result)[name] = _with_arrays(getattr(value, name), f"{path}.{name}", change)
    return result  # type: ignore[no-any-return]
