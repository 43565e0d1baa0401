"""Small random fleets with shared elements and common causes: each plan is held to trying every choice.

The choices are valued by `predict`'s own what-if, which shares no code with the search.
"""

from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import product
from random import Random

import pytest
import yaml

from availd.analysis.planning.offers import valuation
from availd.analysis.prediction.predict import expected_credits
from availd.analysis.what_if import WhatIf
from availd.app import planning
from availd.app.inputs import FileSource, Inputs, Period, configuration
from estimator.outlook.planned import long_run
from estimator.planning import joint_search

NAMES = "abcdef"


def random_fleet(rng, plain):
    """`plain` leaves out switchovers and configured beta factors, for which the cuts are no bounds."""

    def block():
        members = rng.sample(NAMES, rng.choice([2, 2, 3]))
        kinds = [{"parallel": members}, {"at_least": 2, "of": members}, members[0]]
        kinds.append({"parallel": [{"series": members}, rng.choice(NAMES)]})
        if not plain:
            kinds += [{"standby": members, "switchover": "2m"}, {"parallel": members, "common_cause": "10%"}]
        return rng.choice(kinds)

    def option():
        change = rng.choice(
            [
                {"mttr": f"{rng.randint(10, 120)}m"},
                {"mtbf": f"{rng.randint(2, 90)}000h"},
                {"labels": {"duct": rng.choice(["east", "west", "new"])}},
                {"labels": {"duct": "new"}, "mttr": "1h"},
            ]
        )
        return change | {"cost": rng.randint(9, 40)}

    spare = {"mttr": "30m", "cost_once": rng.randint(5, 30), "cost": rng.choice([10, 12])}
    elements = {name: {"type": "unit", "labels": {"duct": rng.choice(["east", "west"])}} for name in NAMES}
    for name in NAMES[2:]:
        elements[name]["options"] = {f"option-{n}": option() for n in range(rng.choice([1, 1, 2]))}
    work = {"elements": [rng.choice(NAMES)], "every": "day", "at": "02:00", "duration": "1h", "outage": True}
    return {
        "types": {"unit": {"mtbf": "3000h", "mttr": "4h", "cost": 10, "options": {"spare": spare}}},
        "elements": elements,
        "maintenance": [work] * rng.randint(0, 1),
        "services": {
            f"s{n}": {"model": {"series": [block(), block()]}, "users": rng.randint(1, 9), "period": "month"}
            for n in range(3)
        },
    }


def random_outages(rng, elements):
    rows = ["element,start,end"]
    for day in rng.sample(range(1, 360), 9):
        duct = rng.choice(["east", "west", None])
        names = [name for name, each in elements.items() if each["labels"]["duct"] == duct]
        start = datetime(2025, 1, 1, 12, tzinfo=UTC) + timedelta(days=day)
        end = start + timedelta(minutes=rng.randint(30, 400))
        rows += [f"{name},{start.isoformat()},{end.isoformat()}" for name in names or rng.choice(NAMES)]
    return "\n".join(rows)


class Case:
    def __init__(self, seed, folder, plain):
        self.rng, self.folder = Random(seed), folder
        self.document = random_fleet(self.rng, plain)
        self.per_element = bool(seed % 2)
        (folder / "outages.csv").write_text(random_outages(self.rng, self.document["elements"]))
        self.load()
        used = sorted({name for each in self.services for name in each.structure.elements()})
        plans = product(*([None, *self.config.elements[name].options] for name in used))
        self.plans = [
            {name: option for name, option in zip(used, plan, strict=True) if option} for plan in plans
        ]
        if not self.per_element:
            self.plans = [
                plan for plan in self.plans if len({plan.get(name) for name in used if name in "ab"}) < 2
            ]

    def load(self):
        (self.folder / "noc.yaml").write_text(yaml.safe_dump(self.document))
        self.config = configuration(self.folder / "noc.yaml")
        period = Period.parse("2025-01-01", "2026-01-01")
        analysis = Inputs(
            self.config, period, FileSource(self.folder / "outages.csv", all_elements=True)
        ).analyse()
        self.inputs, self.predictor = Inputs(self.config, source=analysis), analysis.predictor
        self.services = list(self.config.services.values())
        self._figures = cache(self._predicted)

    def plan(self, service=None, **goal):
        return planning.plan(self.inputs, service, per_element=self.per_element, **goal)

    def cost(self, plan):
        options = [self.config.elements[name].options[option] for name, option in plan.items()]
        return sum(each.cost - 10 for each in options) + max(
            (each.cost_once or 0 for each in options), default=0
        )

    def figures(self, service, plan):
        """The unavailability and the credits."""
        own = service.structure.elements()
        return self._figures(service.name, tuple(item for item in sorted(plan.items()) if item[0] in own))

    def _predicted(self, name, plan):
        options = {element: self.config.elements[element].options[option] for element, option in plan}
        figures = {
            element: {key: seconds / 3600 for key in ("mtbf", "mttr") if (seconds := getattr(option, key))}
            for element, option in options.items()
        }
        what_if = WhatIf(figures=figures, labels={element: each.labels for element, each in options.items()})
        model = self.predictor.models.of(self.config.services[name])
        joint = self.predictor.with_causes(model, what_if)
        work = self.predictor.planned_outages.usual(model.indices)
        return long_run(joint, work).unavailability, expected_credits(self.predictor, model, joint)


