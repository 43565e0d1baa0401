"""The answer of `availd survive`: which services outlive an impact on one district."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

from availd.analysis.figures import Models
from availd.config.model import Config, Service
from availd.errors import InputError
from estimator.rbd.diagram import DiagramTooLarge
from estimator.survivability import Impact, Place


def survival(config: Config, probability: float) -> dict[str, Any]:
    """A service or class that is too large gets an `error`, and the others are still answered."""
    places = {
        name: Place(element.labels["district"], element.labels.get("level", ""))
        for name, element in config.elements.items()
        if "district" in element.labels
    }
    if not places:
        raise InputError(
            f"{config.path}: no element is in a district. Add labels: {{district: north, level: server}}"
        )
    impact, models = Impact(places, probability), Models(config)
    classes = defaultdict(list)
    for service in config.services.values():
        if service.service_class is not None:
            classes[service.service_class].append(service)
    used = {name for service in config.services.values() for name in service.structure.elements()}
    return {
        "impact": probability,
        "services": {name: _service(impact, models, service) for name, service in config.services.items()},
        "classes": {name: _class(impact, name, services) for name, services in classes.items()},
        "hit_probability": impact.hit_probability,
        "elements_without_district": [
            name for name in config.elements if name in used and name not in places
        ],
    }


def _service(impact: Impact, models: Models, service: Service) -> dict[str, Any]:
    try:
        figures = impact.on_service(models.of(service).diagram)
    except InputError as error:
        return dict.fromkeys(("survival", "route_product", "lost_with_district")) | {"error": str(error)}
    return asdict(figures) | {"lost_with_district": list(figures.lost_with_district)}


def _class(impact: Impact, name: str, services: list[Service]) -> dict[str, Any]:
    members = {"services": [service.name for service in services]}
    try:
        return members | asdict(impact.on_class([service.structure for service in services]))
    except DiagramTooLarge as error:
        return members | {"all": None, "any": None, "error": f"Class {name!r}: {error}"}
