"""The fitted model after some elements have been moved to other groups, such as to another duct.

A moved element fails as much as it did, but apart from its old group. It leaves that group's shock, and the
repeats that are named after that label. It shares the shock of the group that it joins.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.model.fit import FleetModel
from estimator.model.fleet import Grouping, completed
from estimator.model.label_causes import LabelCause, shock_shares


class Move(NamedTuple):
    element: int
    grouping: str
    value: str
    """The group that it joins. An empty one stands for none."""


def after_moves(model: FleetModel, moves: Sequence[Move]) -> FleetModel:
    """A move within a grouping that the model lacks changes nothing."""
    groupings, causes, repeats = dict(model.fleet.groupings), dict(model.causes), model.repeats
    for place, (name, old) in enumerate(model.fleet.groupings.items()):
        if not (own := [move for move in moves if move.grouping == name]):
            continue
        values = tuple(dict.fromkeys([*old.values, *(move.value for move in own if move.value)]))
        group = old.group.copy()
        for move in own:
            group[move.element] = values.index(move.value) if move.value else -1
        groupings[name], apart = Grouping(values, group), completed(group)
        if name in causes:
            moved = np.flatnonzero(group != old.group)
            causes[name] = _regrouped(causes[name], apart, moved, model.rates.long_run_unavailability)
        # An event of this label falls into a part for each group that its elements are now in.
        part = np.where(repeats.grouping == place, apart[repeats.element], 0)
        events = repeats.event.astype(np.int64) * (apart.max() + 1) + part
        repeats = repeats._replace(event=np.unique(events, return_inverse=True)[1])
    return replace(model, fleet=replace(model.fleet, groupings=groupings), causes=causes, repeats=repeats)


def _regrouped(cause: LabelCause, group: Ints, moved: Ints, unavailability: Floats) -> LabelCause:
    """A group keeps its shock. A new one takes the largest that its members had, or else the usual one."""
    loading, share = cause.loading.copy(), cause.share.copy()
    for number in np.unique(group[moved]).tolist():
        if len(members := np.flatnonzero(group == number)) > 1:
            # An element that was alone was fitted no loading.
            alone = members[loading[members] == 0]
            loading[alone] = np.sqrt(cause.beta * unavailability[alone])
            share[members] = (
                share[np.setdiff1d(members, moved)].max(initial=0)
                or share[members].max()
                or shock_shares(loading, group, cause.reach)[members[0]]
            )
    return cause._replace(loading=loading, share=share)
