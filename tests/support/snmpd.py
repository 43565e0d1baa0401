"""Net-SNMP's agent and tools, on loopback. The credentials are those of peers/snmpd.conf."""

import json
import socket
import subprocess
import sys
from ipaddress import IPv4Address
from pathlib import Path

from collector.probes.snmp.states.readings import IF_ADMIN, IF_LAST_CHANGE, IF_NAME, IF_OPER
from tests.support.processes import PEER_FILES, Process, need

LINKSET = "1.3.6.1.4.1.9.9.336.1.5.1.1.6.0.3.108.115.49"
"""The state of the cisco-itp linkset ls1: 1 available, 2 shut, 3 unavailable."""
LINKS = [f"1.3.6.1.4.1.9.9.336.1.6.1.1.3.0.3.108.115.49.{slc}" for slc in (0, 1)]
"""The states of its links with SLC 0 and 1: 1 available, 2 failed, 3 shut."""
V3_USER = {
    "user": "noc",
    "auth": {"protocol": "sha256", "password": "test-auth-pass"},
    "privacy": {"protocol": "aes", "password": "test-privacy-pass"},
}
_GET_UPTIME = bytes.fromhex(
    "3026 020101 04067075626c6963 a019 020101 020100 020100 300e 300c 06082b06010201010300 0500"
)


class Ticks(int):
    """A TimeTicks value."""


class Counter(int):
    """A Counter32 value."""


class ObjectId(str):
    """An OBJECT IDENTIFIER value."""


def interface(index, name="Gi0/1", admin=1, oper=1, changed=500):
    """An interface's values, for a `Mib`."""
    values = {IF_NAME: name, IF_ADMIN: admin, IF_OPER: oper, IF_LAST_CHANGE: Ticks(changed)}
    return {f"{column}.{index}": value for column, value in values.items()}


class Mib:
    """Values that a test decides, which snmpd serves in place of its own."""

    def __init__(self, folder, values=()):
        self.path = Path(folder) / "mib.json"
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.values, self.version = {}, 0
        self.update(dict(values))

    def update(self, values):
        """Change several values at once. None removes one."""
        self.values = {oid: value for oid, value in (self.values | values).items() if value is not None}
        types = {int: "integer", Ticks: "timeticks", Counter: "counter", str: "string", bytes: "octet"}
        types |= {IPv4Address: "ipaddress", ObjectId: "objectid"}
        rows = {
            oid: [types[type(value)], value.hex(" ") if isinstance(value, bytes) else str(value)]
            for oid, value in self.values.items()
        }
        self.version += 1
        file, link = self.path.with_suffix(f".{self.version}"), self.path.with_suffix(".new")
        file.write_text(json.dumps(rows))
        link.symlink_to(file)
        link.replace(self.path)


def _answers(host, port):
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.settimeout(0.5)
        udp.connect((host, port))
        udp.send(_GET_UPTIME)
        return udp.recv(2000)


def snmpd(folder, port, extra="", host="127.0.0.1", mib=None, linkset=True):
    """An agent that is not yet started. `extra` is more configuration.

    With a `mib` and no `linkset`, it serves the `mib` alone, without LINKSET and LINKS.

    Each start has a new v3 engine ID, and forgets what was set.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lines, modules = [(PEER_FILES / "snmpd.conf").read_text(), extra], "-smux"
    if mib:
        modules = "pass_persist,vacm_conf,usmConf" + ",override" * linkset
        lines.append(f"pass_persist .1.3.6.1 {sys.executable} -IS {PEER_FILES / 'mib.py'} {mib.path}")
    (folder / "agent.conf").write_text("\n".join(lines) + "\n")
    address = f"udp6:[{host}]:{port}" if ":" in host else f"udp:{host}:{port}"
    return Process(
        [need("snmpd"), "-f", "-Lo", "-C", "-c", folder / "agent.conf", "-I", modules, address],
        folder,
        ready=lambda: _answers(host, port),
        env={"MIBS": "", "SNMP_PERSISTENT_DIR": str(folder / "state")},
    )


def tool(program, *arguments, folder=None):
    """Run one of Net-SNMP's tools, with no configuration and with its state in `folder`, if it has one."""
    state = str(folder or "/dev/null")
    return subprocess.run(
        [need(program), *map(str, arguments)],
        env={"MIBS": "", "SNMPCONFPATH": "/dev/null", "SNMP_PERSISTENT_DIR": state},
        capture_output=True,
        text=True,
        timeout=60,
    )


def snmpset(port, oid, value, host="127.0.0.1"):
    """Set an integer, or text, that the configuration overrides with -rw."""
    kind = "i" if isinstance(value, int) else "s"
    done = tool("snmpset", "-v2c", "-cprivate", "-t5", f"{host}:{port}", oid, kind, value)
    assert done.returncode == 0, done.stderr
