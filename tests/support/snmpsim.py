"""snmpsim, serving the real devices recorded in snmpsim-data, or tables that a test makes up."""

import bz2
import contextlib
import sys
from importlib import resources
from pathlib import Path

from tests.support.processes import Process, free_port
from tests.support.snmpd import tool


def recordings():
    """Each file by the name of its device."""
    files = sorted(Path(str(resources.files("snmpsim_data"))).rglob("*.snmprec.bz2"))
    return {f"{file.parent.name}-{file.name.split('.')[0]}": file for file in files}


def excerpt(recording, columns):
    """The lines of these columns. snmpsim would need minutes to index the rest."""
    prefixes = tuple(f"{column}.".encode() for column in columns)
    lines = [
        line for line in bz2.decompress(recording.read_bytes()).splitlines() if line.startswith(prefixes)
    ]
    # A type with a colon calls for a simulated value, not a recorded one.
    return [line for line in lines if b":" not in line.split(b"|")[1]]


def lines_of(values):
    """A recording of these numbers, texts and bytes, by OID."""
    return [
        f"{oid}|2|{value}".encode()
        if isinstance(value, int)
        else f"{oid}|4x|{(value.encode() if isinstance(value, str) else value).hex()}".encode()
        for oid, value in sorted(values.items(), key=lambda item: [*map(int, item[0].split("."))])
    ]


@contextlib.contextmanager
def snmpsim(folder, devices):
    """Gives its port. `devices` has each one's lines by its community."""
    (folder / "data").mkdir()
    for name, lines in devices.items():
        (folder / "data" / f"{name}.snmprec").write_bytes(b"\n".join([*lines, b""]))
    port, last = free_port(), list(devices)[-1]
    command = [Path(sys.executable).with_name("snmpsim-command-responder"), "--log-level=error"]
    command += ["--data-dir=data", "--cache-dir=cache", f"--agent-udpv4-endpoint=127.0.0.1:{port}"]
    ask = "snmpgetnext", "-v2c", f"-c{last}", "-t1", "-r0", f"127.0.0.1:{port}", "1.3"
    with Process(command, folder, lambda: not tool(*ask).returncode, {"SNMPSIM_ALLOW_ROOT": "true"}):
        yield port
