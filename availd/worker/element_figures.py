"""The daemon's figures of elements. A refresh computes those that a change bears on, and keeps the others."""

from functools import partial

from availd.analysis.analysis import Analysis
from availd.analysis.elements.estimate import element_columns
from availd.analysis.planning.cell import cell_traffic
from availd.config.model import Config
from availd.results.live import ElementColumns
from availd.results.planning import CellTraffic
from availd.worker.changes import Changed, history_doubles
from availd.worker.kept import OLDEST_SECONDS, OLDEST_SIMULATED_SECONDS, KeptFigures

BLOCK_ELEMENTS = 1000
"""Estimates are computed as arrays, so they are kept in blocks. A block goes by its first element's name."""


class ElementFigures:
    """The estimates of one configuration's exported elements, and the traffic figures of its cells."""

    def __init__(self, config: Config) -> None:
        names = list(filter(config.exports, config.elements))
        self._blocks = {
            names[at]: names[at : at + BLOCK_ELEMENTS] for at in range(0, len(names), BLOCK_ELEMENTS)
        }
        self._cell_names = {name for name in names if config.elements[name].cell}
        self.estimates: KeptFigures[ElementColumns] = KeptFigures(self._blocks, OLDEST_SECONDS)
        self.cells: KeptFigures[CellTraffic] = KeptFigures(sorted(self._cell_names), OLDEST_SIMULATED_SECONDS)

    def refresh(self, analysis: Analysis, changed: Changed) -> None:
        now, hit = analysis.evidence.end, changed.elements | changed.refitted_elements
        self.estimates.hasten(
            (first for first, names in self._blocks.items() if not hit.isdisjoint(names)), now
        )
        for first in self.estimates.due(now):
            self.estimates.put(first, element_columns(analysis.predictor, self._blocks[first]), now)
            self.estimates.hasten([first], history_doubles(analysis.evidence))
        self.cells.hasten(changed.refitted_elements & self._cell_names, now)
        self.cells.turn(now, partial(_cell, analysis))


def _cell(analysis: Analysis, name: str) -> CellTraffic:
    cell, rates = analysis.config.elements[name].cell, analysis.predictor.rates
    number = analysis.evidence.numbers[name]
    assert cell
    return cell_traffic(cell, float(rates.mtbf_hours[number]), float(rates.mttr_hours[number]))
