"""Common causes, from a history to a service's figures."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from estimator.history.timeline import DOWN, UNKNOWN, UP, History
from estimator.model.beta_factors import BetaFactors
from estimator.model.fleet import Fleet, Grouping
from estimator.model.intervals import stream_draws
from estimator.model.service_causes import ServiceCauses
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Parallel, Series, Standby, Structure
from estimator.units import HOUR
from tests.support.fleets import COUNT, FLEET, PAIR, SITE, simulate
from tests.support.simulation import fitted, history_of, outages, predicted, service_of

YEARS_2 = 2 * 8760


def with_outages(fleet, elements, starts, hours):
    added = [[np.full(len(starts), element), starts, np.add(starts, hours)] for element in elements]
    return replace(fleet, table=np.hstack([fleet.table, *added]))


def unlabelled(count, mtbf=50_000.0, peers=-1):
    everything = {"fleet": Grouping(("all",), np.zeros(count, int))}
    return Fleet(np.full(count, mtbf), np.full(count, 2.0), np.full(count, peers), everything)


def costliest(service):
    shock = service.shocks[int(service.costs.argmax())]
    return shock.kind, shock.name


def test_the_model_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        simulate(0, 1).model().causes = {}


def test_site_shocks_are_blamed_on_the_site_and_not_on_racks_or_the_fleet():
    for seed in range(10):
        model = simulate(seed, 24, 2).model()
        assert costliest(service_of(model, PAIR, [8, 9])) == ("site", "site-1")
        same_rack = service_of(model, PAIR, [8, 16])
        assert same_rack.unavailability < 2 * same_rack.unavailability_if_independent


def test_two_kinds_of_cause_are_told_apart():
    model = with_outages(simulate(1, 24, 2), range(3, COUNT, 8), np.arange(700, YEARS_2, 2000), 2).model()
    struck, spared = (service_of(model, PAIR, pair) for pair in ([3, 11], [4, 12]))
    assert costliest(struck) == ("rack", "rack-3")
    assert struck.unavailability == pytest.approx(18 / YEARS_2, rel=0.5)
    assert spared.unavailability < struck.unavailability / 10


def test_a_new_pair_inherits_what_sites_have_shown_unless_it_spans_two():
    simulated = simulate(2, 24, 2)
    sites = Grouping(tuple(map(str, range(14))), np.append(SITE, [12, 12, 13]))
    fleet = Fleet(*(np.full(COUNT + 3, value) for value in (4000.0, 3.0, 0)), {"site": sites})
    old = history_of(COUNT, simulated.table, YEARS_2)
    model = fitted(fleet, History.of_sorted(COUNT + 3, old.element, old.time, old.state, old.ref), YEARS_2)
    together, apart = (service_of(model, PAIR, [COUNT, other]) for other in (COUNT + 1, COUNT + 2))
    assert 0.5 < together.unavailability / (simulated.shocked.mean() * simulated.reach**2) < 2
    assert apart.unavailability == apart.unavailability_if_independent


def test_one_bad_site_does_not_condemn_the_others():
    model = with_outages(simulate(3, 24), range(8), np.arange(500, YEARS_2, 1000), 2).model()
    bad, good = (service_of(model, PAIR, pair).unavailability for pair in ([0, 1], [8, 9]))
    assert bad == pytest.approx(2e-3, rel=0.4)
    assert good < bad / 30


def test_a_cause_that_strikes_only_a_sites_links_hardly_falls_on_its_routers():
    """Each site has two routers, and then six links of which some fail together."""
    is_link, random = np.arange(COUNT) % 8 > 1, np.random.default_rng(0)
    fleet = replace(FLEET, peer_group=is_link * 1, groupings={"site": FLEET.groupings["site"]})
    rows = outages(random, [4000] * COUNT, [3] * COUNT, YEARS_2).T.tolist()
    for at in range(100, YEARS_2, 300):
        struck = 8 * random.integers(12) + random.choice(range(2, 8), 3, replace=False)
        rows += [(link, at, at + 2) for link in struck]
    model = fitted(fleet, history_of(COUNT, np.transpose(rows), YEARS_2), YEARS_2)
    loading = model.causes["site"].loading
    assert loading[~is_link].mean() < loading[is_link].mean() / 3


def test_a_pair_that_shares_no_label_and_fails_together_every_month_is_named():
    model = with_outages(simulate(4, 24), [0, 9], np.arange(300, YEARS_2, 730), 1).model()
    service, interval = predicted(model, PAIR, [0, 9])
    assert service.unavailability == pytest.approx(1 / 730, rel=0.3)
    assert costliest(service) == ("record", "a, b")
    assert interval.probability_below_target > 0.99


def test_a_cause_that_the_diagram_names_does_not_count_twice():
    power, cuts = 95, np.arange(500, YEARS_2, 1000)
    model = with_outages(simulate(5, 24), [power, *range(8)], cuts, 10).model()
    diagram = compile_diagram(Structure((Parallel(("a", "b")), Series((0, "power"))), 1))
    service = service_of(model, diagram, [0, 1, power])
    assert service.unavailability == pytest.approx(service.unavailability_if_independent, rel=0.25)


def test_the_outages_of_a_replaced_unit_still_count_for_the_cause_that_it_shared():
    simulated = with_outages(simulate(3, 24), [0, 1], np.arange(500, YEARS_2 - 800, 1000), 2)
    replaced = np.where(np.arange(COUNT) == 0, (YEARS_2 - 700) * HOUR, -np.inf)
    before, after = (
        service_of(simulated.model(each), PAIR, [0, 1]) for each in (FLEET, replace(FLEET, replaced=replaced))
    )
    assert after.unavailability == pytest.approx(before.unavailability, rel=0.1)


def test_a_faster_repair_leaves_room_for_the_shocks_without_more_failures():
    model = fitted(unlabelled(4), history_of(4, [[0, 1], [100, 100], [108, 108]], 8760), 8760)
    indices, seconds = np.arange(2), np.full(2, 1 / 3600)
    mtbf, causes = model.rates.mtbf_hours[indices], ServiceCauses.of(model, BetaFactors(PAIR), indices)
    faster = causes.with_figures(mtbf / 2, seconds)
    assert faster.mtbf == pytest.approx(mtbf / 2)
    assert faster.mttr / faster.mtbf == pytest.approx(model.common_unavailability[indices], rel=0.02)
    draws = stream_draws(faster, model, indices, 1000, 0, lambda mtbf, mttr: (mtbf / 2, mttr * 0 + 1 / 3600))
    assert np.median(draws.frequency.sum(axis=0)) == pytest.approx(faster.frequency, rel=0.5)
    assert draws.frequency.sum(axis=0).mean() < 3 * faster.frequency


def test_a_gap_in_watching_does_not_hide_the_overlap_that_follows_it():
    def pair(*gap):
        rows = [(0, 0, UP), (1, 0, UP), (0, 100, DOWN), (1, 112, DOWN), (0, 120, UP), (1, 120, UP), *gap]
        element, hours, state = np.transpose(rows)
        history = History.from_changes(2, element, hours * HOUR, state)
        return service_of(fitted(unlabelled(2), history, 8760), PAIR, [0, 1]).unavailability

    assert pair((0, 101, UNKNOWN), (0, 110, DOWN)) == pytest.approx(pair(), rel=0.05)


def test_few_pairs_of_an_independent_fleet_are_blamed_for_their_luck():
    rows = outages(np.random.default_rng(0), [1000] * 400, [4] * 400, 8760, sigma=1.0)
    model = fitted(unlabelled(400, 1000.0, 0), history_of(400, rows, 8760), 8760)
    pairs = [service_of(model, PAIR, [first, first + 1]) for first in range(399)]
    assert np.mean([each.unavailability > 1.5 * each.unavailability_if_independent for each in pairs]) < 0.01


def test_elements_that_were_added_late_do_not_look_dependent():
    simulated = simulate(6, 96)
    since = np.where(np.arange(COUNT) < 48, -np.inf, 0.9 * simulated.hours * HOUR)
    history = history_of(COUNT, simulated.table, simulated.hours).starting_at(since)
    late = service_of(fitted(FLEET, history, simulated.hours), PAIR, [50, 51])
    assert late.unavailability < 1.5 * late.unavailability_if_independent


@pytest.mark.parametrize(("hours", "least", "most"), [(1 / 60, 0, 1e-4), (720, 0.1, 1)])
def test_a_pair_that_was_never_up_is_judged_by_how_long_that_has_lasted(hours, least, most):
    model = fitted(unlabelled(3), history_of(3, [[0, 1], [0, 0], [999, 999]], hours), hours)
    assert least < service_of(model, PAIR, [0, 1]).unavailability < most


@pytest.mark.parametrize("years", [0.1, 1, 3])
def test_a_cause_that_is_long_past_grows_rarer_and_its_outages_no_shorter(years):
    rows = np.transpose([(element, start, start + 1) for start in (100, 200, 300, 400) for element in (0, 1)])
    model = fitted(unlabelled(20, 20_000.0, 0), history_of(20, rows, years * 8760), years * 8760)
    service = service_of(model, PAIR, [0, 1])
    assert service.unavailability / service.frequency == pytest.approx(1, rel=0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(100))
def test_any_history_gives_figures_that_are_probabilities(seed):
    """Elements may change together, stay down for years, go out of sight, be replaced, or never fail."""
    random, rows = np.random.default_rng(seed), 4 ** (seed % 5)
    hours = 10 ** random.uniform(-2, 5)
    times = random.choice(np.append(0, random.uniform(0, hours * HOUR, rows // 3 + 1)), rows)
    history = History.from_changes(
        6, random.integers(0, 6, rows), times, random.choice([0, 1, 1, 2, 2, 3], rows)
    )
    groupings = {
        name: Grouping(tuple("xyz"), random.integers(-1, most, 6))
        for name, most in (("site", 3), ("hall", 1))
    }
    figures = 10 ** random.uniform(0, 7, 6), 10 ** random.uniform(-2, 2, 6)
    replaced = np.where(random.random(6) < 0.1, random.uniform(0, 2 * hours * HOUR, 6), -np.inf)
    fleet = Fleet(*figures, random.integers(-1, 2, 6), groupings, replaced)
    blocks = (
        Standby(("a", "b"), 0.01, 0.9, 1, common_cause=seed % 2),
        Parallel((0, "c", "d")),
        Series((1, "e")),
    )
    service, interval = predicted(
        fitted(fleet, history, hours), compile_diagram(Structure(blocks, 2)), range(5), 20
    )
    assert 0 <= interval.low <= service.unavailability <= interval.high <= 1
    assert service.unavailability + service.availability == pytest.approx(1)
    assert 0 <= service.costs.sum() <= service.unavailability * (1 + 1e-9)
    assert 0 <= service.frequency < np.inf
