"""Simulated histories whose true figures are known, and how often availd's intervals hold them."""

import numpy as np

from estimator.checks.backtest import backtest
from estimator.checks.scores import score
from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.history.timeline import History
from estimator.model.beta_factors import BetaFactors
from estimator.model.fit import Observed, fit
from estimator.model.fleet import Fleet
from estimator.model.intervals import service_interval, stream_draws
from estimator.model.parameters import Parameters
from estimator.model.service_causes import ServiceCauses
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import AtLeast, Parallel, Series, Structure
from estimator.units import HOUR

MTBF_HOURS, MTTR_HOURS, QUARTER_HOURS = 20_000.0, 4.0, 2190.0

DIAGRAMS = {
    "one element": Structure((), "a"),
    "a pair": Structure((Parallel(("a", "b")),), 0),
    "a call path of 8": Structure(
        (Parallel(("a", "b")), AtLeast(3, ("c", "d", "e", "f")), Series((0, 1, "g", "h"))), 2
    ),
    "25 pairs in series": Structure(
        (*(Parallel((f"a{n}", f"b{n}")) for n in range(25)), Series(tuple(range(25)))), 25
    ),
}


def repair_hours(random, mttr, sigma, count):
    """Exponential where `sigma` is None, and otherwise log-normal."""
    return mttr * (random.lognormal(-(sigma**2) / 2, sigma, count) if sigma else random.exponential(1, count))


def outages(random, mtbf, mttr, hours, sigma=None):
    parts = []
    for element, (up, down) in enumerate(zip(mtbf, mttr, strict=True)):
        count = int(1.5 * hours / up) + 30
        repairs = repair_hours(random, down, sigma, count)
        ends = np.cumsum(random.exponential(up, count) + repairs)
        parts.append(np.array([np.full(count, element), ends - repairs, ends])[:, ends - repairs < hours])
    return np.hstack(parts)


def history_of(count, table, hours):
    """From rows of elements, starts and ends in hours."""
    element, start, end = np.asarray(table, float).reshape(3, -1)
    spans = Spans(element.astype(int), start * HOUR, end * HOUR)
    return History.from_outages(count, spans, range(count), 0.0, hours * HOUR)


def fitted(fleet, history, hours, **constants):
    return fit(Observed(history, Maintenance.none(), 0.0, hours * HOUR), fleet, Parameters(**constants))


def service_of(model, diagram, members):
    members = np.asarray(members)
    figures = model.rates.mtbf_hours[members], model.rates.mttr_hours[members]
    return ServiceCauses.of(model, BetaFactors(diagram), members).with_figures(*figures)


def predicted(model, diagram, members, samples=400, seed=0):
    service = service_of(model, diagram, members)
    draws = stream_draws(service, model, np.asarray(members), samples, seed)
    return service, service_interval(service, draws, 1e-5, 0.9)


def interval_coverage(structure, lifetimes, sigma, runs, typed=False, seed=0, samples=400):
    """How often the 90% interval holds the truth, after `lifetimes` times the datasheet's MTBF.

    True MTBFs and MTTRs lie up to 10 times from the datasheet's. Elements of a type lie together there, each
    within a factor of 2 of the type.
    """
    random, diagram = np.random.default_rng(seed), compile_diagram(structure)
    size, hours = len(diagram.elements), lifetimes * MTBF_HOURS
    count = size * runs
    group = np.repeat(np.arange(runs), size)
    errors = 10 ** random.uniform(-1, 1, (2, count))
    if typed:
        errors = np.clip(errors[:, group] * 2 ** random.uniform(-1, 1, (2, count)), 0.1, 10)
    mtbf, mttr = errors * [[MTBF_HOURS], [MTTR_HOURS]]
    history = history_of(count, outages(random, mtbf, mttr, hours, sigma), hours)
    datasheets = np.full(count, MTBF_HOURS), np.full(count, MTTR_HOURS)
    model = fitted(Fleet(*datasheets, group if typed else np.full(count, -1)), history, hours)
    held = 0
    for run, members in enumerate(np.arange(count).reshape(runs, size)):
        interval = predicted(model, diagram, members, samples, run)[1]
        held += interval.low <= diagram.unavailability(mtbf[members], mttr[members]) <= interval.high
    return held / runs


def backtest_score(sigma, wander, count, quarters=16, seed=0):
    """Elements with 2 to 20 outages a quarter. `wander` is the step of a random walk in their log rates."""
    random = np.random.default_rng(seed)
    walk = np.cumsum(random.normal(0, wander, (count, quarters)), axis=1)
    failures = random.poisson(2 * 10 ** random.uniform(0, 1, (count, 1)) * np.exp(walk)).ravel()
    element, quarter = np.divmod(np.repeat(np.arange(count * quarters), failures), quarters)
    start = (quarter + random.random(len(element))) * QUARTER_HOURS
    mttr = MTTR_HOURS * 10 ** random.uniform(-1, 0.5, count)
    end = start + repair_hours(random, mttr[element], sigma, len(element))
    history = history_of(count, [element, start, end], quarters * QUARTER_HOURS)
    edges = np.arange(quarters + 1) * QUARTER_HOURS * HOUR
    fleet = Fleet(np.full(count, MTBF_HOURS), np.full(count, MTTR_HOURS), np.full(count, -1))
    return score(backtest(fleet, history, Maintenance.none(), [], edges, 0.0, 0.9, 1000), 0.9)
