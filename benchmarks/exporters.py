"""The Go exporters, asked for probes at the rate at which availd polls. Only their own CPU time counts."""

import asyncio
import time
from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path

import aiohttp
import psutil
import yaml

from benchmarks.network import INTERFACES, Peers
from benchmarks.watched import cpu_seconds
from collector.devices.oid import SYS_UPTIME
from collector.probes.snmp.states.readings import IF_LAST_CHANGE, IF_OPER
from collector.runtime.schedule import SLOT_SECONDS, stride
from tests.support.processes import Process, accepts, free_port, need
from tests.support.snmpd import V3_USER

_SNMP_ACCESS = {
    "v2c": {"version": 2, "auth": {"community": "public"}},
    "v3": {
        "version": 3,
        "auth": {
            "security_level": "authPriv",
            "username": V3_USER["user"],
            "auth_protocol": "SHA256",
            "password": V3_USER["auth"]["password"],
            "priv_protocol": "AES",
            "priv_password": V3_USER["privacy"]["password"],
        },
    },
}


def blackbox_seconds(peers: Peers, folder: Path, rate: float, seconds: float) -> float:
    """CPU time for a TCP connection to Kamailio, the nearest that it has to a SIP probe."""
    config = {"modules": {"tcp": {"prober": "tcp", "tcp": {"preferred_ip_protocol": "ip4"}}}}
    paths = [f"/probe?module=tcp&target=127.0.0.1:{port}" for port in peers.sip_ports]
    return _cost("prometheus-blackbox-exporter", config, folder, paths, b"\nprobe_success 1", rate, seconds)


def snmp_exporter_seconds(peers: Peers, folder: Path, rate: float, seconds: float, version: str) -> float:
    """CPU time for the uptime and one interface's state and last change. availd reads two values more."""
    row, index = INTERFACES[0], [{"labelname": "ifIndex", "type": "gauge"}]
    module = {
        **_SNMP_ACCESS[version],
        "get": [SYS_UPTIME, f"{IF_OPER}.{row}", f"{IF_LAST_CHANGE}.{row}"],
        "metrics": [
            {"name": "sysUpTime", "oid": SYS_UPTIME.removesuffix(".0"), "type": "gauge"},
            {"name": "ifOperStatus", "oid": IF_OPER, "type": "gauge", "indexes": index},
            {"name": "ifLastChange", "oid": IF_LAST_CHANGE, "type": "gauge", "indexes": index},
        ],
    }
    paths = [f"/snmp?module=link&target=127.0.0.1:{peers.snmp_port}"]
    success = f'\nifOperStatus{{ifIndex="{row}"}} 1'.encode()
    return _cost("prometheus-snmp-exporter", {"link": module}, folder, paths, success, rate, seconds)


def _cost(
    program: str,
    config: object,
    folder: Path,
    paths: Sequence[str],
    success: bytes,
    rate: float,
    seconds: float,
) -> float:
    folder.mkdir(parents=True, exist_ok=True)
    file, port = folder / f"{program}.yml", free_port()
    file.write_text(yaml.safe_dump(config))
    command = [need(program), f"--config.file={file}", f"--web.listen-address=127.0.0.1:{port}"]
    urls = [f"http://127.0.0.1:{port}{path}" for path in paths]
    with Process([*command, "--log.level=error"], folder, lambda: accepts("127.0.0.1", port)) as exporter:
        process = psutil.Process(exporter.popen.pid)
        asyncio.run(_ask(urls, success, rate, seconds / 10))
        before = cpu_seconds(process)
        count = asyncio.run(_ask(urls, success, rate, seconds))
        return max(cpu_seconds(process) - before, 0.01) / count


async def _ask(urls: Sequence[str], success: bytes, rate: float, seconds: float) -> int:
    """In availd's own slots, over kept connections and without compression: all cheaper for the exporter."""
    width = SLOT_SECONDS * stride(rate * SLOT_SECONDS)
    each_slot, slots = max(round(rate * width), 1), max(round(seconds / width), 1)
    targets, began = cycle(urls), time.monotonic()
    async with aiohttp.ClientSession(headers={"Accept-Encoding": "identity"}) as session:

        async def probe(url: str) -> None:
            async with session.get(url) as response:
                if success not in (body := await response.read()):
                    raise RuntimeError(f"{url} failed: {body[-300:]!r}")

        for slot in range(slots):
            await asyncio.sleep(began + slot * width - time.monotonic())
            await asyncio.gather(*map(probe, islice(targets, each_slot)))
    return each_slot * slots
