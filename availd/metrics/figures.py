"""The figures of a refresh as metrics. A figure that does not exist has no series."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat

from availd.metrics.gzip_parts import Part
from availd.metrics.predictions import service_families
from availd.metrics.text import element_label, family, gauge, sample
from availd.results.catalogue import CELL_FIGURES, ELEMENT_FIGURES
from availd.results.live import ElementColumns, LiveFigures, ShareStatus, Site
from availd.results.planning import CellTraffic

_MTBF_BOUND = "element_measured_mtbf_bound_seconds"


def figures_part(figures: LiveFigures) -> Part:
    families = [
        *_cell_families(figures.cells),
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
    # The families are compressed one at a time, because together they are tens of megabytes.
    return Part(
        map(str.encode, chain(service_families(figures), families, _element_families(figures.elements)))
    )


def _cell_families(cells: Mapping[str, CellTraffic]) -> Iterator[str]:
    for figure in CELL_FIGURES:
        if figure.metric:
            rows = ((name, figure.sample(each)) for name, each in cells.items())
            yield gauge(f"cell_{figure.metric}", figure.about, ["element"], rows)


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


def _element_families(blocks: Sequence[ElementColumns]) -> Iterator[str]:
    """Only the blocks whose figures have changed are rendered."""
    for block in blocks:
        if not block.texts:
            block.texts.extend(map("".join, _element_lines(block)))
    headings = {f"element_{each.metric}": each.about for each in ELEMENT_FIGURES if each.metric}
    headings[_MTBF_BOUND] = "The ends of the interval of the measured MTBF, for elements that have failed."
    for place, (name, about) in enumerate(headings.items()):
        yield family(name, about, (block.texts[place] for block in blocks))


def _element_lines(columns: ElementColumns) -> Iterator[Iterable[str]]:
    """The lines of each family in turn."""
    labels = [element_label(name) for name in columns.names]
    for figure in ELEMENT_FIGURES:
        if figure.metric:
            yield map(sample, repeat(f"element_{figure.metric}"), labels, columns.by_metric[figure.metric])
    yield (
        sample(_MTBF_BOUND, f'bound="{bound}",{label}', value)
        for bound, values in columns.mtbf_bounds_seconds.items()
        for label, value in zip(labels, values, strict=True)
    )
