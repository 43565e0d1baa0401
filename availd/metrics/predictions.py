"""The services' predictions as metrics."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from availd.formats.text import HOUR
from availd.metrics.service_states import MOST_IMPORTANT
from availd.metrics.text import family, samples
from availd.results.catalogue import SERVICE_FIGURES, Figure
from availd.results.fixes import best_fix
from availd.results.live import LiveFigures
from availd.results.predictions import PENDING, PartialPrediction, Prediction, ServicePrediction

R = TypeVar("R")


class _Family(NamedTuple):
    """A family of the services. `rows` gives one service's other labels and figures."""

    name: str
    about: str
    rows: Callable[[Prediction], Iterable[Sequence[Any]]]
    labels: tuple[str, ...] = ()


def _ends(interval: tuple[float, float] | None, unit: float = 1) -> Iterable[tuple[str, float]]:
    return zip(("lower", "upper"), (end * unit for end in interval or ()), strict=False)


def _if_solved(rows: Callable[[ServicePrediction], Iterable[R]]) -> Callable[[Prediction], Iterable[R]]:
    return lambda each: rows(each) if isinstance(each, ServicePrediction) else ()


def _of_figure(figure: Figure[Prediction]) -> _Family:
    return _Family(f"{figure.metric}", figure.about, lambda each: [[figure.sample(each)]])


def _of_period(key: str, about: str) -> _Family:
    return _Family(
        f"{key}_downtime_bound_seconds",
        f"The ends of the interval of the unplanned downtime in {about}.",
        _if_solved(
            lambda each: _ends((period := getattr(each, key)) and period.downtime_interval_hours, HOUR)
        ),
        ("bound",),
    )


def _of_importance(key: str, about: str) -> _Family:
    def rows(each: ServicePrediction) -> Iterable[tuple[str, float]]:
        return ((name, getattr(weights, key)) for name, weights in each.most_critical(MOST_IMPORTANT))

    return _Family(f"element_{key}_ratio", about, _if_solved(rows), ("element",))


_SERVICE_FAMILIES = (
    _Family("target_availability_ratio", "The target.", lambda each: [[each.target]]),
    _Family(
        "fix_info",
        "The best fix, in words, for a service that is predicted below its target.",
        lambda each: [(fix.text, 1)] if each.meets_target is False and (fix := best_fix(each)) else [],
        ("fix",),
    ),
    _Family(
        "model_refused",
        "1 while the service's diagram is too large for figures or bounds.",
        lambda each: [[1]] if isinstance(each, PartialPrediction) and each.error else [],
    ),
    _Family(
        "prediction_pending",
        "1 while the service's diagram waits to be solved, after a start or a reload.",
        lambda each: [[1]] if each.unknown_because == PENDING else [],
    ),
    _Family(
        "proven_unavailability_bound_ratio",
        "Proven bounds of the long-run unavailability, where a network is too large to solve exactly.",
        lambda each: _ends(each.unavailability_bounds),
        ("bound",),
    ),
    *(_of_figure(figure) for figure in SERVICE_FIGURES if figure.metric),
    _Family(
        "predicted_unavailability_bound_ratio",
        "The ends of the interval of the long-run unavailability.",
        _if_solved(lambda each: _ends(each.unavailability_interval)),
        ("bound",),
    ),
    _of_period("next_period", "one whole period from now"),
    _of_period("this_period", "the running calendar period"),
    _Family(
        "common_cause_ratio",
        "The share of the service's downtime that comes of its elements sharing this.",
        _if_solved(lambda each: ((cause.shared, cause.share) for cause in each.common_causes)),
        ("shared",),
    ),
    _of_importance("criticality", "The share of the service's downtime that the element accounts for."),
    _of_importance("birnbaum", "The service's unavailability with the element down, less that with it up."),
)


def service_families(figures: LiveFigures) -> Iterator[str]:
    """Only the services whose figures have changed are rendered."""
    texts, services = figures.service_texts, figures.predictions.services
    for name in services.keys() - texts.keys():
        texts[name] = [
            samples(
                f"service_{each.name}",
                ["service", *each.labels],
                ((name, *row) for row in each.rows(services[name])),
            )
            for each in _SERVICE_FAMILIES
        ]
    in_order = [texts[name] for name in services]
    for place, each in enumerate(_SERVICE_FAMILIES):
        yield family(f"service_{each.name}", each.about, map(itemgetter(place), in_order))
