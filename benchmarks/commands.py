"""How quickly the commands start."""

import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.network import Network, Peers
from benchmarks.results import Figure, Scale
from tests.support.daemon import availd

RUNS = 7


def commands(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Commands on a file of 20 elements: the quickest of seven runs"""
    config = Network(peers, 5).add_sip(10).add_agents(1, "v3").add_services(1).write(folder)
    for command in ["--help"], ["check", config], ["predict", config]:
        imports = availd(*command, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
        heavy = re.findall(r"\| +(?:pandas|scipy|sqlalchemy)\b", imports)
        yield Figure(f"availd {command[0]}, from pandas, scipy and SQLAlchemy", len(heavy), "modules", 0)
        yield Figure(f"availd {command[0]}", min(_seconds(*command) for _ in range(scale.count(RUNS))), "s")


def _seconds(*command: object) -> float:
    began = time.monotonic()
    availd(*command)
    return time.monotonic() - began
