import numpy as np
import pytest

from estimator.checks.spreadsheet import Spreadsheet
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Series, Structure
from tests.support.fleets import PAIR


def test_one_beta_gives_the_redundant_services_their_past_downtime_and_leaves_a_chain_alone():
    chain = compile_diagram(Structure((Series(("a", "b")),), 0))
    services = [(PAIR, np.array([0, 1])), (PAIR, np.array([2, 3])), (chain, np.array([0, 4]))]
    failures, hours = np.array([1.0, 1, 1, 1, 0, 1, 0, 1]), np.array([1000.0] * 4 + [0] + [1000] * 3)
    found = Spreadsheet(np.full(5, 0.5), services).predicted(
        failures, np.array([4.0, 4, 4, 4, 0, 2, 0, 4]), hours
    )
    assert found == pytest.approx([0.004] * 4 + [0.5, 0.001, 0.001, 1 - 0.996 * 0.5])
