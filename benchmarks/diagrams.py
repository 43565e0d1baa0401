"""Block diagrams against SCRAM and RePyability, in CPU time. Run it as `python -m benchmarks.diagrams`.

Set ARALIA to a folder of the Aralia trees: input/Aralia in github.com/rakhimov/scram, which is under the GPL.
The last row needs `pip install RePyability`. An answer that differs from the peer's stops the run.
"""

import importlib.util
import math
import os
import resource
import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path
from typing import TypeVar
from xml.etree import ElementTree

import numpy as np

from estimator.arrays import Floats
from estimator.rbd.diagram import Diagram, compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.rbd.structure import AtLeast, Block, Parallel, Ref, Series, Structure

TREES = (
    "baobab1", "baobab3", "das9207", "das9209", "edf9202", "edf9203", "edf9204", "edf9206", "edfpa14o",
    "edfpa15r", "elf9601", "jbd9601",
)  # fmt: skip
DRAWS = 2000
PAIRS = 10

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """`limit` is the greatest ratio of our CPU time to the peer's that meets the goal."""

    work: str
    peer: str
    limit: float
    seconds: float = math.nan
    peer_seconds: float = math.nan
    not_measured: str | None = None

    @property
    def ratio(self) -> float:
        return self.seconds / self.peer_seconds

    def __str__(self) -> str:
        if self.not_measured:
            return f"{self.work}: not measured: {self.not_measured}"
        times = f"{self.seconds:.3g} s, {self.peer} {self.peer_seconds:.3g} s"
        verdict = "met" if self.ratio <= self.limit else "NOT MET"
        return f"{self.work}: {times}, ratio {self.ratio:.2g} (at most {self.limit:g}): {verdict}"


def rows() -> list[Row]:
    return [*_aralia_rows(), _draws_row()]


def _timed(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def _check_agreement(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not math.isclose(ours, theirs, rel_tol=tolerance):
        raise SystemExit(f"{what}: availd gives {ours}, and its peer {theirs}")


def _aralia_rows() -> list[Row]:
    first = "12 Aralia trees, read, compiled and evaluated", "SCRAM", 2.0
    again = "The same trees with new figures and all importances", "SCRAM", 1 / 20
    files = [Path(os.environ.get("ARALIA", ""), f"{tree}.xml") for tree in TREES]
    missing = None if shutil.which("scram") else "install scram, with `make peers`"
    if not all(file.is_file() for file in files):
        missing = "set ARALIA to a copy of input/Aralia from github.com/rakhimov/scram"
    if missing:
        return [Row(*first, not_measured=missing), Row(*again, not_measured=missing)]
    scram_seconds = first_seconds = again_seconds = 0.0
    for file in files:
        theirs, seconds = _scram(file)
        scram_seconds += seconds
        (diagram, down, ours), seconds = _timed(_solved, file)
        first_seconds += seconds
        _check_agreement(file.name, ours, theirs, 1e-5)
        again_seconds += _timed(_predicted, diagram, down / 2)[1]
    return [Row(*first, first_seconds, scram_seconds), Row(*again, again_seconds, scram_seconds)]


def _scram(file: Path) -> tuple[float, float]:
    """The probability and the CPU time. With `-l 1` SCRAM spends next to nothing on listing cut sets."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", str(file)]
    report = subprocess.run(command, capture_output=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    [top] = ElementTree.fromstring(report).iter("sum-of-products")
    return float(
        top.attrib["probability"]
    ), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _solved(file: Path) -> tuple[Diagram, Floats, float]:
    tree = ElementTree.parse(file)
    diagram = compile_diagram(_structure(tree.getroot()))
    events = {
        each.attrib["name"]: float(each[-1].attrib["value"]) for each in tree.iter("define-basic-event")
    }
    down = np.array([events[name] for name in diagram.elements])
    return diagram, down, _predicted(diagram, down)


def _predicted(diagram: Diagram, down: Floats) -> float:
    return ServiceWithCauses(diagram, 1 - down, down).unavailability


def _structure(tree: ElementTree.Element) -> Structure:
    formulas = {gate.attrib["name"]: gate[-1] for gate in tree.iter("define-gate")}
    below = {
        name: [gate.attrib["name"] for gate in formula.iter("gate")] for name, formula in formulas.items()
    }
    blocks: list[Block] = []
    position: dict[str, Ref] = {}
    for name in TopologicalSorter(below).static_order():
        formula = formulas[name]
        names = [argument.attrib["name"] for argument in list(formula) or [formula]]
        members = tuple(position.get(each, each) for each in names)
        position[name] = len(blocks)
        if formula.tag == "atleast":
            blocks.append(AtLeast(len(members) - int(formula.attrib["min"]) + 1, members))
        else:
            blocks.append(Parallel(members) if formula.tag == "and" else Series(members))
    return Structure(tuple(blocks), len(blocks) - 1)


def _draws_row() -> Row:
    """Ten redundant pairs in series, with each element's failure and repair rates drawn from a gamma."""
    row = f"{DRAWS:,} draws through a repairable {2 * PAIRS}-element diagram", "RePyability", 1 / 50
    if not importlib.util.find_spec("repyability"):
        return Row(*row, not_measured="pip install RePyability")
    pairs = [(f"a{at}", f"b{at}") for at in range(PAIRS)]
    theirs, peer_seconds = _timed(_repyability_draws(pairs))
    ours, seconds = _timed(_draws, pairs)
    _check_agreement("The median draw", float(np.median(ours)), float(np.median(theirs)), 0.1)
    return Row(*row, seconds, peer_seconds)


_SHAPE, _FAILURE_RATE, _REPAIR_RATE = 5, 1e-4, 0.25


def _draws(pairs: list[tuple[str, str]]) -> Floats:
    diagram = compile_diagram(Structure((*map(Parallel, pairs), Series(tuple(range(PAIRS)))), PAIRS))
    failures, repairs = np.random.default_rng(0).gamma(_SHAPE, 1 / _SHAPE, (2, 2 * PAIRS, DRAWS))
    return np.asarray(diagram.unavailability(1 / (failures * _FAILURE_RATE), 1 / (repairs * _REPAIR_RATE)))


def _repyability_draws(pairs: list[tuple[str, str]]) -> Callable[[], Floats]:
    """Imports and set-up happen here, so that only the draws are timed."""
    from repyability import RepairableRBD
    from scipy.stats import gamma
    from surpyval import Exponential

    stages = [("source",), *pairs, ("sink",)]
    edges = [(a, b) for at in range(PAIRS + 1) for a in stages[at] for b in stages[at + 1]]
    rates = {"reliability": _FAILURE_RATE, "repairability": _REPAIR_RATE}
    names = [name for pair in pairs for name in pair]
    models = {name: {role: Exponential.from_params([rate]) for role, rate in rates.items()} for name in names}
    spread = {role: {"failure_rate": gamma(_SHAPE, scale=rate / _SHAPE)} for role, rate in rates.items()}
    diagram = RepairableRBD(edges, models)

    def draws() -> Floats:
        result = diagram.mean_availability_uncertainty(dict.fromkeys(names, spread), n_draws=DRAWS, seed=0)
        return 1 - np.asarray(result.samples)

    return draws


if __name__ == "__main__":
    print(*rows(), sep="\n")
