"""A block diagram compiled once, to be evaluated exactly for any figures.

Times are in hours. Arrays are in the order of `Diagram.elements`, with a column for each case if there are
several.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.arrays import Bools, Floats
from estimator.rbd.bdd import FIRST
from estimator.rbd.cases import CASES_AT_ONCE
from estimator.rbd.circuit import Circuit, column_chunks
from estimator.rbd.compiler.join_modules import join_modules
from estimator.rbd.compiler.logic import Logic
from estimator.rbd.compiler.switchovers import Switchovers
from estimator.rbd.figures.importance import ImportanceEvaluator
from estimator.rbd.layout import Layout
from estimator.rbd.limits import MAX_NODES, DiagramTooLarge, NetworkTooLarge
from estimator.rbd.structure import Structure

__all__ = ["Diagram", "DiagramTooLarge", "compile_diagram"]


class Diagram(Layout):
    """`names` are the circuit's inputs: the elements, then the switchovers of any standby blocks.

    `size` counts the decision nodes. The time to evaluate one column is in proportion to it.
    Diagrams that differ only in their names, and are given the same `by_shape`, share one circuit.
    """

    def __init__(
        self,
        structure: Structure,
        logic: Logic | None = None,
        most_nodes: int = MAX_NODES,
        by_shape: "dict[Hashable, Diagram] | None" = None,
    ) -> None:
        super().__init__(structure)
        logic = logic or Logic(structure)
        if not logic.unsolved.keys() <= logic.gates.keys():
            raise NetworkTooLarge
        inputs = range(FIRST, FIRST + logic.inputs)
        shape = tuple(logic.gates.items()), logic.root, inputs
        self._twin = by_shape.get(shape) if by_shape else None
        self.circuit: Circuit = (
            self._twin.circuit if self._twin else join_modules(logic.gates, logic.root, inputs, most_nodes)
        )
        self._switchovers = Switchovers(structure, logic)
        self.names: tuple[str, ...] = self.elements + self._switchovers.names
        self.size = self.circuit.size + self._switchovers.size
        # A network's gate equals only itself, so its shape would take memory and never be found again.
        if by_shape is not None and not structure.links():
            by_shape.setdefault(shape, self)

    @cached_property
    def importance(self) -> ImportanceEvaluator:
        return self._twin.importance if self._twin else ImportanceEvaluator(self.circuit)

    def figures(self, mtbf_hours: ArrayLike, mttr_hours: ArrayLike) -> tuple[Floats, Floats]:
        """MTBF and MTTR for each of `names`, from those of the elements."""
        mtbf, mttr = self._checked(mtbf_hours, float), self._checked(mttr_hours, float)
        if not self._switchovers.names:
            return mtbf, mttr
        shape = len(self.names), *mtbf.shape[1:]
        mtbf, mttr = self._switchovers.appended(_columns(mtbf), _columns(mttr))
        return mtbf.reshape(shape), mttr.reshape(shape)

    def unavailability(self, mtbf_hours: ArrayLike, mttr_hours: ArrayLike) -> Any:
        """The long-run probability of being down: a float, or an array with one for each column."""
        given = self._checked(mtbf_hours, float)
        mtbfs, mttrs = np.broadcast_arrays(_columns(given), _columns(self._checked(mttr_hours, float)))
        result = np.empty(mtbfs.shape[1])
        for chunk in column_chunks(len(result), self.size):
            mtbf, mttr = self.figures(mtbfs[:, chunk], mttrs[:, chunk])
            result[chunk] = self.circuit.down_probabilities(mttr / (mtbf + mttr))[self.circuit.root]
        return float(result[0]) if given.ndim == np.ndim(mttr_hours) == 1 else result

    def sampled_unavailability(self, mtbf_hours: Floats, mttr_hours: Floats) -> Floats:
        """For many draws of the figures, whose own scatter is far more than a pruned circuit loses."""
        down = np.empty((len(self.names), mtbf_hours.shape[1]))
        for chunk in column_chunks(down.shape[1], len(down) + self._switchovers.size):
            mtbf, mttr = self.figures(mtbf_hours[:, chunk], mttr_hours[:, chunk])
            down[:, chunk] = mttr / (mtbf + mttr)
        # The root mean square leans towards the worse draws, in which more of the circuit matters.
        circuit = self.circuit.pruned(np.sqrt(np.square(down).mean(axis=1, keepdims=True)))
        chunks = column_chunks(down.shape[1], circuit.size)
        return np.concatenate([circuit.down_probabilities(down[:, at])[circuit.root] for at in chunks])

    def critical(self, down: ArrayLike) -> Bools:
        """Trying each element's loss is quadratic, so among very many the circuit is faster."""
        if len(self.elements) <= CASES_AT_ONCE:
            return super().critical(down)
        circuit = self.circuit
        state = circuit.down_probabilities(self.padded(self._checked(down, float)))
        if state[circuit.root]:
            return np.zeros(len(self.elements), dtype=bool)
        change = circuit.derivatives(state, 1 - state, state[circuit.high] - state[circuit.low])
        return change[: len(self.elements)] > 0.5

    def padded(self, values: NDArray[Any], switchover: float = 0) -> NDArray[Any]:
        """Values for the elements, followed by the same one for each switchover."""
        if not self._switchovers.names:
            return values
        shape = len(self._switchovers.names), *values.shape[1:]
        return np.concatenate([values, np.full(shape, switchover, dtype=values.dtype)])


def _columns(values: NDArray[Any]) -> NDArray[Any]:
    return values[:, None] if values.ndim == 1 else values


def compile_diagram(structure: Structure) -> Diagram:
    """Raises DiagramTooLarge, whose message names the limit, if the diagram cannot be solved exactly."""
    return Diagram(structure)
