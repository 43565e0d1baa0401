"""Writes the dashboards: `python deploy/grafana/generate.py [FOLDER]`."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from boards import element, health, overview, series, service
from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model
from panels import DATASOURCE, Panel


def choice(label: str, selector: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(label)
        .label(label.capitalize())
        .datasource(DATASOURCE)
        .query(f"label_values({selector}, {label})")
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def board(
    name: str,
    panels: Iterator[Panel],
    variables: Sequence[Builder[model.VariableModel]],
) -> str:
    links = dashboard.DashboardLink("availd").type(model.DashboardLinkType.DASHBOARDS).tags(["availd"])
    # The builder's default would hide the links in a menu.
    links.build().placement = None  # type: ignore[assignment]
    built = (
        dashboard.Dashboard(f"availd {name}")
        .uid(f"availd-{name}")
        .tags(["availd"])
        .time("now-6h", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(links.include_vars(True).keep_time(True))
        .with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
        .with_variable(choice("job", "availd_build_info"))
    )
    for variable in variables:
        built.with_variable(variable)
    for number, panel in enumerate(panels, 1):
        built.with_panel(panel.id(number))
    return json.dumps(built.build(), cls=JSONEncoder, indent=1, sort_keys=True) + "\n"


def main(folder: Path) -> None:
    search = dashboard.TextBoxVariable("search").label("Name contains").default_value("")
    matching = series("element_info", r"element=~`(?i).*\Q${search:raw}\E.*`")
    for name, panels, variables in (
        ("overview", overview(), []),
        ("service", service(), [choice("service", series("service_target_availability_ratio"))]),
        ("element", element(), [search, choice("element", matching)]),
        ("health", health(), []),
    ):
        (folder / f"{name}.json").write_text(board(name, panels, variables))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("dashboards"))
