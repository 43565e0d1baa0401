"""What to buy, what outlives an impact, what a cell carries, and a service for other tools."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from availd.app.inputs import Inputs, duration_hours
from availd.app.selection import chosen_services
from availd.config.model import Config, Service
from availd.errors import InputError, blamed_on, parameter
from availd.formats.text import listed, parse_probability
from availd.results.planning import CellPrediction, PortfolioPlan, Survivability, UpgradePlan

if TYPE_CHECKING:
    from availd.analysis.predictor import Predictor


def plan(
    inputs: Inputs,
    service: str | None = None,
    *,
    labels: Sequence[str] = (),
    target: str | None = None,
    mttf: str | None = None,
    budget: float | None = None,
    maximise: str | None = None,
    per_element: bool = False,
) -> UpgradePlan | PortfolioPlan:
    """For one service, or for all that have the labels. With no goal, each service's own target."""
    from availd.analysis.planning.plan import Goal, upgrades
    from availd.analysis.planning.portfolio import portfolio

    if sum(goal is not None for goal in (target, mttf, budget)) > 1:
        raise InputError(
            f"Give only one of {parameter('target')}, {parameter('mttf')} and {parameter('budget')}."
        )
    if maximise not in (None, "availability", "mttf"):
        raise InputError(f"{parameter('maximise')}: write availability or mttf, not {maximise!r}.")
    if maximise and budget is None:
        raise InputError(f"{parameter('maximise')} needs {parameter('budget')}.")
    if budget is not None and not 0 <= budget < math.inf:
        raise InputError(f"{parameter('budget')}: {budget:g} is not a cost. Write a number, 0 or more.")
    with blamed_on(parameter("target")):
        availability = None if target is None else parse_probability(target)
    config = inputs.config

    if service is None:
        if mttf is not None or maximise:
            raise InputError(f"{parameter('maximise' if maximise else 'mttf')} is for one service. Name it.")
        _need_services(config)
        names = chosen_services({name: each.labels for name, each in config.services.items()}, (), labels)
        services = [config.services[name] for name in names]
        predictor = _for_planning(inputs, services)
        result = portfolio(predictor, services, inputs.feedback.progress, availability, budget, per_element)
        for reason in result.not_planned.values():
            inputs.feedback.warn(f"{reason} It is left out of the plan.")
        _warn_of_unweighed(inputs, result, services)
        return result

    if labels:
        raise InputError(f"Give a service or {parameter('label')}, and not both.")
    chosen = config.service(service)
    if budget is not None:
        goal = Goal("budget", budget, "mttf" if maximise == "mttf" else "availability")
    elif mttf is not None:
        goal = Goal("mttf_hours", duration_hours("mttf", mttf))
    else:
        goal = Goal("target", chosen.target if availability is None else availability)
    predictor = _for_planning(inputs, [chosen])
    with inputs.feedback.progress("Searching"):
        return upgrades(predictor, chosen, goal, per_element)


def _for_planning(inputs: Inputs, services: Sequence[Service]) -> "Predictor":
    """The fitted model, with a warning if the services have no options, or separations that do nothing."""
    from availd.analysis.planning.offers import idle_separations

    elements = dict.fromkeys(name for service in services for name in service.structure.elements())
    if not any(inputs.config.elements[name].options for name in elements):
        whose = repr(services[0].name) if len(services) == 1 else "these services"
        inputs.feedback.warn(
            f"no element of {whose} has options. Add some: options: {{twin: {{copies: 2, cost: 20}}}}"
        )
    predictor = inputs.analyse().predictor
    if idle := [repr(name) for name in dict.fromkeys(idle_separations(predictor, elements))]:
        inputs.feedback.warn(
            f"the history shows no common cause for the labels that these options change: {listed(idle)}. "
            "Changing them gains nothing. `availd predict --service NAME` shows which labels matter."
        )
    return predictor


def _warn_of_unweighed(inputs: Inputs, result: PortfolioPlan, services: Sequence[Service]) -> None:
    """A budget passes over the services that lack the figure by which the others are weighed."""
    from availd.analysis.prediction.credits import earns_credits

    if result.minimised == "credits_per_year":
        if names := [each.name for each in services if not earns_credits(each)]:
            inputs.feedback.warn(f"nothing is bought for the services with no `credits`: {listed(names)}.")
    elif result.minimised == "user_minutes_per_year":
        names = [each.name for each in services if each.users is None]
        if 0 < len(names) < len(services):
            inputs.feedback.warn(f"services with no `users` count as one user each: {listed(names)}.")


def _need_services(config: Config) -> None:
    if not config.services:
        raise InputError(f"{config.path}: has no services. Add one: services: {{NAME: {{model: ELEMENT}}}}")


def survive(config: Config, impact: str) -> Survivability:
    from availd.analysis.planning.survive import survival

    with blamed_on(parameter("impact")):
        probability = parse_probability(impact)
    _need_services(config)
    return survival(config, probability)


def cell(inputs: Inputs, element: str) -> CellPrediction:
    from availd.analysis.planning.cell import cell_figures

    return cell_figures(inputs.analyse().predictor, element)


def fault_tree(inputs: Inputs, service: str) -> str:
    """In Open-PSA's XML, with the figures that the service's prediction uses."""
    from availd.analysis.planning.export import open_psa

    chosen = inputs.config.service(service)
    return open_psa(inputs.analyse().predictor, chosen)


def drawing(config: Config, service: str) -> str:
    """For Graphviz."""
    from estimator.exchange import graphviz

    return graphviz.drawing(service, config.service(service).structure)
