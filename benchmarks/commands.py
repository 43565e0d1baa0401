"""How quickly the commands start."""

import os
import re
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import released
from benchmarks.network import Network, Peers
from benchmarks.results import Figure, Scale
from tests.support.daemon import AVAILD, availd

RUNS = 7


def commands(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Commands on a file of 20 elements: the quickest of seven runs, in turns with the release"""
    config = Network(peers, 5).add_sip(10).add_agents(1, "v3", whole=True).add_services(1).write(folder)
    for command, limit in (["--help"], None), (["check", config], None), (["predict", config], 0.5):
        imports = availd(*command, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
        heavy = re.findall(r"\| +(?:pandas|scipy|sqlalchemy)\b", imports)
        yield Figure(f"availd {command[0]}, from pandas, scipy and SQLAlchemy", len(heavy), "modules", 0)
        turns = [
            (_seconds(AVAILD, *command), _seconds(released.AVAILD, *command))
            for _ in range(scale.count(RUNS))
        ]
        ours, theirs = map(min, zip(*turns, strict=True))
        yield Figure(f"availd {command[0]}", ours, "s", limit, (released.NAME, theirs))


def _seconds(*command: object) -> float:
    began = time.monotonic()
    subprocess.run([*map(str, command)], capture_output=True, check=True)
    return time.monotonic() - began
