"""What NetBox holds, in availd's terms: elements, the links between devices, and each device's power.

A panel or PDU that the filters did not choose is passed through, and is no element. Where a path fans out
over several cables at once, NetBox's trace names only the first.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from availd.errors import InputError
from availd.netbox.client import Client, Json

IN_SERVICE = ("active", "connected", "failed")
"""The statuses of what carries traffic, or should."""

Key: TypeAlias = tuple[str, int]
"""A kind of object, as in its URL, and its id."""


class Device(NamedTuple):
    id: int
    name: str
    role: str
    address: str
    site: str
    rack: str
    tenant: str
    model: str


class Part(NamedTuple):
    """A cable, a circuit, a power feed or a power panel: it can fail, and nothing polls it."""

    id: int
    name: str
    kind: str
    description: str


class Link(NamedTuple):
    one: str
    other: str
    parts: tuple[str, ...]


@dataclass
class Plant:
    devices: list[Device] = field(default_factory=list)
    parts: dict[Key, Part] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    supplies: dict[str, list[tuple[str, ...]]] = field(default_factory=dict)
    """For each device, what each of its power inlets depends on."""
    left_out: Counter[str] = field(default_factory=Counter)
    """How many objects were left out, by the reason."""


def read_plant(client: Client, filters: Sequence[tuple[str, str]]) -> Plant:
    """Reads the devices that `filters` choose. All else is read whole, since a path may cross other sites."""
    reader = _Reader(client)
    try:
        reader.read_devices(filters)
        reader.read_links()
        reader.read_power()
    except KeyError as error:
        raise InputError(
            f"A reply from NetBox lacks the field {error}. availd is tested with NetBox 4.7: "
            "with another version, export the devices as CSV and read them with `tables`."
        ) from None
    return reader.plant


def _text(value: str | None) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", value or "").split())


def _field(row: Json, key: str, inner: str) -> str:
    return _text((row.get(key) or {}).get(inner))


def _key(row: Json) -> Key:
    return row["url"].rstrip("/").split("/")[-2], row["id"]


def _in_service(row: Json) -> bool:
    return row["status"]["value"] in IN_SERVICE


def _ends(cable: Json, side: str) -> list[Json]:
    return [end["object"] for end in cable[f"{side}_terminations"] if end["object"]]


class _Reader:
    def __init__(self, client: Client) -> None:
        self.plant, self._client = Plant(), client
        self._names: dict[Key, str] = {}
        self._taken: set[str] = set()
        self._devices: dict[int, str] = {}
        self._idle_devices: set[int] = set()
        self._cables: dict[int, Json] = {}

    def _name(self, key: Key, wanted: str) -> str:
        """Returns a unique name. Sites may share a name in NetBox, and then the oldest object keeps it."""
        if key not in self._names:
            while wanted in self._taken:
                wanted = f"{wanted}#{key[1]}"
            self._taken.add(wanted)
            self._names[key] = wanted
        return self._names[key]

    def _part(self, kind: str, row: Json, name: str, description: str = "") -> str:
        key = _key(row)
        return self.plant.parts.setdefault(
            key, Part(row["id"], self._name(key, name), kind, description)
        ).name

    def _by_id(self, path: str) -> dict[int, Json]:
        return {row["id"]: row for row in self._client.rows(path)}

    def read_devices(self, filters: Sequence[tuple[str, str]]) -> None:
        rows = self._client.rows("dcim/devices", [*filters, ("exclude", "config_context")])
        for row in sorted(rows, key=lambda row: row["id"]):
            role = _field(row, "role", "slug") or _field(row, "device_role", "slug")  # before NetBox 3.6
            name = self._name(_key(row), _text(row["name"]) or f"{role}#{row['id']}")
            if not _in_service(row):
                self._idle_devices.add(row["id"])
                self.plant.left_out["devices that are not in service"] += 1
                continue
            self._devices[row["id"]] = name
            address = _field(row, "primary_ip", "address").partition("/")[0]
            places = _field(row, "site", "slug"), _field(row, "rack", "name"), _field(row, "tenant", "slug")
            self.plant.devices.append(
                Device(row["id"], name, role, address, *places, _field(row, "device_type", "model"))
            )
        self._cables = self._by_id("dcim/cables")

    def read_links(self) -> None:
        circuits = self._by_id("circuits/circuits")
        links: dict[tuple[frozenset[str], frozenset[str]], Link] = {}
        for start, steps in self._paths():
            for link in self._links(start, steps, circuits):
                links.setdefault((frozenset(link[:2]), frozenset(link.parts)), link)
        self.plant.links = list(links.values())

    def _paths(self) -> Iterator[tuple[Json, list[list[Json]]]]:
        """Each cabled interface at which no earlier path ended, with the cables and ports on its way."""
        reached: set[Key] = set()
        for cable in self._cables.values():
            for near, far in ("ab", "ba"):
                for start in _ends(cable, near):
                    key, peers = _key(start), _ends(cable, far)
                    if key[0] != "interfaces" or key in reached or start["device"]["id"] not in self._devices:
                        continue
                    # Only NetBox knows the way through panels, circuits, and the strands of one cable.
                    if len(peers) == 1 and _key(peers[0])[0] == "interfaces" and not cable.get("profile"):
                        steps = [[cable], peers]
                    else:
                        steps = self._trace(start) or [[cable]]
                    reached.update(map(_key, steps[-1]))
                    yield start, steps

    def _trace(self, start: Json) -> list[list[Json]]:
        steps = []
        for near, cable, far in self._client.get(f"dcim/interfaces/{start['id']}/trace"):
            steps += [step for step in (near, cable and [cable], far) if step]
            # NetBox traces on through a bridged interface, but that device is a node of its own.
            if far and _key(far[0])[0] == "interfaces":
                break
        return steps[1:]

    def _links(self, start: Json, steps: list[list[Json]], circuits: dict[int, Json]) -> Iterator[Link]:
        on_the_way = [row for step in steps for row in step]
        cables = [self._cables.get(row["id"]) for row in on_the_way if _key(row)[0] == "cables"]
        leased = [circuits.get(row["circuit"]["id"]) for row in on_the_way if "circuit" in row]
        devices = {row["device"]["id"] for row in on_the_way if "device" in row}
        if not all(row and _in_service(row) for row in cables + leased) or devices & self._idle_devices:
            self.plant.left_out[
                "paths with a part that is not in service, or that the token may not view"
            ] += 1
            return
        here = self._devices[start["device"]["id"]]
        for end in steps[-1]:
            kind = _key(end)[0]
            if kind == "interfaces":
                there = self._devices.get(end["device"]["id"])
            elif kind == "provider-networks":
                there = self._name(_key(end), _text(end["name"]))
            elif leased and leased[-1] and "device" not in end and kind != "cables":
                # Two circuits that end at one site need not meet there, so each gets a node of its own.
                there = f"{self._element(leased[-1], circuits)}/end"
            else:
                self.plant.left_out["paths that end at a patch panel or a loose cable"] += 1
                continue
            if there is None:
                self.plant.left_out["links to devices that were not chosen"] += 1
            elif there != here:
                names = (self._element(row, circuits) for row in on_the_way)
                yield Link(here, there, tuple(dict.fromkeys(filter(None, names))))

    def _element(self, row: Json, circuits: dict[int, Json]) -> str | None:
        """The element that stands for a step of a path, if any does."""
        match _key(row)[0]:
            case "cables":
                return self._part("cable", row, f"cable#{row['id']}", _text(row.get("label")))
            case "circuits":
                name = f"{_field(row, 'provider', 'slug')}/{_text(row['cid'])}"
                return self._part("circuit", row, name, _field(row, "type", "name"))
            case "circuit-terminations":
                return self._element(circuits[row["circuit"]["id"]], circuits)
            case "front-ports" | "rear-ports":
                return self._devices.get(row["device"]["id"])
        return None

    def read_power(self) -> None:
        feeds, outlets = self._by_id("dcim/power-feeds"), self._by_id("dcim/power-outlets")
        sources: dict[int, Json] = {}
        inlets: dict[int, list[int]] = {}
        for cable in filter(_in_service, self._cables.values()):
            for near, far in ("ab", "ba"):
                for port in _ends(cable, near):
                    if _key(port)[0] == "power-ports" and _ends(cable, far):
                        sources[port["id"]] = _ends(cable, far)[0]
                        inlets.setdefault(port["device"]["id"], []).append(port["id"])

        def upstream(inlet: int | None) -> tuple[str, ...] | None:
            """The units from an inlet back to its panel, or None if one is not in service."""
            chain: list[str | None] = []
            passed = set()
            while inlet is not None and inlet in sources and inlet not in passed:
                passed.add(inlet)
                source = sources[inlet]
                if _key(source)[0] == "power-feeds":
                    feed = feeds.get(source["id"])
                    if not feed or not _in_service(feed):
                        return None
                    chain += self._feed(feed)
                    break
                unit = source["device"]["id"]
                if unit in self._idle_devices:
                    return None
                chain.append(self._devices.get(unit))
                # An outlet that names no inlet is taken to hang on the unit's first.
                named = (outlets.get(source["id"], {}).get("power_port") or {}).get("id")
                inlet = named or min(inlets.get(unit, ()), default=None)
            return tuple(dict.fromkeys(filter(None, chain)))

        for device, name in self._devices.items():
            chains = [upstream(inlet) for inlet in sorted(inlets.get(device, ()))]
            live = list(dict.fromkeys(chain for chain in chains if chain is not None))
            # Beside an inlet of which nothing is known, the others would look like its only power.
            if live and all(live):
                self.plant.supplies[name] = live

    def _feed(self, feed: Json) -> Iterable[str]:
        panel = feed["power_panel"]
        panel_name = self._part("power-panel", panel, _text(panel["name"]))
        name = f"{panel_name}/{_text(feed['name'])}"
        return self._part("power-feed", feed, name, _field(feed, "rack", "name")), panel_name
