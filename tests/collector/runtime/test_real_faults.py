"""The engine with real peers, through faults of theirs and of its own."""

import asyncio
import json
import signal
import sys
import time
from dataclasses import replace

import pytest
import uvloop

from collector.devices.agents import Agent
from collector.probe import Inventory
from collector.runtime.watchdog import STALL_SECONDS
from tests.support.kamailio import kamailio
from tests.support.probing import Watch, target
from tests.support.processes import ROOT, Process, free_port, wait_for
from tests.support.snmpd import snmpd

TRIES = 5
COLLECTOR = """
import asyncio, dataclasses, json, sys, uvloop
from collector.runtime.clock import Clock
from collector.runtime.engine import Collector
from collector.probe import Inventory, Target
from collector.probes.sip.probe import SipProbe

async def main():
    collector = Collector(lambda change: print(json.dumps(dataclasses.astuple(change)), flush=True), Clock())
    targets = {uri: Target(uri, SipProbe(uri=uri), 0.1, 2.0, fail_after=1) for uri in sys.argv[1:]}
    await collector.apply(Inventory(targets))
    await asyncio.sleep(200)

uvloop.run(main())
"""


def often(element, **settings):
    return replace(element, interval=0.2, timeout=2.0, **settings)


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_many_elements_of_one_peer_fail_and_recover_once_each(tmp_path, run):
    port = free_port()
    names = [f"{transport}-{number}" for transport in ("udp", "tcp") for number in range(20)]
    targets = [often(target("sip", name=n, uri=f"sip:127.0.0.1:{port};transport={n[:3]}")) for n in names]

    async def scenario(peer):
        async with Watch(*targets) as watch:
            await watch.reach("up", *names)
            await asyncio.to_thread(peer.kill)
            await watch.reach("down", *names)
            await asyncio.to_thread(peer.start)
            await watch.reach("up", *names)
        return watch

    # A stall rightly cuts an outage in two, so a try with one shows nothing.
    with kamailio(tmp_path, port) as peer:
        tries = (run(scenario(peer)) for _ in range(TRIES))
        watch = next((each for each in tries if not each.stats.stalls), None)
    assert watch, f"this machine stalled the collector in each of {TRIES} tries"
    assert sorted(change.element for change in watch.outages()) == sorted(names)


async def test_a_node_and_the_sip_peer_behind_it_killed_together_are_one_outage(tmp_path):
    sip_port, snmp_port = free_port(), free_port()
    uri = f"sip:127.0.0.1:{sip_port};transport=tcp"
    targets = {
        "node": often(target("snmp", name="node", agent="node")),
        "sbc": often(target("sip", name="sbc", uri=uri), behind=("node",), settle=120),
    }
    agents = {"node": Agent.model_validate({"host": "127.0.0.1", "port": snmp_port, "community": "public"})}
    with snmpd(tmp_path / "node", snmp_port) as node, kamailio(tmp_path / "sbc", sip_port) as sbc:
        async with Watch() as watch:
            await watch.apply(Inventory(targets, agents))
            await watch.reach("up", "node", "sbc")
            sbc.kill()
            node.kill()
            await watch.reach("down", "node")
            await asyncio.to_thread(node.start)
            await watch.reach("up", "node")
            await asyncio.to_thread(sbc.start)
            await watch.reach("up", "sbc")
    assert {change.element for change in watch.outages()} == {"node"}
    assert "behind" in {change.reason for change in watch.of("sbc")}


def test_a_frozen_collector_logs_unknown_time_and_no_outage(tmp_path):
    port = free_port()
    uris = [f"sip:127.0.0.1:{port};transport={transport}" for transport in ("udp", "tcp")]
    collector = Process([sys.executable, "-c", COLLECTOR, *uris], tmp_path, env={"PYTHONPATH": str(ROOT)})

    def changes():
        lines = collector.output().splitlines()
        return [json.loads(line) for line in lines if line.startswith("[") and line.endswith("]")]

    def all_up_since(start):
        return {name for at, name, state, *_ in changes() if state == "up" and at > start} == set(uris)

    with kamailio(tmp_path / "peer", port), collector:
        wait_for(lambda: all_up_since(0), 60)
        collector.signal(signal.SIGSTOP)
        frozen = time.time()
        time.sleep(STALL_SECONDS + 1)
        collector.signal(signal.SIGCONT)
        wait_for(lambda: all_up_since(frozen + STALL_SECONDS), 60)
    assert {name for at, name, _, reason, *_ in changes() if reason == "stall" and at < frozen + 1} == set(
        uris
    )
    assert "down" not in {state for _, _, state, *_ in changes()}
