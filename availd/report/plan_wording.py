"""The sentences and tables of a plan, which the terminal and the page share."""

from collections.abc import Callable
from typing import NamedTuple

from availd.formats.text import (
    complement,
    counted,
    format_availability,
    format_duration,
    format_hours,
    format_prediction,
    format_share,
    format_target,
    listed,
)
from availd.results.planning import Outcome, PlannedService, PortfolioPlan, ServiceFigures, UpgradePlan


class Table(NamedTuple):
    """A heading that starts with `>` is that of a column of numbers."""

    headings: list[str]
    rows: list[list[str]]


class Total(NamedTuple):
    """A figure of all the services together: now, and after each purchase in turn."""

    title: str
    values: list[float]
    words: Callable[[float], str]


def cost(amount: float) -> str:
    return f"{amount:,.6f}".rstrip("0").removesuffix(".")


def estimate(amount: float) -> str:
    """An expected amount, which is not known to the cent."""
    return cost(round(amount, 0 if abs(amount) >= 100 else 1) + 0.0)


def verdict(plan: UpgradePlan | PortfolioPlan) -> str:
    return _for_one(plan) if isinstance(plan, UpgradePlan) else _for_several(plan)


def _for_one(plan: UpgradePlan) -> str:
    [(kind, value)] = plan.goal.items()
    if kind == "budget" and not plan.reached:
        return (
            f"{plan.service}: no plan costs {cost(value)} or less. "
            "The budget is for all its elements. This is the cheapest."
        )
    proof = _proof(plan)
    if kind == "budget":
        best = "longest-lived" if plan.maximised == "mttf" else "most available"
        return f"{plan.service}: the {best} plan within {cost(value)} ({proof})."
    goal = format_availability(complement(value)) if kind == "target" else f"an MTTF of {format_hours(value)}"
    if plan.reached:
        return f"{plan.service}: the cheapest plan that reaches {goal} ({proof})."
    nearest = "This one comes nearest" if plan.choices else "No option gains enough to be worth buying"
    if plan.proven:
        return f"{plan.service}: no plan reaches {goal}. {nearest}."
    return f"{plan.service}: no plan was found that reaches {goal}. {nearest} ({proof})."


def _for_several(plan: PortfolioPlan) -> str:
    if plan.budget is not None:
        what = "credits" if plan.minimised == "credits_per_year" else "user-minutes"
        return f"The plan with the fewest {what} to expect, for at most {cost(plan.budget)} ({_proof(plan)})."
    count, reachable = len(plan.services), len(plan.services) - len(plan.unreachable)
    if not reachable:
        return f"No plan {'brings' if plan.proven else 'was found that brings'} any service to target."
    which = f"{reachable} of {count} services" if plan.unreachable else f"all {count} services"
    return f"The cheapest plan that has {'the service' if count == 1 else which} on target ({_proof(plan)})."


def _proof(plan: UpgradePlan | PortfolioPlan) -> str:
    if plan.proven:
        return "proven optimal"
    if isinstance(plan, UpgradePlan) or plan.lower_bound is None:
        return "the best that was found, not proven optimal"
    if plan.minimised == "extra_cost":
        return f"not proven optimal, but none that does costs less than {estimate(plan.lower_bound)}"
    return f"not proven optimal, but none has over {format_share(gap(plan))} fewer"


def gap(plan: PortfolioPlan) -> float | None:
    """The share of what is minimised that the best plan might still save. None if there is no bound."""
    if plan.lower_bound is None:
        return None
    totals = {"credits_per_year": _credits(plan), "user_minutes_per_year": _user_minutes(plan)}
    value = plan.extra_cost if plan.minimised == "extra_cost" else totals[plan.minimised].values[-1]
    return max(value - plan.lower_bound, 0) / (abs(value) or 1)


