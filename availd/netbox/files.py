"""Writes a plant as tables, with the configuration that reads them."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from availd.netbox.plant import Plant
from availd.process.files import write_files
from availd.spreadsheets.escaping import spreadsheet_safe

CONFIG = "availd.yaml"
PART_TYPES = ("cable", "circuit", "power-feed", "power-panel")

_STARTING = """\
# A start, from `availd netbox`. Edit it: running that again renews only the tables and netbox.yaml.
include: netbox.yaml

# Give each type its datasheet's figures, such as {{mtbf: 200000h, mttr: 4h}}. Until then they are assumed.
types:
{types}

tables:
  - rows: devices.csv
    where: {{Address: {{not: ""}}}}
    elements:
      "{{Name}}":
        type: "{{Role}}"
        icmp: {{host: "{{Address}}"}}  # or, if you may not send ICMP: tcp: {{host: "{{Address}}", port: 22}}
        labels: {{site: "{{Site}}", rack: "{{Rack}}", tenant: "{{Tenant}}"}}
  - rows: devices.csv  # Those with no primary address count in predictions, and are not polled.
    where: {{Address: ""}}
    elements:
      "{{Name}}": {{type: "{{Role}}", labels: {{site: "{{Site}}", rack: "{{Rack}}", tenant: "{{Tenant}}"}}}}
  - rows: parts.csv
    elements:
      "{{Name}}": {{type: "{{Kind}}"}}

# services:
#   example: {{model: {{network: {{topology: netbox, from: {one}, to: {other}}}}}}}
"""

_DIAGRAMS = """\
# Written anew by each run of `availd netbox`. Make your changes in availd.yaml.
tables:
  - rows: supplies.csv
    blocks:
      "{{Name}}": {{series: {supply}}}
  - rows: power.csv
    blocks:
      "{{Name}}": {{series: ["{{Device}}", {{parallel: {inlets}}}]}}
  - rows: links.csv
    topologies:
      netbox:
        links: [["{{A}}", "{{B}}", {{series: {link}}}]]
        nodes: {{"{{A}}": "{{A needs}}", "{{B}}": "{{B needs?}}"}}
"""


def write_plant(plant: Plant, folder: Path) -> bool:
    """Writes the tables, and a starting configuration unless one exists. Returns whether it wrote one."""
    needs = {
        each.name: f"{each.name}/powered" if each.name in plant.supplies else each.name
        for each in plant.devices
    }
    supplies = {
        device: {f"{device}/supply-{number}": chain for number, chain in enumerate(chains, 1)}
        for device, chains in plant.supplies.items()
    }
    supplies_csv, supply = _with_list(
        ["Name"], "Part", [([name], chain) for each in supplies.values() for name, chain in each.items()]
    )
    power_csv, inlets = _with_list(
        ["Name", "Device"], "Supply", [([needs[name], name], list(each)) for name, each in supplies.items()]
    )
    links_csv, link = _with_list(
        ["A", "B", "A needs", "B needs"],
        "Part",
        [([one, other, needs[one], needs.get(other, "")], parts) for one, other, parts in plant.links],
    )
    files = {
        "devices.csv": _csv(
            ["ID", "Name", "Role", "Address", "Site", "Rack", "Tenant", "Model"], plant.devices
        ),
        "parts.csv": _csv(["ID", "Name", "Kind", "Description"], plant.parts.values()),
        "supplies.csv": supplies_csv,
        "power.csv": power_csv,
        "links.csv": links_csv,
        "netbox.yaml": _DIAGRAMS.format(supply=supply, inlets=inlets, link=link),
    }
    if is_new := not (folder / CONFIG).exists():
        files[CONFIG] = _starting(plant)
    write_files({folder / name: text.encode() for name, text in files.items()}, make_folders=True)
    return is_new


def _starting(plant: Plant) -> str:
    types = dict.fromkeys([*sorted(each.role for each in plant.devices), *PART_TYPES])
    one, other = plant.links[0][:2] if plant.links else ("A", "B")
    return _STARTING.format(
        types="\n".join(f"  {_quoted(name)}: {{}}" for name in types), one=_quoted(one), other=_quoted(other)
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(headings)
    writer.writerows([spreadsheet_safe(str(cell)) for cell in row] for row in rows)
    return text.getvalue()


def _with_list(
    headings: list[str], item: str, rows: Sequence[tuple[list[str], Sequence[str]]]
) -> tuple[str, str]:
    """A table whose rows end in a list, one item to a column, and the template of that list.

    Rows are numbered, since one that began with a name such as `Total` or `#1` would be skipped.
    """
    width = max((len(items) for _, items in rows), default=1)
    columns = [f"{item} {number}" for number in range(1, width + 1)]
    filled = ([n, *cells, *items, *[""] * (width - len(items))] for n, (cells, items) in enumerate(rows, 1))
    return _csv(["Row", *headings, *columns], filled), json.dumps([f"{{{name}?}}" for name in columns])
