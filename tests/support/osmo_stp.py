"""Two osmo-stp processes that form an SS7 link over TCP, on loopback addresses of their own."""

import contextlib
import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path

from tests.support.processes import PEER_FILES, Process, accepts, free_port, need

CONSOLE_PORT = 4239
"""osmo-stp 1.6 cannot move its console, so each pair has addresses of its own."""


@dataclass
class StpPair:
    """Neither is started yet. The server's ASP and AS are `peer1`; killing the client takes them down."""

    server: Process
    client: Process
    host: str
    """The address of the server's console."""
    port: int = CONSOLE_PORT


def _free_network():
    for _ in range(100):
        first, second = os.urandom(2)
        network = f"127.{1 + first % 254}.{second}."
        with contextlib.suppress(OSError), socket.create_server((f"{network}1", CONSOLE_PORT)):
            return network
    raise RuntimeError(f"port {CONSOLE_PORT} is taken on every loopback address")


def osmo_stp_pair(folder, password=None, dynamic=False):
    """With a password, the server's console asks for it. If dynamic, it makes up the ASP's name."""
    network = _free_network()
    changes = {
        "127.0.21.": network,
        "21001": str(free_port(f"{network}1")),
        "21002": str(free_port(f"{network}2")),
    }

    def process(role, host):
        text = (PEER_FILES / f"osmo-stp-{role}.cfg").read_text()
        for old, new in changes.items():
            text = text.replace(old, new)
        if password and role == "server":
            text = f"password {password}\n" + text.replace("no login", "login")
        if dynamic and role == "server":
            text = re.sub(r" asp peer1 \d.*\n(  .*\n)+|  asp peer1\n", "", text)
            text += "  accept-asp-connections dynamic-permitted\n"
        path = Path(folder) / role / "osmo-stp.cfg"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return Process([need("osmo-stp"), "-c", path], path.parent, ready=lambda: accepts(host, CONSOLE_PORT))

    return StpPair(process("server", f"{network}1"), process("client", f"{network}2"), f"{network}1")
