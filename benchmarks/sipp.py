"""SIPp, which is written in C++ and keeps no record, sending the same OPTIONS to the same Kamailio."""

import resource
import subprocess
from pathlib import Path

from benchmarks.network import Peers
from collector.runtime.schedule import SLOT_SECONDS, stride
from tests.support.processes import free_port, need

_SCENARIO = """<?xml version="1.0"?>
<scenario name="options">
  <send retrans="500"><![CDATA[
    OPTIONS sip:node[call_number]@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
    From: <sip:sipp@[local_ip]>;tag=[call_number]
    To: <sip:node[call_number]@[remote_ip]:[remote_port]>
    Call-ID: [call_id]
    CSeq: 1 OPTIONS
    Contact: <sip:sipp@[local_ip]:[local_port]>
    Max-Forwards: 70
    User-Agent: sipp
    Accept: application/sdp
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>
"""


def sipp_seconds(peers: Peers, folder: Path, rate: float, seconds: float) -> float:
    """CPU time for a transaction, at availd's rate and in its slots, less what a run of one costs."""
    count = max(round(rate * seconds), 2)
    one, all_of_them = (_run(peers, folder, rate, each) for each in (1, count))
    return max(all_of_them - one, 1e-4) / (count - 1)


def _run(peers: Peers, folder: Path, rate: float, count: int) -> float:
    """SIPp fails unless every request got its 200."""
    (folder / "options.xml").write_text(_SCENARIO)
    command = [need("sipp"), f"127.0.0.1:{peers.sip_ports[0]}", "-sf", "options.xml", "-nostdin"]
    command += ["-i", "127.0.0.1", "-bind_local", "-p", str(free_port()), "-ci", "127.0.0.1"]
    width = SLOT_SECONDS * stride(rate * SLOT_SECONDS)
    command += ["-r", str(max(round(rate * width), 1)), "-rp", str(round(width * 1000))]
    command += ["-m", str(count), "-l", str(count)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=120)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
