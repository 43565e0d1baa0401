"""`availd plan`."""

from collections import defaultdict
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags
from availd.cli.output import print_json, print_table
from availd.formats.text import (
    complement,
    format_availability,
    format_duration,
    format_hours,
    format_prediction,
    listed,
    printable,
)

if TYPE_CHECKING:
    from availd.results.planning import AssessedPlan, PlanPoint, UpgradePlan


def plan(
    history: HistoryFlags,
    config: ConfigFile,
    service: Annotated[str, typer.Argument(metavar="SERVICE", help="The service to improve.")],
    target: Annotated[
        str | None,
        typer.Option(metavar="99.999%", help="The availability to reach. Default: the service's target."),
    ] = None,
    mttf: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The mean time to first failure to reach.")
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(metavar="COST", help="The most that the service's elements may cost in all."),
    ] = None,
    maximise: Annotated[
        str | None,
        typer.Option(metavar="FIGURE", help="What --budget is spent on: availability (the default) or mttf."),
    ] = None,
    per_element: Annotated[
        bool, typer.Option("--per-element", help="Let elements of one type take different options.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """The cheapest upgrades that reach a goal, or the best within a budget."""
    from availd.app import planning

    result = planning.plan(
        history.inputs(config),
        service,
        target=target,
        mttf=mttf,
        budget=budget,
        maximise=maximise,
        per_element=per_element,
    )
    if as_json:
        print_json(result)
    else:
        _print_plan(result)
    if not result.reached:
        raise typer.Exit(1)


def _print_plan(result: "UpgradePlan") -> None:
    print(f"{printable(result.service)}: {_verdict(result)}\n")
    bought = defaultdict(list)
    for name, option in result.choices.items():
        bought[option, result.extra_costs[name]].append(name)
    if bought:
        rows = (
            (listed(names), option, _cost(extra * len(names))) for (option, extra), names in bought.items()
        )
        print_table(["Element", "Option", ">Extra cost"], rows)
    else:
        print("Change nothing.")
    print()
    before, after = _assessed_facts(result.before), _assessed_facts(result)
    print_table(["", ">Now", ">Planned"], ((key, before[key], after[key]) for key in after))
    if len(result.frontier) > 1:
        how = "that each cost buys" if result.frontier_proven else "found for each cost"
        print(f"\nThe best availability {how}:")
        points = ([*_facts(point).values(), len(point.choices)] for point in result.frontier)
        print_table([">Cost", ">Availability", ">Downtime a year", ">Changes"], points, "  ")


def _verdict(result: "UpgradePlan") -> str:
    [(kind, value)] = result.goal.items()
    if kind == "budget" and not result.reached:
        return (
            f"no plan costs {_cost(value)} or less. The budget is for all its elements. This is the cheapest."
        )
    proof = (
        "proven optimal"
        if result.proven
        else "not proven optimal: it has common causes, or the search was cut short"
    )
    if kind == "budget":
        best = "longest-lived" if result.maximised == "mttf" else "most available"
        return f"the {best} plan within {_cost(value)} ({proof})."
    goal = format_availability(complement(value)) if kind == "target" else f"an MTTF of {format_hours(value)}"
    if result.reached:
        return f"the cheapest plan that reaches {goal} ({proof})."
    if result.proven:
        return f"no plan reaches {goal}. This one comes nearest."
    return f"no plan was found that reaches {goal}. This one comes nearest ({proof})."


def _facts(figures: "PlanPoint") -> dict[str, str]:
    return {
        "Cost": _cost(figures.cost),
        "Availability": format_prediction(figures.unavailability),
        "Downtime a year": format_duration(figures.downtime_seconds_per_year),
    }


def _assessed_facts(figures: "AssessedPlan") -> dict[str, str]:
    hours = figures.mean_time_to_first_failure_hours
    note = " (approximate: the MTBF)" if figures.first_failure_approximate else ""
    first_failure = "never fails" if hours is None else format_hours(hours) + note
    return _facts(figures) | {"Mean time to first failure": first_failure}


def _cost(amount: float) -> str:
    return f"{amount:,.6f}".rstrip("0").removesuffix(".")
