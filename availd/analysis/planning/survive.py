"""Which services outlive an impact on one district."""

from collections import defaultdict

from availd.analysis.diagrams import Models
from availd.config.model import Config, Service
from availd.errors import InputError
from availd.results.planning import ClassSurvival, RefusedSurvival, ServiceSurvival, Survivability
from estimator.rbd.diagram import DiagramTooLarge
from estimator.survivability import Impact, Position


def survival(config: Config, probability: float) -> Survivability:
    """A service or class that is too large gets an `error`, and the others are still answered."""
    places = {
        name: Position(element.labels["district"], element.labels.get("level", ""))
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
    return Survivability(
        impact=probability,
        services={name: _service(impact, models, service) for name, service in config.services.items()},
        classes={name: _class(impact, name, services) for name, services in classes.items()},
        hit_probability=impact.hit_probability,
        elements_without_district=tuple(
            name for name in config.elements if name in used and name not in places
        ),
    )


def _service(impact: Impact, models: Models, service: Service) -> ServiceSurvival | RefusedSurvival:
    try:
        found = impact.on_service(models.of(service).diagram)
    except InputError as error:
        return RefusedSurvival(error=str(error))
    return ServiceSurvival.model_validate(found, from_attributes=True)


def _class(impact: Impact, name: str, services: list[Service]) -> ClassSurvival:
    members = tuple(service.name for service in services)
    try:
        found = impact.on_class([service.structure for service in services])
    except DiagramTooLarge as error:
        return ClassSurvival(services=members, all=None, any=None, error=f"Class {name!r}: {error}")
    return ClassSurvival(services=members, all=found.all, any=found.any)
