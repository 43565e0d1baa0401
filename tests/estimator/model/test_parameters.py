"""The constants are held by the figures that they give: the manual's example, and one busy fleet."""

from dataclasses import fields

import numpy as np
import pytest

from estimator.model.fleet import Fleet, Grouping
from estimator.model.parameters import Parameters
from tests.support.fleets import COUNT, FLEET, PAIR, simulate
from tests.support.processes import ROOT
from tests.support.simulation import fitted, history_of, predicted, service_of

YEAR = 8760
FIGURES = [
    0.003506,
    1.711,
    2.729e-05,
    4.574e-06,
    0.0002232,
    1.638e-06,
    5.43e-07,
    6.299e-06,
    1.391e-06,
    1.817e-07,
    6.049e-05,
    0.02401,
]
"""What `figures` gives. Change a constant only together with these, and with docs/method/validation.md."""


def figures(**constants):
    fleet = simulate(0, 24, shocks_a_year=1)
    table = np.hstack([fleet.table, [[COUNT - 1, 0], [9000, 9000], [9001, 9001]]])
    model = fitted(FLEET, history_of(COUNT, table, fleet.hours), fleet.hours, **constants)
    young = fitted(FLEET, history_of(COUNT, table[:, table[1] < 300], 300), 300, **constants)
    found = [model.repeats.hazard(COUNT).sum(), model.life_tables.relapse_rates.sum()]
    for each, pair in (model, [8, 9]), (model, [16, 25]), (young, [16, 25]):
        service, interval = predicted(each, PAIR, pair)
        found += [service.unavailability, interval.low, interval.high]
    return [*found, model.causes["site"].beta]


def test_the_constants_give_the_known_figures():
    assert figures() == pytest.approx(FIGURES, rel=0.002)


@pytest.mark.parametrize("constant", fields(Parameters), ids=lambda each: each.name)
def test_doubling_any_constant_changes_them(constant):
    assert figures(**{constant.name: 2 * constant.default}) != pytest.approx(FIGURES, rel=0.005)


def test_the_manuals_worked_example_is_what_the_model_gives():
    groupings = {
        "site": Grouping(("north", "south"), np.arange(4) // 2),
        "fleet": Grouping(("all",), np.zeros(4, int)),
    }
    fleet = Fleet(np.full(4, 20_000.0), np.full(4, 4.0), np.zeros(4, int), groupings)
    unit, days_ago, hours = np.transpose([(0, 100, 2), (1, 100, 2), (0, 10, 6), (2, 200, 1)])
    model = fitted(
        fleet, history_of(4, [unit, YEAR - 24 * days_ago, YEAR - 24 * days_ago + hours], YEAR), YEAR
    )
    page = (ROOT / "docs/method/model.md").read_text()
    last_cells = {
        row.split("|")[1].strip(): row.split("|")[-2] for row in page.splitlines() if row.startswith("| ")
    }
    assert float(last_cells["4"]) == pytest.approx(model.rates.unavailability[0], abs=0.005e-4)
    for name, pair in {"n1, n2": [0, 1], "s1, s2": [2, 3], "n1, s1": [0, 2]}.items():
        assert float(last_cells[name]) == pytest.approx(
            service_of(model, PAIR, pair).unavailability, rel=0.005
        )
