"""The kinds of panel that the dashboards are made of, and the PromQL that keeps five nines readable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

DATASOURCE = options.DataSourceRef(type_val="prometheus", uid="${datasource}")

Panel = stat.Panel | statetimeline.Panel | table.Panel | timeseries.Panel
P = TypeVar("P", stat.Panel, statetimeline.Panel, table.Panel, timeseries.Panel)


def chosen(variable: str) -> str:
    """A matcher for the variable's value. Between backticks quotes and backslashes are plain text."""
    return f"{variable}=`${{{variable}:raw}}`"


def rounded_down(query: str, decimals: int) -> str:
    """Grafana rounds to the nearest, which would show a figure just below its target as equal to it."""
    return f"floor(1e-6 + 1e{decimals} * ({query})) / 1e{decimals}"


def nines(unavailability: str) -> str:
    return rounded_down(f"-log10(clamp_min({unavailability}, 1e-15))", 2)


@dataclass(frozen=True)
class Look:
    """How a value is shown. It has the first colour, and each further one from its step upwards."""

    unit: str = "none"
    decimals: int | None = None
    colour: str = "text"
    steps: Sequence[tuple[float, str]] = ()
    states: Mapping[float, tuple[str, str]] | None = None
    """A word and a colour for each value, so that colour never stands alone."""

    def thresholds(self) -> dashboard.ThresholdsConfig:
        steps = [model.Threshold(value, colour) for value, colour in [(None, self.colour), *self.steps]]
        return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)

    def mappings(self) -> list[model.ValueMapping]:
        words = {
            str(value): model.ValueMappingResult(text=word, color=colour)
            for value, (word, colour) in (self.states or {}).items()
        }
        return [model.ValueMap(words)] if words else []

    def properties(self) -> list[model.DynamicConfigValue]:
        values = {
            "unit": self.unit,
            "decimals": self.decimals,
            "thresholds": self.thresholds().build(),
            "mappings": self.mappings(),
            "custom.cellOptions": {"type": "color-text"},
        }
        return [model.DynamicConfigValue(key, value) for key, value in values.items() if value is not None]


def _base(panel: P, title: str, about: str, look: Look, span: int, height: int) -> P:
    panel.title(title).description(about).datasource(DATASOURCE).span(span).height(height)
    panel.unit(look.unit).thresholds(look.thresholds()).mappings(look.mappings())
    return panel if look.decimals is None else panel.decimals(look.decimals)


def _query(expression: str, number: int) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(DATASOURCE).expr(expression).ref_id(ascii_uppercase[number])


def figure(title: str, query: str, look: Look, about: str = "", span: int = 4) -> Panel:
    """The present value. The query is an instant one, so a value that has gone is not shown as current."""
    return (
        _base(stat.Panel(), title, about, look, span, 4)
        .with_target(_query(query, 0).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .color_mode(options.BigValueColorMode.VALUE)
        .graph_mode(options.BigValueGraphMode.NONE)
        .no_value("unknown")
    )


def graph(title: str, lines: Mapping[str, str], look: Look, about: str = "", span: int = 12) -> Panel:
    """`lines` holds each query under its legend."""
    legend = common.VizLegendOptions().show_legend(True).display_mode(options.LegendDisplayMode.LIST)
    panel = (
        _base(timeseries.Panel(), title, about, look, span, 8)
        .legend(legend.placement(options.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
        .line_interpolation(options.LineInterpolation.STEP_AFTER)
        .show_points(options.VisibilityMode.NEVER)
    )
    for number, (name, query) in enumerate(lines.items()):
        panel.with_target(_query(query, number).range().legend_format(name))
    return panel


def timeline(title: str, legend: str, query: str, look: Look, about: str = "", height: int = 5) -> Panel:
    # Coloured by thresholds, the panel would name the steps and not the states.
    colour = dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("gray")
    return (
        _base(statetimeline.Panel(), title, about, look, 24, height)
        .with_target(_query(query, 0).range().legend_format(legend))
        .color_scheme(colour)
        .merge_values(True)
        .show_value(options.VisibilityMode.AUTO)
        .row_height(0.9)
        .fill_opacity(70)
        .legend(common.VizLegendOptions().show_legend(True).placement(options.LegendPlacement.BOTTOM))
    )


def listing(
    title: str,
    labels: Sequence[str],
    columns: Mapping[str, tuple[str, Look]],
    about: str = "",
    span: int = 12,
    sort: str = "",
    empty: str = "unknown",
    *,
    height: int = 8,
) -> Panel:
    """A row for each set of `labels`. `sort` names a column, after a minus if the largest comes first."""
    panel = _base(table.Panel(), title, about, Look(), span, height).no_value(empty).show_header(True)
    names = {}
    for number, (name, (query, look)) in enumerate(columns.items()):
        panel.with_target(_query(query, number).instant().format(PromQueryFormat.TABLE))
        panel.override_by_name(name, look.properties())
        names["Value" if len(columns) == 1 else f"Value #{ascii_uppercase[number]}"] = name
    for label in labels:
        if label in ("service", "element"):
            url = (
                f"/d/availd-{label}?var-{label}=${{__value.raw:percentencode}}"
                "&${datasource:queryparam}&${job:queryparam}&${__url_time_range}"
            )
            link = {"title": f"Open this {label}", "url": url}
            panel.override_by_name(label, [model.DynamicConfigValue("links", [link])])
        elif label in ("summary", "description", "fix"):
            wrapped = model.DynamicConfigValue("custom.cellOptions", {"type": "auto", "wrapText": True})
            panel.override_by_name(label, [wrapped])
    arrangement = {
        "excludeByName": {"Time": True},
        "indexByName": {name: place for place, name in enumerate([*labels, *names])},
        "renameByName": names,
    }
    panel.with_transformation(model.DataTransformerConfig("merge", options={}))
    panel.with_transformation(model.DataTransformerConfig("organize", options=arrangement))
    if sort:
        panel.sort_by([common.TableSortByFieldState().display_name(sort.lstrip("-")).desc(sort[0] == "-")])
    return panel
