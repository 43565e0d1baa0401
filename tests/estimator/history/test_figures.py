import numpy as np
import pandas as pd
import pytest

from estimator.history.delivered import Design, delivered
from estimator.history.maintenance import Maintenance
from estimator.history.measure import measure
from estimator.history.timeline import DOWN, UNKNOWN, UP, History
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import AtLeast, Parallel, Series, Structure
from estimator.units import HOUR
from tests.support.simulation import history_of


def replayed(structure, outages, hours=100):
    diagram = compile_diagram(structure)
    count = len(diagram.elements)
    table = [(diagram.elements.index(name), start, end) for name, start, end in outages]
    history = history_of(count, np.transpose(table), hours)
    design = Design(0, hours * HOUR, diagram, np.arange(count), np.zeros(count, bool))
    found = delivered([design], history, Maintenance.none())
    return found, [{diagram.elements[cause] for cause in outage.causes} for outage in found.outages]


def test_the_mtbf_interval_is_the_chi_square_one_and_has_no_upper_end_without_a_failure():
    history = history_of(2, [[0, 0], [300, 602], [302, 606]], 806)
    failed, quiet = pd.DataFrame(measure(history, Maintenance.none(), 0, 806 * HOUR, 0.9)).itertuples()
    assert (failed.mtbf_low_hours, failed.mtbf_high_hours) == pytest.approx((127.068968, 2251.228611))
    assert quiet.mtbf_low_hours == pytest.approx(806 / -np.log(0.05))
    assert np.isnan([quiet.mtbf_hours, quiet.mtbf_high_hours, quiet.mttr_hours, quiet.mttr_low_hours]).all()


def test_an_outage_that_availd_lost_sight_of_is_still_one_outage():
    history = History.from_changes(1, [0] * 5, np.arange(5) * HOUR, [UP, DOWN, UNKNOWN, DOWN, UP])
    row = pd.DataFrame(measure(history, Maintenance.none(), 0, 5 * HOUR, 0.9)).iloc[0]
    assert (row.failures, row.repairs, row.mttr_hours, row.unknown_hours) == (1, 1, 2, 1)


def test_no_history_gives_no_figures():
    row = pd.DataFrame(measure(History.empty(1), Maintenance.none(), 0, HOUR, 0.9)).iloc[0]
    assert (row.coverage, row.unknown_hours) == (0, 1)
    assert np.isnan(row.availability)
    diagram = compile_diagram(Structure((), "a"))
    for end in (0, HOUR):
        found = delivered(
            [Design(0, end, diagram, np.array([0]), np.array([False]))], History.empty(1), Maintenance.none()
        )
        assert (found.availability, found.outages) == (None, [])


def test_an_element_whose_mate_carried_on_is_not_blamed_for_an_outage():
    structure = Structure((Parallel(("a", "b")), Series((0, "router"))), 1)
    found, causes = replayed(structure, [("a", 10, 60), ("router", 20, 20.25), ("b", 50, 50.25)])
    assert causes == [{"router"}, {"a", "b"}]
    assert found.down_hours == pytest.approx(0.5)


def test_every_member_of_overlapping_cut_sets_is_a_cause():
    _, causes = replayed(Structure((AtLeast(2, tuple("abc")),), 0), [(name, 1, 2) for name in "abc"])
    assert causes == [set("abc")]


def test_among_many_down_elements_the_one_that_stops_the_service_is_the_cause():
    pool = tuple(f"server-{number}" for number in range(30))
    structure = Structure((Parallel(pool), Series((0, "router"))), 1)
    _, causes = replayed(structure, [("router", 5, 6), *((name, 1, 9) for name in pool[:20])])
    assert causes == [{"router"}]
