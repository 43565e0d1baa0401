"""What to buy, what outlives an impact, what a cell carries, and a service for other tools."""

import math

from availd.app.inputs import Inputs, duration_hours
from availd.config.model import Config
from availd.errors import InputError, blamed_on, parameter
from availd.formats.text import parse_probability
from availd.results.planning import CellPrediction, Survivability, UpgradePlan


def plan(
    inputs: Inputs,
    service: str,
    *,
    target: str | None = None,
    mttf: str | None = None,
    budget: float | None = None,
    maximise: str | None = None,
    per_element: bool = False,
) -> UpgradePlan:
    """With no goal, the service's own target."""
    from availd.analysis.planning.plan import Goal, upgrades

    if sum(goal is not None for goal in (target, mttf, budget)) > 1:
        raise InputError(
            f"Give only one of {parameter('target')}, {parameter('mttf')} and {parameter('budget')}."
        )
    if maximise not in (None, "availability", "mttf"):
        raise InputError(f"{parameter('maximise')}: write availability or mttf, not {maximise!r}.")
    if maximise and budget is None:
        raise InputError(f"{parameter('maximise')} needs {parameter('budget')}.")
    chosen = inputs.config.service(service)
    if budget is not None:
        if not 0 <= budget < math.inf:
            raise InputError(f"{parameter('budget')}: {budget:g} is not a cost. Write a number, 0 or more.")
        goal = Goal("budget", budget, "mttf" if maximise == "mttf" else "availability")
    elif mttf is not None:
        goal = Goal("mttf_hours", duration_hours("mttf", mttf))
    else:
        with blamed_on(parameter("target")):
            goal = Goal("target", chosen.target if target is None else parse_probability(target))
    if not any(inputs.config.elements[name].options for name in chosen.structure.elements()):
        inputs.feedback.warn(
            f"no element of {service!r} has options. Add some: options: {{twin: {{copies: 2, cost: 20}}}}"
        )
    return upgrades(inputs.analyse().predictor, chosen, goal, per_element)


def survive(config: Config, impact: str) -> Survivability:
    from availd.analysis.planning.survive import survival

    with blamed_on(parameter("impact")):
        probability = parse_probability(impact)
    if not config.services:
        raise InputError(f"{config.path}: has no services. Add one: services: {{NAME: {{model: ELEMENT}}}}")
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
