"""The configured options as the search sees them: each service's choices, with their figures and prices."""

from collections.abc import Iterable, Iterator

from availd.analysis.diagrams import Model
from availd.analysis.fleet import grouping_name
from availd.analysis.predictor import Predictor
from availd.analysis.what_if import WhatIf
from availd.config.keys import Option
from availd.config.model import Element
from availd.formats.text import HOUR
from estimator.planning.choices import Catalogue, Charge, Choice
from estimator.planning.valuation import Valuation


def valuation(predictor: Predictor, model: Model, per_element: bool) -> Valuation:
    """Elements that take their options from one type all get the same choice, unless `per_element`."""
    elements = [predictor.config.elements[name] for name in model.diagram.elements]
    return Valuation(
        model.diagram,
        Catalogue(_choices(predictor, model, elements), _ties(elements, per_element)),
        lambda labels: predictor.causes(model, WhatIf(labels=labels)),
        predictor.planned_outages.usual(model.indices),
    )


def joint_catalogue(predictor: Predictor, services: Iterable[Valuation], per_element: bool) -> Catalogue:
    """All the services' elements, in the configuration's order. Only its prices hold for every service."""
    choices = {name: each for service in services for name, each in service.catalogue.choices.items()}
    elements = [each for name, each in predictor.config.elements.items() if name in choices]
    return Catalogue({each.name: choices[each.name] for each in elements}, _ties(elements, per_element))


def idle_separations(predictor: Predictor, elements: Iterable[str]) -> Iterator[str]:
    """The names of the options that change labels, though no common cause has been found for any of those."""
    fitted = predictor.fitted
    names = list(fitted.fleet.groupings)
    causes = {*fitted.causes, *(names[place] for place in set(fitted.repeats.grouping.tolist()) - {-1})}
    for element in elements:
        for name, option in predictor.config.elements[element].options.items():
            if option.labels and causes.isdisjoint(map(grouping_name, option.labels)):
                yield name


def _choices(predictor: Predictor, model: Model, elements: list[Element]) -> dict[str, list[Choice]]:
    def figures(what_if: WhatIf | None = None) -> list[tuple[float, float]]:
        return list(zip(*(column.tolist() for column in predictor.figures(model, what_if)), strict=True))

    choices = {
        each.name: [Choice(None, each.cost, *used)] for each, used in zip(elements, figures(), strict=True)
    }
    together = predictor.causes(model).common_unavailability.tolist()
    for position in range(max(len(each.options) for each in elements)):
        offers = {
            row: list(each.options.items())[position]
            for row, each in enumerate(elements)
            if position < len(each.options)
        }
        changed = figures(
            WhatIf(figures={elements[row].name: _figures(each[1]) for row, each in offers.items()})
        )
        for row, (name, option) in offers.items():
            element = elements[row]
            owner = f"type {element.type}" if element.options_from_type else f"element {element.name}"
            choices[element.name].append(
                Choice(
                    name,
                    element.cost if option.cost is None else option.cost,
                    *changed[row],
                    option.copies,
                    together[row] if option.copies > 1 else 0.0,
                    tuple(item for item in option.labels.items() if item not in element.labels.items()),
                    None if option.cost_once is None else Charge(owner, name, option.cost_once),
                )
            )
    return choices


def _ties(elements: Iterable[Element], per_element: bool) -> dict[str, str]:
    first_of_type: dict[str | None, str] = {}
    tied = (each for each in elements if each.options_from_type and not per_element)
    return {each.name: first_of_type.setdefault(each.type, each.name) for each in tied}


def _figures(option: Option) -> dict[str, float]:
    hours = {"mtbf": option.mtbf, "mttr": option.mttr}
    figures = {key: seconds / HOUR for key, seconds in hours.items() if seconds}
    return figures | ({"availability": option.availability} if option.availability else {})
