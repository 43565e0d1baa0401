"""How quickly `availd plan` finds what to buy for many services, and how far from the best that can be."""

import json
import os
import random
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import yaml

from benchmarks.network import Peers
from benchmarks.results import Figure, NotMeasured, Scale

SITES = ("north", "south", "west")
ROLES = ("power", "router", "switch", "sbc", "proxy", "hss")
YEAR = "--from", "2025-01-01", "--to", "2026-01-01", "--all-elements"
BUDGET = "100000"


def plans(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure | NotMeasured]:
    """Planning for 40 services with 100 options and common causes"""
    folder.mkdir()
    config = operator(random.Random(0), scale.count(40))
    (folder / "tickets.csv").write_text(tickets(random.Random(0), config["elements"]))
    yield Figure("Options", sum(len(each.get("options", ())) for each in config["elements"].values()))
    yield from _planned("All to target", folder, config)
    yield from _planned("A budget, for user-minutes", folder, config, "--budget", BUDGET)
    for service in config["services"].values():
        service |= {"fee": 10 * service["users"], "credits": {service["target"]: "10%", "99.5%": "25%"}}
    yield from _planned("A budget, for credits", folder, config, "--budget", BUDGET)


def operator(draw: random.Random, customers: int) -> dict[str, Any]:
    """Three sites on a ring, each with a pair for every role. Every service depends on all the sites."""
    elements: dict[str, Any] = {}
    blocks: dict[str, Any] = {}

    def add(name: str, kind: str, labels: dict[str, str], *options: str) -> str:
        price = draw.randrange(10, 200) * 100
        offers = {
            "second": {"copies": 2, "cost": 2 * price},
            "spare": {"mttr": "1h", "cost": price + draw.randrange(5, 60) * 100},
            "moved": {
                "labels": dict.fromkeys(list(labels)[-1:], name),
                "cost": price + draw.randrange(20, 200) * 100,
            },
        }
        elements[name] = {"type": kind, "labels": labels, "cost": price}
        if options:
            elements[name]["options"] = {option: offers[option] for option in options}
        return name

    for site in SITES:
        pairs = []
        for role in ROLES:
            labels = {"site": site, "rack": f"{site}-{role}"}
            pairs.append(
                [
                    add(f"{site}-{role}-a", role, labels, "spare"),
                    add(f"{site}-{role}-b", role, labels, "moved"),
                ]
            )
        blocks[f"{site}-edge"] = {"series": [{"parallel": pair} for pair in pairs[:4]]}
        blocks[f"{site}-core"] = {"series": [f"{site}-edge", *({"parallel": pair} for pair in pairs[4:])]}
    ring = [
        [a, b, add(f"fibre-{a}-{b}", "fibre", {"duct": "bridge"}, "moved")]
        for a, b in zip(SITES, (*SITES[1:], SITES[0]), strict=True)
    ]
    trunks = [add(f"trunk-{n}", "trunk", {"carrier": "one"}, *["moved"] * n) for n in range(2)]
    services = {}
    for number in range(customers):
        site = SITES[number % 3]
        far = next(other for other in SITES if other != site)
        reach = {"series": [f"{far}-core", {"network": {"topology": "ring", "from": site, "to": far}}]}
        access = add(f"access-{number}", "access", {"site": site}, *["second", "spare"][: 1 + number % 2])
        core = {"parallel": [f"{site}-core", reach]}
        services[f"customer-{number}"] = {
            "target": draw.choice(["99.98%", "99.99%", "99.995%", "99.998%"]),
            "period": "month",
            "users": draw.randrange(1, 100) * 10,
            "model": {"series": [access, f"{site}-edge", core, {"parallel": trunks}]},
        }
    types = {role: {"mtbf": "50000h", "mttr": "4h"} for role in (*ROLES, "access", "trunk", "fibre")}
    topologies = {"ring": {"links": ring}}
    return {
        "types": types,
        "elements": elements,
        "topologies": topologies,
        "blocks": blocks,
        "services": services,
    }


def tickets(draw: random.Random, elements: dict[str, Any]) -> str:
    """A year in which elements fail alone, and racks, the duct and the carrier fail as a whole."""
    struck = [[name] for name in draw.choices(list(elements), k=len(elements) // 2)]
    for label, times in ("rack", 8), ("duct", 2), ("carrier", 2):
        values = sorted({each["labels"][label] for each in elements.values() if label in each["labels"]})
        for value in draw.choices(values, k=times):
            struck.append([name for name, each in elements.items() if each["labels"].get(label) == value])
    rows = ["element,start,end"]
    for names, day in zip(struck, draw.sample(range(360), len(struck)), strict=True):
        start = datetime(2025, 1, 1, 3, tzinfo=UTC) + timedelta(days=day)
        end = start + timedelta(minutes=draw.randrange(20, 120 if len(names) > 1 else 600))
        rows += [f"{name},{start.isoformat()},{end.isoformat()}" for name in names]
    return "\n".join(rows) + "\n"


def _planned(what: str, folder: Path, config: dict[str, Any], *flags: str) -> Iterator[Figure | NotMeasured]:
    (folder / "availd.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    command = [
        sys.executable,
        "-m",
        "availd",
        "plan",
        "availd.yaml",
        "--events",
        "tickets.csv",
        *YEAR,
        *flags,
    ]
    began, used = time.monotonic(), _cpu_seconds()
    # The progress bar is drawn only on a terminal, for which these variables stand.
    terminal = os.environ | {"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm"}
    done = subprocess.run([*command, "--json"], cwd=folder, env=terminal, capture_output=True, text=True)
    if not done.stdout or "Searching" not in done.stderr:
        yield NotMeasured(what, f"no plan, or no progress was shown: {done.stderr[-300:]}")
        return
    yield Figure(f"{what}: time", time.monotonic() - began, "s", 60)
    yield Figure("  CPU time", _cpu_seconds() - used, "s")
    plan = json.loads(done.stdout)
    services = plan["services"].values()
    yield Figure("  Purchases", len(plan["purchases"]))
    yield Figure(
        "  Services brought to target", sum(len(each["brought_to_target"]) for each in plan["purchases"])
    )
    if plan["lower_bound"] is None:
        return
    minutes = sum(each["users"] * each["after"]["downtime_seconds_per_year"] / 60 for each in services)
    credits = sum(each["after"]["credits_per_year"] or 0 for each in services)
    value = {"user_minutes_per_year": minutes, "credits_per_year": credits}.get(
        plan["minimised"], plan["extra_cost"]
    )
    yield Figure("  From the best, at most", 100 * max(value - plan["lower_bound"], 0) / (value or 1), "%")


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