def totals(plan: Outcome) -> list[Total]:
    """Those that these services have."""
    services = plan.services.values()
    at_target = [sum(each.before.meets_target for each in services)]
    at_target += [each.services_at_target for each in plan.purchases]
    downtime = _falling(
        sum(each.before.downtime_seconds_per_year for each in services),
        [each.downtime_seconds_saved for each in plan.purchases],
    )
    several = len(services) > 1
    found = [
        (several, Total("Services on target", list(map(float, at_target)), cost)),
        (True, Total("Downtime a year, summed" if several else "Downtime a year", downtime, format_duration)),
        (several and _has_users(plan), _user_minutes(plan)),
        (any(each.before.credits_per_year for each in services), _credits(plan)),
    ]
    return [total for exists, total in found if exists]


def _has_users(plan: Outcome) -> bool:
    return any(each.users for each in plan.services.values())


def _user_minutes(plan: Outcome) -> Total:
    now = sum(each.weight * each.before.downtime_seconds_per_year / 60 for each in plan.services.values())
    return Total(
        "User-minutes a year", _falling(now, [each.user_minutes_saved for each in plan.purchases]), estimate
    )


def _credits(plan: Outcome) -> Total:
    now = sum(each.before.credits_per_year or 0 for each in plan.services.values())
    return Total(
        "Credits a year", _falling(now, [each.credits_saved or 0 for each in plan.purchases]), estimate
    )


def _falling(first: float, savings: list[float]) -> list[float]:
    values = [first]
    for saved in savings:
        values.append(max(values[-1] - saved, 0.0))
    return values


def purchase_table(plan: Outcome, most_names: int) -> Table:
    """What each purchase saves is for a year. Columns that would be empty are left out."""
    bought, several = plan.purchases, len(plan.services) > 1
    columns = {
        ">Rank": [str(rank) for rank in range(1, len(bought) + 1)],
        "Element": [listed(each.elements, most_names) for each in bought],
        "Option": [each.option for each in bought],
        ">Extra cost": [cost(each.cost) for each in bought],
        ">Downtime saved": [_signed_duration(each.downtime_seconds_saved) for each in bought],
    }
    if several and _has_users(plan):
        columns[">User-minutes saved"] = [estimate(each.user_minutes_saved) for each in bought]
    if any(each.credits_saved is not None for each in bought):
        columns[">Credits saved"] = [estimate(each.credits_saved or 0) for each in bought]
    if several and any(each.brought_to_target for each in bought):
        columns["Brings to target"] = [listed(each.brought_to_target, most_names) for each in bought]
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def after_moving(plan: Outcome, most_names: int) -> str:
    """How to enter the separations that the plan buys, if there are any."""
    if not (moved := [name for each in plan.purchases if each.labels for name in each.elements]):
        return ""
    return (
        f"After moving {listed(moved, most_names)}: enter a moved element under a new name, with its new "
        "label and a 'since' date. If only the label is edited, its past joint outages still count, and "
        "predictions will not show this gain."
    )


def _signed_duration(seconds: float) -> str:
    return "-" * (seconds < 0) + format_duration(abs(seconds))


def service_table(plan: Outcome) -> Table:
    """The services that miss their targets before or after, or whose figures change as they are shown."""

    def downtime(figures: ServiceFigures) -> str:
        return format_duration(figures.downtime_seconds_per_year)

    rows = []
    for name, each in plan.services.items():
        now, planned = (format_prediction(figures.unavailability) for figures in (each.before, each.after))
        if now != planned or not (each.before.meets_target and each.after.meets_target):
            times = downtime(each.before), downtime(each.after)
            rows.append([name, format_target(each.target), now, planned, *times, _result(each)])
    return Table(["Service", ">Target", ">Now", ">Planned", ">Downtime now", ">Planned", "Result"], rows)


def other_services(plan: Outcome) -> str:
    """A sentence for those that `service_table` leaves out, if there are any."""
    count = len(plan.services) - len(service_table(plan).rows)
    return f"On target, and much as before: {counted(count, 'other service')}." if count else ""


def _result(service: PlannedService) -> str:
    if service.after.meets_target:
        return "stays on target" if service.before.meets_target else "reaches target"
    return "UNREACHABLE" if service.limited_by else "BELOW TARGET"


def limits(plan: Outcome) -> dict[str, list[str]]:
    """The unreachable services, by what limits them."""
    found: dict[str, list[str]] = {}
    for name, service in plan.services.items():
        if service.limited_by:
            found.setdefault(service.limited_by, []).append(name)
    return found
