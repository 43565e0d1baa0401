"""The choice among a catalogue's options as a mixed-integer linear programme, which SciPy's HiGHS solves.

There is a binary column for each choice of each decision, of which one is taken, and one for each charge,
which is taken whenever a choice that carries it is.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats
from estimator.planning.choices import Catalogue, Charge, Picks
from estimator.rbd.bdd import Indices

_MOST_NODES = 300
"""Of one solver's search. A count, unlike a time, gives the same plan on any machine."""


class Row(NamedTuple):
    """least <= the sum of coefficients x columns <= most."""

    columns: Sequence[int] | Indices
    coefficients: Sequence[float] | Floats
    most: float
    least: float = -math.inf


class Solution(NamedTuple):
    picks: Picks
    columns: Floats
    bound: float
    """No solution has a lower objective."""


class Programme:
    """Only the decisions that hold one of `elements` are open. `costs` are on top of the present ones."""

    def __init__(self, catalogue: Catalogue, elements: Iterable[str]) -> None:
        wanted = set(elements)
        self._decisions = [each for each in catalogue.decisions(catalogue.choices) if wanted & set(each)]
        self.costs: list[float] = []
        self.whole: list[bool] = []
        self.rows: list[Row] = []
        self.columns_of: dict[str, Indices] = {}
        """For each element, the columns of its choices."""
        charges: dict[Charge, int] = {}
        for names in self._decisions:
            cost = np.sum([[choice.cost for choice in catalogue.choices[name]] for name in names], axis=0)
            columns = self.add_columns(cost - cost[0], whole=True)
            self.columns_of |= dict.fromkeys(names, columns)
            self.rows.append(Row(columns, np.ones(len(columns)), 1, 1))
            for column, choice in zip(columns.tolist(), catalogue.choices[names[0]], strict=True):
                if charge := choice.charge:
                    if charge not in charges:
                        [charges[charge]] = self.add_columns(np.array([charge.price]), whole=True).tolist()
                    self.rows.append(Row([column, charges[charge]], [1, -1], 0))

    def add_columns(self, costs: Floats, whole: bool) -> Indices:
        """They lie between 0 and 1."""
        self.costs += costs.tolist()
        self.whole += [whole] * len(costs)
        return np.arange(len(self.costs) - len(costs), len(self.costs))

    def solve(self, objective: Floats, rows: Sequence[Row], whole: bool, gap: float = 0) -> Solution | None:
        """Minimises to within the relative `gap`. None if no solution is found.

        Columns of `objective` beyond the programme's own are 0 or 1 if `whole`, and otherwise 0 or more.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        if not (rows := [*self.rows, *rows]):
            return Solution({}, np.zeros(len(objective)), 0.0)
        columns, coefficients, most, least = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
        cells = np.concatenate(coefficients).astype(float), np.concatenate(columns).astype(np.int32), starts
        further = len(objective) - len(self.costs)
        found = milp(
            objective,
            integrality=np.array(self.whole + [whole] * further, dtype=int),
            bounds=Bounds(0, np.array([1.0] * len(self.costs) + [1.0 if whole else math.inf] * further)),
            constraints=LinearConstraint(csr_array(cells, shape=(len(rows), len(objective))), least, most),
            options={"node_limit": _MOST_NODES, "mip_rel_gap": gap},
        )
        if found.x is None:
            return None
        taken = ((names, int(found.x[self.columns_of[names[0]]].argmax())) for names in self._decisions)
        picks = {name: at for names, at in taken for name in names if at}
        return Solution(picks, found.x, found.fun if found.mip_dual_bound is None else found.mip_dual_bound)
