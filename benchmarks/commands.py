"""How quickly the commands start."""

import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.network import Network, Peers
from benchmarks.results import Figure, Scale
from tests.support.daemon import availd

RUNS = 5


def commands(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Commands on a file of 20 elements"""
    config = Network(peers, 5).add_sip(10).add_agents(1, "v3", whole=True).add_services(1).write(folder)
    for command in (["--help"], ["check", config]):
        imports = availd(*command, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
        heavy = re.findall(r"\| +(?:pandas|scipy)\b", imports)
        yield Figure(f"availd {command[0]}, from pandas and scipy", len(heavy), "modules", 0)
    for command in (["--help"], ["check", config], ["predict", config]):
        yield Figure(f"availd {command[0]}", min(_seconds(command) for _ in range(scale.count(RUNS))), "s")


def _seconds(command: list[object]) -> float:
    began = time.monotonic()
    availd(*command)
    return time.monotonic() - began
