"""How truly outages are logged through a network that loses datagrams."""

import asyncio
import random
import re
import socket
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import TypeAlias

from availd.formats.times import parse_time
from benchmarks.network import Peers
from benchmarks.results import Figure, Scale
from tests.support.daemon import Daemon, logged_events, write_config

Spans: TypeAlias = dict[str, list[tuple[float, float]]]

ELEMENTS, HOSTS = 500, 50
LOSS = 0.05
"""Of the datagrams in each direction."""
INTERVAL_SECONDS = 5
SHORT_SECONDS = (8, 12, 15, 20)
LONG_SECONDS = (21, 60)
BETWEEN_SECONDS = (30, 35)

_ELEMENT = re.compile(rb"sip:(sbc-\d+)@")


class Relay:
    """Stands between availd and Kamailio as many hosts. It drops all that is for an element in an outage."""

    def __init__(self, server_port: int, stack: ExitStack) -> None:
        self.outages: Spans = {}
        self._random = random.Random(1)
        self._clients: dict[bytes, tuple[socket.socket, object]] = {}
        self._back, *self.fronts = (
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(1 + HOSTS)
        )
        self._back.connect(("127.0.0.1", server_port))
        for number, front in enumerate(self.fronts, 1):
            front.bind((f"127.0.1.{number}", 0))

    async def serve_until(self, end: float) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._back, self._pass_reply)
        for front in self.fronts:
            loop.add_reader(front, self._pass_request, front)
        await asyncio.sleep(end - time.time())

    def _pass_request(self, front: socket.socket) -> None:
        data, client = front.recvfrom(65535)
        name, now = _ELEMENT.findall(data)[0], time.time()
        self._clients[name] = front, client
        down = any(start <= now < end for start, end in self.outages[name.decode()])
        if not down and self._random.random() >= LOSS:
            self._back.send(data)

    def _pass_reply(self) -> None:
        data = self._back.recv(65535)
        front, client = self._clients[_ELEMENT.findall(data)[0]]
        if self._random.random() >= LOSS:
            front.sendto(data, client)


def lossy(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """500 SIP elements with known outages, behind a relay that loses 5% of datagrams each way"""
    names = [f"sbc-{number}" for number in range(scale.count(ELEMENTS))]
    with ExitStack() as stack:
        relay = Relay(peers.sip_ports[0], stack)
        elements = {
            name: {"sip": {"uri": "sip:{}@{}:{}".format(name, *relay.fronts[number % HOSTS].getsockname())}}
            for number, name in enumerate(names)
        }
        defaults = {"interval": f"{scale.seconds(INTERVAL_SECONDS)}s"}
        config = write_config(folder, defaults=defaults, elements=elements)
        with Daemon(folder, "run", config) as daemon:
            truth = relay.outages = _plan(names, time.time(), scale)
            end = max(spans[-1][1] for spans in truth.values()) + scale.seconds(BETWEEN_SECONDS[0])
            asyncio.run(relay.serve_until(end))
            daemon.stop()
    yield from _compare(truth, _logged_outages(config), scale)


def _plan(names: list[str], now: float, scale: Scale) -> Spans:
    """Each element has one outage of each short length and one long one, in any order."""
    draw, plan = random.Random(0), defaultdict(list)
    for name in names:
        lengths, end = [*SHORT_SECONDS, draw.uniform(*LONG_SECONDS)], now
        for length in draw.sample(lengths, len(lengths)):
            start = end + scale.seconds(draw.uniform(*BETWEEN_SECONDS))
            end = start + scale.seconds(length)
            plan[name].append((start, end))
    return plan


def _logged_outages(config: Path) -> Spans:
    changes, outages = defaultdict(list), defaultdict(list)
    for event in logged_events(config):
        changes[event["element"]].append((parse_time(event["time"]), event["state"]))
    for name, own in changes.items():
        outages[name] = [(start, end) for (start, state), (end, _) in pairwise(own) if state == "down"]
    return outages


def _compare(truth: Spans, logged: Spans, scale: Scale) -> Iterator[Figure]:
    # Each outage's error in length, or None if it was missed. The long outages are under the key None.
    found: defaultdict[int | None, list[float | None]] = defaultdict(list)
    matched = 0
    for name, spans in truth.items():
        for start, end in spans:
            seen = next((b - a for a, b in logged[name] if a < end and start < b), None)
            matched += seen is not None
            short = (each for each in SHORT_SECONDS if abs(scale.seconds(each) - (end - start)) < 1e-4)
            found[next(short, None)].append(None if seen is None else seen - (end - start))
    yield Figure("False outages", sum(map(len, logged.values())) - matched, limit=0)
    for length in SHORT_SECONDS:
        share = fmean(error is not None for error in found[length])
        yield Figure(f"Outages of {length} s that are logged", 100 * share, "%")
    errors = [error for error in found[None] if error is not None]
    yield Figure("Outages of over 20 s that are missed", len(found[None]) - len(errors), limit=0)
    bias = fmean(errors or [0.0])
    yield Figure(
        f"Their logged length is too {'long' if bias > 0 else 'short'}, on average", abs(bias), "s", 1
    )
