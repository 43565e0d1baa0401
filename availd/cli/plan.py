"""`availd plan`."""

import math
from collections import defaultdict
from typing import Annotated, Any

import typer

from availd.cli.options import AsJson, ConfigFile, History
from availd.cli.output import print_json, print_table, warn
from availd.errors import InputError, blamed_on
from availd.text import (
    HOUR,
    complement,
    format_availability,
    format_duration,
    format_hours,
    listed,
    parse_probability,
    printable,
)


def plan(
    history: History,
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
    per_element: Annotated[
        bool, typer.Option("--per-element", help="Let elements of one type take different options.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """The cheapest upgrades that reach a goal, or the best within a budget."""
    from collector.settings import parse_positive_duration

    if sum(goal is not None for goal in (target, mttf, budget)) > 1:
        raise InputError("Give only one of --target, --mttf and --budget.")
    if budget is not None and not 0 <= budget < math.inf:
        raise InputError(f"--budget: {budget:g} is not a cost. Write a number, 0 or more.")
    loaded = history.config(config)
    chosen = loaded.service(service)

    from availd.analysis.plan import Goal, upgrades

    if budget is not None:
        goal = Goal("budget", budget)
    elif mttf is not None:
        with blamed_on("--mttf"):
            goal = Goal("mttf_hours", parse_positive_duration(mttf) / HOUR)
    else:
        with blamed_on("--target"):
            goal = Goal("target", chosen.target if target is None else parse_probability(target))
    if not any(loaded.elements[name].options for name in chosen.structure.elements()):
        warn(f"no element of {service!r} has options. Add some: options: {{twin: {{copies: 2, cost: 20}}}}")

    answer = upgrades(history.analyse(loaded), chosen, goal, per_element)
    if as_json:
        print_json(answer)
    else:
        _print_plan(answer)
    if not answer["reached"]:
        raise typer.Exit(1)


def _print_plan(answer: dict[str, Any]) -> None:
    print(f"{printable(answer['service'])}: {_verdict(answer)}\n")
    bought = defaultdict(list)
    for name, option in answer["choices"].items():
        bought[option, answer["extra_costs"][name]].append(name)
    if bought:
        rows = (
            (listed(names), option, _cost(extra * len(names))) for (option, extra), names in bought.items()
        )
        print_table(["Element", "Option", ">Extra cost"], rows)
    else:
        print("Change nothing.")
    print()
    before, after = _facts(answer["before"]), _facts(answer)
    print_table(["", ">Now", ">Planned"], ((key, before[key], after[key]) for key in after))
    if len(answer["frontier"]) > 1:
        print(f"\nThe best {'that each cost buys' if answer['frontier_proven'] else 'found for each cost'}:")
        points = ([*_facts(point).values(), len(point["choices"])] for point in answer["frontier"])
        print_table([">Cost", ">Availability", ">Downtime a year", ">Changes"], points, "  ")


def _verdict(answer: dict[str, Any]) -> str:
    [(kind, value)] = answer["goal"].items()
    if kind == "budget" and not answer["reached"]:
        return (
            f"no plan costs {_cost(value)} or less. The budget is for all its elements. This is the cheapest."
        )
    proof = "proven optimal" if answer["proven"] else "not proven optimal: the search was cut short"
    if kind == "budget":
        return f"the most available plan within {_cost(value)} ({proof})."
    goal = format_availability(complement(value)) if kind == "target" else f"an MTTF of {format_hours(value)}"
    if answer["reached"]:
        return f"the cheapest plan that reaches {goal} ({proof})."
    if answer["proven"]:
        return f"no plan reaches {goal}. This one comes nearest."
    return f"no plan was found that reaches {goal}. This one comes nearest ({proof})."


def _facts(figures: dict[str, Any]) -> dict[str, str]:
    facts = {
        "Cost": _cost(figures["cost"]),
        "Availability": format_availability(figures["unavailability"]),
        "Downtime a year": format_duration(figures["downtime_seconds_per_year"]),
    }
    if "mean_time_to_first_failure_hours" in figures:
        hours = figures["mean_time_to_first_failure_hours"]
        note = " (approximate: the MTBF)" if figures["first_failure_approximate"] else ""
        facts["Mean time to first failure"] = "never fails" if hours is None else format_hours(hours) + note
    return facts


def _cost(amount: float) -> str:
    return f"{amount:,.6f}".rstrip("0").removesuffix(".")
