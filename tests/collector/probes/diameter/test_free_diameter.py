import subprocess
import sys

from tests.support.processes import ROOT, need

ISOLATED = """
ip link set lo up && ip link add v0 type veth peer name v1 && ip address add 192.0.2.1/32 dev v0 &&
exec "$0" -m pytest -q --no-skips -p no:cacheprovider tests/collector/probes/diameter/in_namespace.py
"""


def test_the_probe_follows_free_diameter_in_a_network_namespace():
    need("freeDiameterd")
    script = ISOLATED.replace("ip ", f"{need('ip')} ")
    command = [need("unshare"), "--map-root-user", "--net", "sh", "-c", script, sys.executable]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