@pytest.fixture(params=[*((seed, "listed") for seed in range(4)), *((seed, "cuts") for seed in range(4, 10))])
def case(request, tmp_path, monkeypatch):
    seed, how = request.param
    if how == "cuts":
        monkeypatch.setattr(joint_search, "MOST_LISTED", 0)
    return Case(seed, tmp_path, plain=how == "cuts")


def test_plans_for_targets_and_budgets_match_trying_every_choice(case):
    rng = case.rng
    down = [[case.figures(service, plan)[0] for service in case.services] for plan in case.plans]
    costs = [case.cost(plan) for plan in case.plans]

    budget = max(rng.choice(costs), 0)
    minutes = [sum(each.users * u for each, u in zip(case.services, row, strict=True)) for row in down]
    least = min(total for total, cost in zip(minutes, costs, strict=True) if cost <= budget)
    plan = case.plan(budget=budget)
    at = case.plans.index(plan.choices)
    assert [each.after.unavailability for each in plan.services.values()] == pytest.approx(down[at], rel=1e-9)
    assert plan.extra_cost == costs[at] <= budget
    assert plan.proven
    assert plan.lower_bound / 525600 <= least * (1 + 1e-5)
    # What gains a service under 1%, or 3 s a year, may be left unbought.
    assert minutes[at] <= least * 1.012 + 27e-7

    limits = [min(u * 1.00001, 0.5) for u in rng.choice(down)]
    limits[0] = rng.choice([limits[0], limits[0], min(row[0] for row in down) / 2])
    for service, limit in zip(case.document["services"].values(), limits, strict=True):
        service["target"] = float(1 - limit)
    case.load()
    reachable = [n for n in range(3) if any(row[n] <= limits[n] for row in down)]
    concerned = {name for n in reachable for name in case.services[n].structure.elements()}
    concerned |= {"a", "b"} if concerned & {"a", "b"} and not case.per_element else set()
    cheapest = min(
        cost
        for choices, cost, row in zip(case.plans, costs, down, strict=True)
        if choices.keys() <= concerned and all(row[n] <= limits[n] for n in reachable)
    )
    plan = case.plan()
    at = case.plans.index(plan.choices)
    assert (plan.extra_cost, costs[at], plan.proven) == (cheapest, cheapest, True)
    assert plan.unreachable == tuple(f"s{n}" for n in range(3) if n not in reachable)
    assert all(down[at][n] <= limits[n] for n in reachable)

    own = set(case.services[1].structure.elements())
    alone = (
        case.cost({name: option for name, option in choices.items() if name in own})
        for choices, row in zip(case.plans, down, strict=True)
        if row[1] <= limits[1]
    )
    plan = case.plan("s1")
    assert (plan.extra_cost, plan.reached, plan.proven) == (min(alone), True, True)


@pytest.mark.parametrize("seed", range(3))
def test_a_budget_for_credits_matches_trying_every_choice(seed, tmp_path):
    case = Case(seed, tmp_path, plain=False)
    for service in case.document["services"].values():
        service |= {"fee": case.rng.randint(100, 900), "credits": {"99.99%": "10%", "99.5%": "30%"}}
    case.load()
    budget = max(case.cost(case.rng.choice(case.plans)), 0)
    affordable = [plan for plan in case.plans if case.cost(plan) <= budget]
    credits = [sum(case.figures(service, plan)[1] for service in case.services) for plan in affordable]
    plan = case.plan(budget=budget)
    found = sum(each.after.credits_per_year for each in plan.services.values())
    assert found == pytest.approx(credits[affordable.index(plan.choices)], rel=1e-9)
    assert plan.proven
    assert found <= min(credits) * 1.012 + 3


@pytest.mark.parametrize("seed", range(20, 26))
def test_no_cut_lies_above_the_figure_of_any_plan(seed, tmp_path):
    case = Case(seed, tmp_path, plain=True)
    case.document["elements"][case.rng.choice(NAMES[2:])]["options"]["second"] = {"copies": 2, "cost": 20}
    case.load()
    downtime = valuation(
        case.predictor, case.predictor.models.of(case.services[0]), per_element=True
    ).downtime
    plans = list(downtime.every_plan())
    for origin in case.rng.choices(plans, k=8):
        slopes = downtime.slopes(origin)
        for plan in plans:
            bound = downtime(origin) + sum(each[plan.get(name, 0)] for name, each in slopes.items())
            assert bound <= downtime(plan) + 1e-9 * downtime(origin)


def test_a_search_that_is_cut_short_still_reaches_the_targets_and_says_how_far_off_it_may_be(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(joint_search, "MOST_LISTED", 0)
    unit = {"mtbf": "1000h", "mttr": "1h"}
    elements = {
        name: unit | {"options": {"quick": {"mttr": "30m", "cost": 10 + n}}} for n, name in enumerate(NAMES)
    }
    services = {"s": {"model": {"at_least": 4, "of": list(NAMES)}, "target": 1 - 5e-9}}
    (tmp_path / "noc.yaml").write_text(yaml.safe_dump({"elements": elements, "services": services}))
    inputs = Inputs(configuration(tmp_path / "noc.yaml"))
    best = planning.plan(inputs)
    monkeypatch.setattr(joint_search, "MOST_ROUNDS", 2)
    short = planning.plan(inputs)
    assert (best.proven, short.reached, short.proven) == (True, True, False)
    assert 0 < short.lower_bound < best.extra_cost <= short.extra_cost
