"""A small made-up network with each awkward case, as it is entered into NetBox, and what it must become."""

import csv

from availd.config.load import load_config
from estimator.rbd.evaluate import is_up

SERVICES = """
services:
  across: {model: {network: {topology: netbox, from: core-1, to: core-2}}}
  cloud: {model: {network: {topology: netbox, from: core-2, to: MPLS}}}
  powered: {model: core-1/powered}
"""


def enter(create, update):
    """`create(path, **fields)` gives the new object's id, and `update(path, id, **fields)` changes one."""

    def named(path, name, **fields):
        return create(path, name=name, slug=name.lower(), **fields)

    north, south = (named("dcim/sites", name) for name in ("north", "south"))
    roles = {name: named("dcim/device-roles", name) for name in ("router", "panel", "pdu")}
    model = create("dcim/device-types", manufacturer=named("dcim/manufacturers", "acme"), model="X", slug="x")

    def device(name, role="router", site=north, **fields):
        return create("dcim/devices", name=name, role=roles[role], site=site, device_type=model, **fields)

    def port(device, name, **fields):
        return "dcim.interface", create("dcim/interfaces", device=device, name=name, type="other", **fields)

    def cable(label, one, other, **fields):
        a, b = ([{"object_type": kind, "object_id": number}] for kind, number in (one, other))
        create("dcim/cables", label=label, a_terminations=a, b_terminations=b, **fields)

    def panel(name):
        unit = device(name, "panel")
        rear = create("dcim/rear-ports", device=unit, name="r", type="lc", positions=1)
        mapping = [{"position": 1, "rear_port": rear, "rear_port_position": 1}]
        front = create("dcim/front-ports", device=unit, name="f", type="lc", positions=1, rear_ports=mapping)
        return ("dcim.frontport", front), ("dcim.rearport", rear)

    one, two = device("core-1"), device("core-2", site=south)
    namesake, odd = device("core-1", site=south), device('=Total, "{x}" ${HOME}')
    planned, _unnamed = device("next-year", status="planned"), device(None)
    for unit, family, address in (one, 4, "127.0.0.1/8"), (two, 6, "::1/128"):
        owner = {"assigned_object_type": "dcim.interface", "assigned_object_id": port(unit, "lo")[1]}
        number = create("ipam/ip-addresses", address=address, **owner)
        update("dcim/devices", unit, **{f"primary_ip{family}": number})

    (front_1, rear_1), (front_2, rear_2), (dead_end, _) = map(panel, ["panel-1", "panel-2", "panel-3"])
    onward = port(two, "e9")
    cable("patch-1", port(one, "e1"), front_1)
    cable("trunk", rear_1, rear_2)
    cable("patch-2", front_2, port(two, "e1", bridge=onward[1]))
    cable("onward", onward, port(namesake, "e1"))
    cable("odd", port(one, "e3"), port(odd, "e1"))
    cable("dead-end", port(one, "e4"), dead_end)
    cable("not-laid", port(one, "e5"), port(two, "e5"), status="planned")
    cable("to-planned", port(one, "e6"), port(planned, "e1"))

    provider, kind = named("circuits/providers", "carrier"), named("circuits/circuit-types", "wave")
    cloud = create("circuits/provider-networks", provider=provider, name="MPLS")

    def circuit(cid, *places):
        number = create("circuits/circuits", cid=cid, provider=provider, type=kind)
        ends = (
            {"term_side": side, "termination_type": place, "termination_id": place_id}
            for side, (place, place_id) in zip("AZ", places, strict=False)
        )
        path = "circuits/circuit-terminations"
        return [("circuits.circuittermination", create(path, circuit=number, **end)) for end in ends]

    near, far = circuit("W1", ("dcim.site", north), ("dcim.site", south))
    cable("tail-1", port(one, "e2"), near)
    cable("tail-2", far, port(two, "e2"))
    cable(
        "tail-3", port(two, "e3"), circuit("M1", ("dcim.site", south), ("circuits.providernetwork", cloud))[0]
    )
    cable("tail-4", port(two, "e4"), circuit("I1", ("dcim.site", south))[0])

    board, pdu = create("dcim/power-panels", site=north, name="board"), device("pdu-1", "pdu")
    a, b = (("dcim.powerfeed", create("dcim/power-feeds", power_panel=board, name=name)) for name in "AB")
    inlet, left, right = (
        ("dcim.powerport", create("dcim/power-ports", device=unit, name=name))
        for unit, name in [(pdu, "in"), (one, "left"), (one, "right")]
    )
    outlet = create("dcim/power-outlets", device=pdu, name="1", power_port=inlet[1])
    cable("cord-1", a, inlet)
    cable("cord-2", left, ("dcim.poweroutlet", outlet))
    cable("cord-3", right, b)


def check_model(folder):
    parts = csv.DictReader((folder / "parts.csv").read_text().splitlines())
    cables = {row["Description"]: row["Name"] for row in parts if row["Kind"] == "cable"}
    with (folder / "availd.yaml").open("a") as file:
        file.write(SERVICES)
    config = load_config(folder / "availd.yaml")
    assert {name: each.probe.host for name, each in config.inventory.targets.items()} == {
        "core-1": "127.0.0.1",
        "core-2": "::1",
    }
    routers = [name for name, each in config.elements.items() if each.type == "router"]
    assert sorted(name.partition("#")[0] for name in routers) == sorted(
        ["core-1", "core-1", "core-2", "router", '=Total, "{x}" ${HOME}']
    )
    assert set(cables) == {
        "patch-1",
        "patch-2",
        "trunk",
        "onward",
        "odd",
        *(f"tail-{n}" for n in range(1, 5)),
    }

    def survives(service, *down):
        return is_up(config.services[service].structure, {cables.get(name, name) for name in down})

    for patched in "patch-1", "panel-1", "trunk", "panel-2", "patch-2":
        for leased in "tail-1", "carrier/W1", "tail-2":
            assert survives("across", patched)
            assert survives("across", leased, "onward")
            assert not survives("across", patched, leased)
    assert not survives("cloud", "carrier/M1")
    for service in "across", "powered":
        assert survives(service, "pdu-1", "board/A")
        assert survives(service, "board/B")
        for down in ["pdu-1", "board/B"], ["board/A", "board/B"], ["board"], ["core-1"]:
            assert not survives(service, *down)
