"""Rules that one joint distribution obeys, on random operators and diagrams with networks and votes."""

import random
from dataclasses import replace

import numpy as np
import pytest

from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.history.timeline import History
from estimator.model.beta_factors import BetaFactors
from estimator.model.fit import Observed, fit
from estimator.model.fleet import Fleet, Grouping
from estimator.model.parameters import Parameters
from estimator.model.service_causes import ServiceCauses
from estimator.rbd.compose import joined
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Parallel, Series
from estimator.units import HOUR
from tests.support.diagrams import random_structure

YEAR, MINUTE_A_YEAR = 8760, 1 / 525_600
COUNT, USED = 48, 8
"""The diagrams use the first elements, which fill two sites. The rest are their fleet."""
NUMBERS = np.arange(COUNT)
seeds = pytest.mark.parametrize("seed", range(25))


class Operator:
    """Sites of two routers and two controllers. They fail alone, in pairs, by site and at random."""

    def __init__(self, seed):
        draw, self.rng = np.random.default_rng(seed), random.Random(seed)
        kind, mtbf = NUMBERS // 2 % 2, np.where(NUMBERS // 2 % 2, 5000.0, 400_000.0)
        groups = {"site": NUMBERS // 4, "pair": NUMBERS // 2, "type": kind, "fleet": NUMBERS * 0}
        self.fleet = Fleet(
            mtbf, np.full(COUNT, 2.0), kind, {key: grouping(each) for key, each in groups.items()}
        )
        alone = np.repeat(NUMBERS, draw.poisson(YEAR / mtbf))
        self.rows = [(each, draw.uniform(0, YEAR - 200), draw.lognormal(0.2, 1)) for each in alone]
        together = [[0, 1], *[4 * draw.integers(3) + NUMBERS[:4] for _ in range(seed % 3)]]
        for members in *together, *[draw.choice(2 * USED, 2, replace=False) for _ in range(seed % 4)]:
            start = draw.uniform(0, YEAR - 200)
            self.rows += [(each, start + draw.uniform(0, 0.02), draw.lognormal(0, 0.5)) for each in members]
        self.structures = [random_structure(self.rng, USED) for _ in range(6)]

    def model(self, fleet=None, more=(), shift=0, hours=YEAR):
        element, start, length = np.transpose([*self.rows, *more])
        spans = Spans(element.astype(int), (start + shift) * HOUR, (start + length + shift) * HOUR)
        period = shift * HOUR, (hours + shift) * HOUR
        history = History.from_outages(COUNT, spans, NUMBERS, *period)
        return fit(Observed(history, Maintenance.none(), *period), fleet or self.fleet, Parameters())

    def figures(self, **changes):
        model = self.model(**changes)
        return np.array([minutes(model, each) for each in self.structures])


def grouping(group):
    return Grouping(tuple(map(str, range(group.max() + 1))), group)


def minutes(model, structure, better=()):
    """A year's downtime. The `better` elements are given a hundred times their MTBF, as a what-if may."""
    diagram = compile_diagram(structure)
    indices = np.array([int(name[1:]) for name in diagram.elements])
    mtbf = model.rates.mtbf_hours[indices] * np.where(np.isin(indices, better), 100, 1)
    causes = ServiceCauses.of(model, BetaFactors(diagram), indices)
    return causes.with_figures(mtbf, model.rates.mttr_hours[indices]).unavailability / MINUTE_A_YEAR


@seeds
@pytest.mark.parametrize("better", [(), (0, 1, 2)])
def test_a_spare_never_harms_a_further_need_never_helps_and_the_figures_add_up(seed, better):
    operator = Operator(seed)
    model = operator.model()
    for one, other in zip(operator.structures[::2], operator.structures[1::2], strict=True):
        a, b = minutes(model, one, better), minutes(model, other, better)
        either, both = (minutes(model, joined([one, other], block), better) for block in (Parallel, Series))
        assert either <= min(a, b) * (1 + 1e-4)
        assert both >= max(a, b) * (1 - 1e-4)
        assert either + both == pytest.approx(a + b, rel=1e-4)


@seeds
def test_a_better_element_never_harms(seed):
    operator = Operator(seed)
    model = operator.model()
    for each in operator.structures:
        assert minutes(model, each, (0, 3)) <= minutes(model, each) * (1 + 1e-6)


@seeds
def test_elements_that_a_service_does_not_use_can_be_left_out_of_the_fitted_model(seed):
    """No service is among the model's inputs, so other services can matter only by what they make it hold."""
    operator = Operator(seed)
    model = operator.model()
    for each in operator.structures:
        assert minutes(model.subset(NUMBERS[:USED]), each) == pytest.approx(minutes(model, each), rel=1e-9)


@seeds
def test_the_hour_of_the_day_does_not_matter(seed):
    operator = Operator(seed)
    operator.rows += [(5, 2398.2, 1.5), (5, 2400.2, 1.5)]
    assert operator.figures(shift=operator.rng.uniform(0, 24)) == pytest.approx(operator.figures(), rel=1e-6)


@seeds
def test_labels_that_mean_nothing_hardly_matter(seed):
    operator, draw = Operator(seed), np.random.default_rng(seed)
    tags = {f"tag{number}": grouping(draw.integers(8, size=COUNT)) for number in range(10)}
    noisy = operator.figures(fleet=replace(operator.fleet, groupings=operator.fleet.groupings | tags))
    usual = operator.figures()
    assert (np.maximum(noisy, usual) <= 1.5 * np.minimum(noisy, usual) + 0.5).all()


@seeds
def test_a_small_event_has_a_small_effect_either_way(seed):
    operator = Operator(seed)
    restarted = operator.rng.sample(range(USED + 4), 6)
    after, usual = (
        operator.figures(more=[(each, YEAR - 30, 2 / 60) for each in restarted]),
        operator.figures(),
    )
    assert (np.maximum(after, usual) <= 2 * np.minimum(after, usual) + 2).all()


@seeds
def test_a_quiet_month_never_harms(seed):
    operator = Operator(seed)
    assert (operator.figures(hours=YEAR + 720) <= 1.05 * operator.figures() + 0.05).all()
