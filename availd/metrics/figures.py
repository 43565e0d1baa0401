"""The estimates and predictions as metrics. A figure that does not exist has no series."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import TypeVar

from availd.formats.text import HOUR
from availd.metrics.gzip_parts import Part
from availd.metrics.service_states import MOST_IMPORTANT
from availd.metrics.text import element_label, family, gauge, sample
from availd.results.catalogue import CELL_FIGURES, ELEMENT_FIGURES, SERVICE_FIGURES, Figure
from availd.results.fixes import best_fix
from availd.results.live import ElementColumns, LiveFigures, ShareStatus, Site
from availd.results.predictions import PartialPrediction, Predictions

R = TypeVar("R")

_PERIODS = {"next_period": "one whole period from now", "this_period": "the running calendar period"}


def figures_part(figures: LiveFigures) -> Part:
    families = [
        *_service_families(figures.predictions),
        *_catalogued("cell", "element", CELL_FIGURES, figures.cells),
        *_site_families(figures.sites),
        *_share_families([figures.share] if figures.share else []),
        gauge(
            "incident_reportable",
            "1 for each threshold that an open incident has reached, with its likely first cause.",
            ["threshold", "first_cause"],
            sorted({(name, each.first_cause, 1) for each in figures.incidents for name in each.reportable}),
        ),
        gauge(
            "share_incident_threshold_ratio",
            "The users or user-minutes of a share's open incidents, over those that a threshold asks for.",
            ["share", "threshold", "condition"],
            _parts_of_thresholds(figures),
        ),
    ]
    # The elements' families are compressed one at a time, because together they are tens of megabytes.
    return Part(map(str.encode, chain(families, _element_families(figures.elements))))


def _catalogued(
    kind: str, label: str, figures: Sequence[Figure[R]], results: Mapping[str, R]
) -> Iterator[str]:
    for figure in figures:
        if figure.metric:
            rows = ((name, figure.sample(each)) for name, each in results.items())
            yield gauge(f"{kind}_{figure.metric}", figure.about, [label], rows)


def _service_families(predictions: Predictions) -> Iterator[str]:
    services, solved = predictions.services, predictions.computed
    partial = {name: each for name, each in services.items() if isinstance(each, PartialPrediction)}
    yield gauge(
        "service_target_availability_ratio",
        "The target.",
        ["service"],
        ((name, each.target) for name, each in services.items()),
    )
    yield gauge(
        "service_fix_info",
        "The best fix, in words, for a service that is predicted below its target.",
        ["service", "fix"],
        (
            (name, fix.text, 1)
            for name, each in services.items()
            if each.meets_target is False and (fix := best_fix(each))
        ),
    )
    yield gauge(
        "service_model_refused",
        "1 while the service's diagram is too large for figures or bounds.",
        ["service"],
        ((name, 1) for name, each in partial.items() if each.error),
    )
    yield gauge(
        "service_prediction_pending",
        "1 while the service's diagram waits to be solved, after a start or a reload.",
        ["service"],
        ((name, 1) for name in predictions.pending),
    )
    yield gauge(
        "service_proven_unavailability_bound_ratio",
        "Proven bounds of the long-run unavailability, where a network is too large to solve exactly.",
        ["service", "bound"],
        (
            (name, *end)
            for name, each in partial.items()
            for end in zip(("lower", "upper"), each.unavailability_bounds or (), strict=False)
        ),
    )
    yield from _catalogued("service", "service", SERVICE_FIGURES, services)
    yield gauge(
        "service_predicted_unavailability_bound_ratio",
        "The ends of the interval of the long-run unavailability.",
        ["service", "bound"],
        (
            (name, *end)
            for name, each in solved.items()
            for end in zip(("lower", "upper"), each.unavailability_interval or (), strict=False)
        ),
    )
    for key, about in _PERIODS.items():
        yield gauge(
            f"service_{key}_downtime_bound_seconds",
            f"The ends of the interval of the unplanned downtime in {about}.",
            ["service", "bound"],
            (
                (name, bound, hours * HOUR)
                for name, each in solved.items()
                if (period := getattr(each, key))
                for bound, hours in zip(
                    ("lower", "upper"), period.downtime_interval_hours or (), strict=False
                )
            ),
        )
    yield gauge(
        "service_common_cause_ratio",
        "The share of the service's downtime that comes of its elements sharing this.",
        ["service", "shared"],
        ((name, cause.shared, cause.share) for name, each in solved.items() for cause in each.common_causes),
    )
    foremost = [
        (name, element, importance)
        for name, each in solved.items()
        for element, importance in each.most_critical(MOST_IMPORTANT)
    ]
    yield gauge(
        "service_element_criticality_ratio",
        "The share of the service's downtime that the element accounts for.",
        ["service", "element"],
        ((name, element, importance.criticality) for name, element, importance in foremost),
    )
    yield gauge(
        "service_element_birnbaum_ratio",
        "The service's unavailability with the element down, less that with it up.",
        ["service", "element"],
        ((name, element, importance.birnbaum) for name, element, importance in foremost),
    )


def _site_families(sites: Sequence[Site]) -> Iterator[str]:
    yield gauge(
        "site_reporting",
        "1 while a collector's heartbeat arrives for this site and shard. At 0 its elements are unknown.",
        ["site", "shard"],
        ((each.site, each.shard, each.reporting) for each in sites),
    )
    yield gauge(
        "site_clock_skew_seconds",
        "How far the collector's last heartbeat was ahead of the database's clock when it arrived.",
        ["site", "shard"],
        ((each.site, each.shard, each.clock_skew_seconds) for each in sites),
    )


def _parts_of_thresholds(figures: LiveFigures) -> Iterator[tuple[str, str, str, float]]:
    """This share's part of each threshold. No share sees all of an incident, so Prometheus adds the parts."""
    if figures.share and any(each.users for each in figures.incidents):
        for name, conditions in figures.thresholds.items():
            for key, least in conditions.items():
                reached = sum(getattr(each, key) or 0 for each in figures.incidents)
                yield figures.share.name, name, key, reached / least


def _share_families(shares: Sequence[ShareStatus]) -> Iterator[str]:
    yield gauge(
        "share_taught",
        "1 while the model that `availd learn` fits to the whole fleet is there, and fresh.",
        ["share"],
        ((each.name, each.teaching == "fresh") for each in shares),
    )
    for name, key, about in (
        ("taught_timestamp_seconds", "learnt_at", "The end of the history that the model was fitted to."),
        ("untaught_elements", "untaught_elements", "Elements that the model does not cover as they are now."),
        ("conflicts", "conflicts", "Services and elements that the shares had not divided properly."),
    ):
        yield gauge(f"share_{name}", about, ["share"], ((each.name, getattr(each, key)) for each in shares))
    about = "1 for each other share that should have figures, and has none."
    yield gauge("share_absent", about, ["share"], ((name, 1) for each in shares for name in each.absent))


def _element_families(columns: ElementColumns) -> Iterator[str]:
    labels = [element_label(name) for name in columns.names]
    for figure in ELEMENT_FIGURES:
        if figure.metric:
            name = f"element_{figure.metric}"
            yield family(
                name, figure.about, map(sample, repeat(name), labels, columns.by_metric[figure.metric])
            )
    name = "element_measured_mtbf_bound_seconds"
    yield family(
        name,
        "The ends of the interval of the measured MTBF, for elements that have failed.",
        (
            sample(name, f'bound="{bound}",{label}', value)
            for bound, values in columns.mtbf_bounds_seconds.items()
            for label, value in zip(labels, values, strict=True)
        ),
    )
