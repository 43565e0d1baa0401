"""Measures availd against its goals and its peers. It needs Linux, and sends only to loopback.

The exit status is 1 if a goal is not met, or could not be measured.
"""

import argparse
import os
import platform
import re
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks import (
    accuracy,
    backbone,
    commands,
    diagrams,
    history,
    large,
    losses,
    many_services,
    million,
    outages,
    plans,
    polls,
    refresh,
    tables,
    zabbix,
)
from benchmarks.network import Peers, running_peers
from benchmarks.results import Figure, NotMeasured, Scale


def _diagrams(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure | NotMeasured]:
    """Block diagrams, in CPU time"""
    for row in diagrams.rows():
        if row.not_measured:
            yield NotMeasured(row.work, row.not_measured)
        else:
            yield Figure(row.work, row.seconds, "s", row.limit, (row.peer, row.peer_seconds))


ROWS = {
    "sip": polls.sip,
    "snmp-v2c": polls.snmp_v2c,
    "snmp-v3": polls.snmp_v3,
    "zabbix": zabbix.zabbix,
    "steady": large.steady,
    "double": large.double,
    "outage": outages.outage,
    "sip-outage": outages.sip_outage,
    "lossy": accuracy.lossy,
    "losses": losses.losses,
    "reload": large.reload,
    "growth": large.growth,
    "history": history.history,
    "refresh": refresh.refresh,
    "quiet": many_services.quiet,
    "failures": many_services.failures,
    "window": many_services.window,
    "edits": many_services.edits,
    "backtest": many_services.backtest,
    "predict-report": many_services.predict_and_report,
    "million": million.million,
    "diagrams": _diagrams,
    "backbone": backbone.backbone,
    "tables": tables.tables,
    "commands": commands.commands,
    "plans": plans.plans,
}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default, all")
    parser.add_argument("--size", type=_share, default=1.0, help="this share of the elements and events")
    parser.add_argument("--time", type=_share, default=1.0, help="this share of the intervals and waits")
    arguments = parser.parse_args()
    if strangers := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row {strangers[0]!r}: choose from {', '.join(ROWS)}")
    return arguments


def _share(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError("give a number above 0 and up to 1")
    return float(text)


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Python {platform.python_version()}, "
        f"load {os.getloadavg()[0]:.1f}"
    )


def main() -> int:
    arguments = _arguments()
    scale = Scale(arguments.size, arguments.time)
    # The daemon and the peers have process groups of their own, and must be ended on the way out.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    print(_machine())
    if scale != Scale():
        print("This run is scaled down, so its verdicts say nothing of the goals.")
    missed = []
    for name in arguments.rows or ROWS:
        print(f"\n{name}: {ROWS[name].__doc__}", flush=True)
        with (
            tempfile.TemporaryDirectory(prefix="availd-bench-") as folder,
            running_peers(Path(folder)) as peers,
        ):
            for figure in ROWS[name](peers, Path(folder, name), scale):
                print(f"  {figure}", flush=True)
                if not figure.met:
                    missed.append(name)
    print(f"\nNot met: {', '.join(dict.fromkeys(missed))}." if missed else "\nAll are met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
