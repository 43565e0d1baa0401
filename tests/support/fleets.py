"""Simulated fleets in sites, with or without shocks and drift, whose true figures are known."""

from dataclasses import dataclass

import numpy as np

from estimator.model.fleet import Fleet, Grouping
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import AtLeast, Parallel, Structure
from tests.support.simulation import fitted, history_of, predicted, repair_hours

SITES, UNITS = 12, 8
MTBF_HOURS, MTTR_HOURS, MONTH_HOURS = 4000.0, 3.0, 730.0
SITE = np.repeat(np.arange(SITES), UNITS)
COUNT = len(SITE)
FLEET = Fleet(
    np.full(COUNT, MTBF_HOURS),
    np.full(COUNT, MTTR_HOURS),
    np.zeros(COUNT, int),
    {
        "site": Grouping(tuple(f"site-{n}" for n in range(SITES)), SITE),
        "rack": Grouping(tuple(f"rack-{n}" for n in range(UNITS)), np.arange(COUNT) % UNITS),
        "fleet": Grouping(("all",), np.zeros(COUNT, int)),
    },
)
PAIR = compile_diagram(Structure((Parallel(("a", "b")),), 0))
SERVICES = {
    "one element": (compile_diagram(Structure((), "a")), [0]),
    "a pair in one site": (PAIR, [8, 9]),
    "a pair across two sites": (PAIR, [16, 25]),
    "2 of 3 in one site": (compile_diagram(Structure((AtLeast(2, ("a", "b", "c")),), 0)), [32, 33, 34]),
}


@dataclass
class Simulated:
    """`down` is each unit's own unavailability at the end, and `shocked` each site's time in shock."""

    table: np.ndarray
    hours: float
    down: np.ndarray
    shocked: np.ndarray
    reach: float

    def model(self, fleet=FLEET, **constants):
        return fitted(fleet, history_of(COUNT, self.table, self.hours), self.hours, **constants)

    def truth(self, diagram, members):
        def given(down):
            return diagram.unavailability(1 - down, down)

        own, share = self.down[members], self.shocked[SITE[members]]
        if len(set(SITE[members])) > 1:
            return given(own + share * self.reach)
        return (1 - share[0]) * given(own) + share[0] * given(own + (1 - own) * self.reach)


def simulate(seed, months, shocks_a_year=0.0, wander=0.0, sigma=1.0, variety=2.0):
    """The type lies within 3 times of its datasheet. Units and sites lie within `variety` of their kind.

    `wander` is the monthly step of two random walks in the log failure rate: the fleet's and each unit's.
    """
    random = np.random.default_rng(seed)

    def varied(usual, count):
        return usual * 3 ** random.uniform(-1, 1) * variety ** random.uniform(-1, 1, count)

    steps = random.normal(0, wander, (COUNT, months)) + random.normal(0, wander, months)
    rates, mttr = np.exp(steps.cumsum(axis=1)) / varied(MTBF_HOURS, COUNT)[:, None], varied(MTTR_HOURS, COUNT)
    cells = np.repeat(np.arange(rates.size), random.poisson(rates * MONTH_HOURS).ravel())
    element, month = np.divmod(cells, months)
    start = (month + random.random(len(month))) * MONTH_HOURS
    parts = [[element, start, start + repair_hours(random, mttr[element], sigma, len(start))]]

    hours, reach, shock_hours = months * MONTH_HOURS, random.uniform(0.3, 1), 2.0
    shock_rates = varied(shocks_a_year / 8760, SITES)
    site = np.repeat(np.arange(SITES), random.poisson(shock_rates * hours))
    start, lasts = random.uniform(0, hours, len(site)), repair_hours(random, shock_hours, sigma, len(site))
    shock, unit = np.nonzero(random.random((len(site), UNITS)) < reach)
    parts.append([site[shock] * UNITS + unit, start[shock], (start + lasts)[shock]])
    own = rates[:, -1] * mttr
    return Simulated(np.hstack(parts), hours, own / (1 + own), shock_rates * shock_hours, reach)


def fleet_scores(runs, months, samples=400, **conditions):
    """For each service: how often the 90% interval held the truth, and two typical ratios of the prediction.

    The first is to the truth, and the second, a mean, is to the figure if independent.
    """
    rows = {name: [] for name in SERVICES}
    for seed in range(runs):
        fleet = simulate(seed, months, **conditions)
        model = fleet.model()
        for name, (diagram, members) in SERVICES.items():
            joint, interval = predicted(model, diagram, members, samples, seed)
            truth, found = fleet.truth(diagram, members), joint.unavailability
            held = interval.low <= truth <= interval.high
            rows[name].append((held, found / truth, found / joint.unavailability_if_independent))
    columns = {name: np.transpose(own) for name, own in rows.items()}
    return {
        name: (held.mean(), np.median(true), worse.mean()) for name, (held, true, worse) in columns.items()
    }
