"""Many services over one backbone, and networks too large to solve exactly.

The backbone has 50 sites, each with a router and a duct that two of its links share.
It and the network of 400 sites are generated, unless NETWORKS names a folder with
`germany50-services.yaml` and `africa.yaml`. A command's figure is the CPU time of one run.
"""

import json
import os
import resource
import subprocess
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import combinations, islice
from pathlib import Path
from random import Random
from typing import Any

import yaml

from benchmarks.network import Peers
from benchmarks.results import Figure, Scale
from tests.support.daemon import AVAILD, Daemon, fetch, write_config
from tests.support.networks import backbone as generated
from tests.support.networks import grid, mesh
from tests.support.processes import wait_for

SERVICES, SERVICES_WITH_HISTORY = 200, 15
REGIONS = 8


def backbone(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """200 services over one backbone of 50 sites, and bounds for networks too large to solve"""
    ends = Random(1).sample(list(combinations(range(50), 2)), SERVICES)
    sections = _given("germany50-services.yaml") or generated(mesh(50), ends, ducts=True)

    def first(count: int, name: str) -> Path:
        services = dict(islice(sections["services"].items(), scale.count(count)))
        return Path(write_config(folder, name, **sections | {"services": services}))

    config = first(SERVICES, "services.yaml")
    yield Figure("availd predict", _predict(config)[0], "s")
    yield from _start(folder, config)

    events = _history(folder, sections["elements"])
    config = first(SERVICES_WITH_HISTORY, "history.yaml")
    what = f"availd predict, {SERVICES_WITH_HISTORY} services with two years of regional storms"
    yield Figure(what, _predict(config, "--events", events)[0], "s")

    for what, large in (
        ("400 sites", _given("africa.yaml") or generated(mesh(400), [(0, 1)])),
        ("a 20 x 20 grid of links that are up 90% of the time", generated(grid(20), [(0, 399)], mtbf="108h")),
    ):
        seconds, services = _predict(write_config(folder, "large.yaml", **large))
        [(lower, upper)] = (service["unavailability_bounds"] for service in services.values())
        yield Figure(f"bounds for {what}", seconds, "s", 10)
        yield Figure("the upper exceeds the lower by", 100 * (upper / lower - 1), "%", 10)


def _given(name: str) -> dict[str, Any] | None:
    folder = os.environ.get("NETWORKS")
    return yaml.safe_load(Path(folder, name).read_text()) if folder else None


def _predict(*arguments: object) -> tuple[float, dict[str, Any]]:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    done = subprocess.run(
        [AVAILD, "predict", *map(str, arguments), "--json"], capture_output=True, check=True
    )
    return spent() - before, json.loads(done.stdout)["services"]


def _start(folder: Path, config: Path) -> Iterator[Figure]:
    began = time.monotonic()
    with Daemon(folder, "run", config) as daemon:
        ready = time.monotonic() - began
        states = json.loads(fetch(f"{daemon.url}/api/v1/predict"))["services"].values()
        stateless = sum(each["state"] == "unknown" for each in states)
        wait_for(lambda: "availd_service_prediction_pending{" not in fetch(f"{daemon.url}/metrics"), 300)
        solved = time.monotonic() - began
    yield Figure("the daemon is ready after", ready, "s", 10)
    yield Figure("services with no state by then", stateless, "", 0)
    yield Figure("every service has its prediction after", solved, "s")


def _history(folder: Path, elements: dict[str, Any]) -> Path:
    """Puts each element in a region. It fails about once a year alone, and in half of its region's storms."""
    rng, hours = Random(1), 2 * 8760
    start = datetime.now(UTC) - timedelta(hours=hours + 500)
    storms = [[rng.uniform(0, hours) for _ in range(2)] for _ in range(REGIONS)]
    rows = []
    for number, (name, element) in enumerate(elements.items()):
        element["labels"] = {"region": f"r{number % REGIONS}"}
        failures = [rng.uniform(0, hours) for _ in range(rng.randrange(5))]
        rows.append((repaired := 0.0, name, "up"))
        for at in sorted(failures + [each for each in storms[number % REGIONS] if rng.random() < 0.5]):
            if at > repaired:
                rows += [(at, name, "down"), (repaired := at + 0.1 + rng.expovariate(1 / 8), name, "up")]
    lines = (f"{start + timedelta(hours=at):%FT%TZ},{name},{state}" for at, name, state in sorted(rows))
    (path := folder / "events.csv").write_text("\n".join(["time,element,state", *lines]))
    return path
