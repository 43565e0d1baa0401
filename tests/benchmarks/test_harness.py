import subprocess
import sys

from benchmarks.results import Figure
from tests.support.processes import ROOT, need


def test_a_figure_is_held_to_its_limit_and_one_with_a_peer_to_its_ratio():
    assert str(Figure("CPU", 30, "µs", 0.25, ("peer", 100))) == (
        "CPU: 30 µs, peer 100 µs, ratio 0.3 (at most 0.25): NOT MET"
    )
    assert str(Figure("Memory", 512, "MiB", 1024)) == "Memory: 512 MiB (at most 1,024 MiB), ratio 0.5: met"
    assert str(Figure("Stalls", 1, limit=0)) == "Stalls: 1: NOT MET"


def test_the_benchmarks_run_at_a_tiny_size():
    need("kamailio"), need("snmpd")
    command = [sys.executable, "-m", "benchmarks", "steady", "--size", "0.002", "--time", "0.01"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stderr == ""
    assert "Peak memory: " in done.stdout
    assert "False outages and gaps: " in done.stdout
    assert done.returncode == ("NOT MET" in done.stdout)
