"""A GraphML file as two sheets, `edges` and `nodes`, so that tables can read it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

from availd.config.tables.templates import Row, columns_in
from availd.errors import InputError
from availd.spreadsheets.cells import TableReading, folded


@dataclass
class _Item:
    line: int
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)
    """The text of each `data` tag, by its key's id."""


def graph_reading(path: Path, text: str, sheet: str) -> TableReading:
    """Returns the nodes or the edges as a table. An edge's row also has the data of its two ends."""
    if sheet not in ("edges", "nodes"):
        raise InputError(f"{path}: GraphML has the sheets `edges` and `nodes`, and no {sheet!r}.")
    items = _parse(path, text)
    node_columns, nodes = _table(items["key"], "node", items["node"])
    by_id: dict[str, dict[str, str]] = {}
    for line, node in nodes:
        if by_id.setdefault(node["id"], node) != node:
            raise InputError(f"{path}:{line}: an earlier node has the id {node['id']!r}. Give each its own.")
    columns, rows = node_columns, nodes
    if sheet == "edges":
        columns, rows = _table(items["key"], "edge", items["edge"])
        ends = ("source", "target")
        columns = [*ends, *columns, *(f"{end}.{name}" for end in ends for name in node_columns)]
        ids = Counter(row.get("id") for _, row in rows)
        # Some writers give no ids, and others number the edges of each pair of nodes from 0.
        usable = None not in ids and len(ids) == len(rows)
        between: Counter[frozenset[str]] = Counter()
        for line, row in rows:
            for end in ends:
                if row.get(end) not in by_id:
                    raise InputError(f"{path}:{line}: this edge's {end} is no node of the graph.")
                row |= {f"{end}.{name}": value for name, value in by_id[row[end]].items()}
            between[pair := frozenset(row[end] for end in ends)] += 1
            if not usable:
                row["id"] = f"{row['source']}-{row['target']}" + f"-{between[pair]}" * (between[pair] > 1)
    columns = list(dict.fromkeys(columns))
    table = [(line, [row.get(column, "") for column in columns]) for line, row in rows]
    return TableReading(iter([(1, columns), *table]), sheet=sheet)


class NodeNames:
    """Finds the nodes of a graph to which a table's links give one name.

    They would become one node, which joins paths that never meet, and so makes the network look better.
    """

    def __init__(self, topologies: Mapping[str, Any]) -> None:
        self._ends = [
            (side, columns_in(name), columns)
            for name, topology in topologies.items()
            for end in _link_ends(topology)
            for side in ("source", "target")
            if (columns := columns_in(end)) and all(folded(each).split(".")[0] == side for each in columns)
        ]
        self._nodes: dict[tuple[str, ...], str] = {}

    def check(self, row: Row) -> Iterator[str]:
        """Raises InputError for nodes that share a label. Yields a warning if they share, say, a city."""
        for side, topology, columns in self._ends if row.nodes else ():
            assert row.nodes
            node, name = row.nodes[side], " ".join(row.cells[column] for column in columns)
            key = (*(row.cells[column] for column in topology), name)
            if name and (other := self._nodes.setdefault(key, node)) != node:
                fix = 'Name the ends by "{source.id}" and "{target.id}", or add the id to each name.'
                if any(folded(column).endswith((".label", ".name")) for column in columns):
                    cause = (
                        f"the nodes {other!r} and {node!r} are both called {name!r}, and would become one."
                    )
                    raise InputError(f"{row.where}: {cause} {fix}")
                yield f"{row.where.rpartition(':')[0]}: several nodes have {name!r}, and become one. {fix}"


def _link_ends(topology: Any) -> list[str]:
    links = topology.get("links") if isinstance(topology, dict) else None
    pairs = [link[:2] for link in links if isinstance(link, list)] if isinstance(links, list) else []
    return [end for pair in pairs for end in pair if isinstance(end, str)]


def _table(
    keys: list[_Item], kind: str, items: list[_Item]
) -> tuple[list[str], list[tuple[int, dict[str, str]]]]:
    own = [key for key in keys if key.attributes.get("for", "all") in (kind, "all")]
    names = {}
    for key in own:
        drawn = "label" if key.attributes.get("yfiles.type") == f"{kind}graphics" else None
        if name := key.attributes.get("attr.name", drawn or key.attributes.get("id")):
            names[key.attributes.get("id", "")] = name
    defaults = {key.attributes.get("id", ""): key.data.get("", "") for key in own}
    rows = []
    for item in items:
        data = {names[key]: value.strip() for key, value in (defaults | item.data).items() if key in names}
        rows.append((item.line, data | item.attributes))
    return ["id", *names.values()], rows


def _parse(path: Path, text: str) -> dict[str, list[_Item]]:
    """Returns the keys, nodes and edges. expat is used directly because it tells the line of each."""
    items: dict[str, list[_Item]] = {"key": [], "node": [], "edge": []}
    parser = expat.ParserCreate("utf-8", " ")
    # For each open tag: the item that it is in, and the key under which its text belongs.
    stack: list[tuple[_Item | None, str | None]] = [(None, None)]

    def refuse(cause: str) -> None:
        raise InputError(f"{path}:{parser.CurrentLineNumber}: {cause}")

    def start(name: str, attributes: dict[str, str]) -> None:
        tag, (item, key) = name.rpartition(" ")[2], stack[-1]
        if key is None and tag == "hyperedge":
            refuse("a hyperedge is no link. Draw it as a node with an edge to each end.")
        elif key is None and tag in items:
            if tag != "edge" and "id" not in attributes:
                refuse(f"this {tag} has no id.")
            items[tag].append(item := _Item(parser.CurrentLineNumber, attributes))
        elif key is None and tag == "graph":
            item = None
        elif item and key is None and tag in ("data", "default"):
            item.data[key := attributes.get("key", "")] = ""
        stack.append((item, key))

    def characters(data: str) -> None:
        item, key = stack[-1]
        if item and key is not None:
            item.data[key] += data

    parser.StartElementHandler, parser.CharacterDataHandler = start, characters
    parser.EndElementHandler = lambda name: stack.pop()
    parser.EntityDeclHandler = lambda *_: refuse("declares an entity, which GraphML has no use for.")
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}:{error.lineno}: is not valid XML: {expat.ErrorString(error.code)}."
        ) from None
    return items
