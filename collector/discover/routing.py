"""Joins the rows of a profile's `routing` tables into signalling points. No I/O.

Rows of two tables belong together if they agree in every field that both tables have.
"""

from collections.abc import Callable, Mapping

from collector.devices.routing_tables import Routing, RoutingTable
from collector.discover.findings import Destination, Findings, Linkset, Route, Row, SignallingPoint

ElementOf = Callable[[RoutingTable, Row], str | None]


def add_signalling_points(
    findings: Findings, routing: Routing, tables: Mapping[str, list[Row]], element_of: ElementOf
) -> None:
    """Adds a block for each linkset, and a signalling point for each instance."""
    points: dict[str, SignallingPoint] = {}

    def point_of(row: Row) -> SignallingPoint:
        instance = row.get(routing.instance or "", "")
        return points.setdefault(instance, SignallingPoint(findings.agent, instance))

    def key(row: Row, table: str) -> tuple[str, ...]:
        return tuple(row[field] for field in routing.joins[table])

    def name(row: Row, words: tuple[str, ...]) -> str:
        instance = point_of(row).instance
        return "/".join(words if instance in ("", "0") else (instance, *words))

    links: dict[object, list[str]] = {}
    for row in tables.get("links", []):
        if routing.links and (element := element_of(routing.links, row)):
            links.setdefault((point_of(row), key(row, "links")), []).append(element)
    linksets: dict[object, Linkset] = {}
    for row in tables["linksets"]:
        point, words = point_of(row), key(row, "linksets")
        block = element_of(routing.linksets, row)
        if routing.links and (members := links.get((point, key(row, "links")))):
            block = _add_linkset(findings, name(row, words), members)
        linksets[point, words] = Linkset(block, row.get("own", ""), row.get("adjacent", ""))
        point.linksets.append(linksets[point, words])

    def destination_of(row: Row) -> Destination:
        words = key(row, "destinations")
        new = Destination(
            name(row, (row["name"],) if row.get("name") else words), element_of(routing.destinations, row)
        )
        return point_of(row).destinations.setdefault(words, new)

    for row in tables["destinations"]:
        destination_of(row)
    for row in tables["routes"]:
        linkset = linksets.get((point_of(row), key(row, "linksets"))) or Linkset(None)
        destination_of(row).routes.append(Route(linkset, element_of(routing.routes, row)))
    findings.points += points.values()


def _add_linkset(findings: Findings, name: str, links: list[str]) -> str:
    """Adds a linkset's block. Its links get a label, by which the model learns of their common failures."""
    block = findings.free_name(["linkset", name, "links"])
    findings.aggregates[block] = links
    for link in links:
        findings.elements[link]["labels"] = {"linkset": f"{findings.agent}/{name}"}
    return block
