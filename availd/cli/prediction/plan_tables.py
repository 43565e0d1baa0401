"""A plan as text."""

from availd.cli.output import print_table
from availd.formats.text import format_duration, format_hours, format_prediction, listed, printable
from availd.report import plan_wording as wording
from availd.results.planning import AssessedPlan, PlanPoint, PortfolioPlan, UpgradePlan

_MOST_NAMES = 3


def print_plan(plan: UpgradePlan | PortfolioPlan) -> None:
    print(f"{printable(wording.verdict(plan))}\n")
    if plan.purchases:
        print_table(*wording.purchase_table(plan, _MOST_NAMES))
    else:
        print("Change nothing.")
    print()
    if isinstance(plan, UpgradePlan):
        _print_one(plan)
    else:
        _print_several(plan)
    if note := wording.after_moving(plan, _MOST_NAMES):
        print(f"\n{printable(note)}")
    if limits := wording.limits(plan):
        print("\nUnreachable:")
        for reason, names in limits.items():
            print(printable(f"  {listed(names, len(names))}: {reason}"))


def _print_several(plan: PortfolioPlan) -> None:
    totals = [(title, words(values[0]), words(values[-1])) for title, values, words in wording.totals(plan)]
    print_table(["", ">Now", ">Planned"], [("Extra cost", "", wording.cost(plan.extra_cost)), *totals])
    if (table := wording.service_table(plan)).rows:
        print()
        print_table(*table)
        if others := wording.other_services(plan):
            print(others)


def _print_one(plan: UpgradePlan) -> None:
    before, after = _assessed_facts(plan.before), _assessed_facts(plan)
    rows = [(key, before[key], after[key]) for key in after]
    totals = (each for each in wording.totals(plan) if each.title not in after)
    rows += [(title, words(values[0]), words(values[-1])) for title, values, words in totals]
    print_table(["", ">Now", ">Planned"], rows)
    cheapest: dict[str, PlanPoint] = {}
    for point in plan.frontier:
        cheapest.setdefault(format_duration(point.downtime_seconds_per_year), point)
    if len(cheapest) > 1:
        how = "that each cost buys" if plan.frontier_proven else "found for each cost"
        print(f"\nThe best availability {how}:")
        points = ([*_facts(point).values(), len(point.choices)] for point in cheapest.values())
        print_table([">Cost", ">Availability", ">Downtime a year", ">Changes"], points, "  ")


def _facts(figures: PlanPoint) -> dict[str, str]:
    return {
        "Cost": wording.cost(figures.cost),
        "Availability": format_prediction(figures.unavailability),
        "Downtime a year": format_duration(figures.downtime_seconds_per_year),
    }


def _assessed_facts(figures: AssessedPlan) -> dict[str, str]:
    hours = figures.mean_time_to_first_failure_hours
    note = " (approximate: the MTBF)" if figures.first_failure_approximate else ""
    first_failure = "never fails" if hours is None else format_hours(hours) + note
    return _facts(figures) | {"Mean time to first failure": first_failure}
