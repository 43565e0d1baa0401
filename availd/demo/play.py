"""Sets the demo up, gives it a history, and makes its elements fail."""

import asyncio
import itertools
import logging
import random
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

from availd.config.keys import Address
from availd.config.load import load_config
from availd.config.model import Config, Element
from availd.daemon import Daemon, Options
from availd.demo.peers import SimulatedPeers
from availd.formats.text import HOUR, YEAR
from availd.process.threads import wait_for_calls
from availd.store.records import Correction, milliseconds
from availd.store.store import create_store
from estimator.rbd.evaluate import is_up
from estimator.rbd.structure import Structure

NOTICE = "Demo: this network, its failures and its year of history are simulated."

_SEED = 12
_LAST_CALLS_SECONDS = 5.0
"""How long the folder is kept for calls that outlast the daemon. Even a read creates files in it."""
_DUCT_CUTS = ((290, 1.5), (170, 0.5), (65, 1.0))
"""How many days ago the fibres in the duct were all cut, and for how many hours."""
_SILENT_CALLS = ((210, 20), (80, 15))
"""How many days ago the media gateway failed, and for how many seconds."""
_TRUNK_LOSS = (3, 0.3)
"""For how many hours the trunk lost some of its calls in the middle of last month, and what share."""
_EPISODES = (
    # Seconds of calm, what then fails, and for how many seconds.
    (5, "sbc-1", 15),
    (10, "link-0", 20),
    (15, "audio", 15),
    (15, "trunk", 45),
    (20, "fibre-a-c and fibre-a-d", 30),
    (20, "cscf-3", 25),
    (30, "voicemail-server", 20),
    (30, "asp-south", 25),
    (30, "hss-1", 20),
    (60, "sbc-2", 30),
)

log = logging.getLogger("availd.demo")


async def play(listen: Address | None, seconds: float) -> None:
    async with AsyncExitStack() as stack:
        peers = SimulatedPeers()
        file = Path(stack.enter_context(TemporaryDirectory(prefix="availd-demo-")), "demo.yaml")
        stack.push_async_callback(wait_for_calls, _LAST_CALLS_SECONDS)
        template = Template(files(__package__).joinpath("network.yaml").read_text())
        file.write_text(template.substitute(await peers.start(stack)))
        config = load_config(file)
        assert config.storage
        with create_store(config.storage) as store:
            store.add_import("simulated", _simulated_year(config, time.time()))
            store.add_correction(_partial_outage(datetime.now(UTC)))
        daemon = Daemon(Options(lambda: load_config(file), listen=listen, notice=NOTICE))
        log.info(
            "%s\nWhile it runs, try: availd predict %s\nor: availd report %s --month last", NOTICE, file, file
        )
        stack.callback(asyncio.create_task(_break_things(peers, daemon)).cancel)
        stack.callback(asyncio.get_running_loop().call_later(seconds, daemon.stopping.set).cancel)
        await daemon.run()


def _simulated_year(config: Config, now: float) -> Iterator[tuple[float, str, str, str, tuple[()]]]:
    draw = random.Random(_SEED)
    checked = {each.checked_by.element: each for each in config.services.values() if each.checked_by}
    past = {
        name: _outages(config.elements[name], draw, now)
        for name in config.inventory.targets
        if name not in checked
    }
    past["media-gateway"] = [
        (now - days * 24 * HOUR, now - days * 24 * HOUR + seconds) for days, seconds in _SILENT_CALLS
    ]
    for name, service in checked.items():
        past[name] = past["media-gateway"] + list(_stopped(service.structure, past))
    for name, outages in past.items():
        yield now - YEAR, name, "up", "simulated", ()
        for start, end in sorted(outages):
            yield start, name, "down", "simulated", ()
            if end < now:
                yield end, name, "up", "simulated", ()
        yield now, name, "unknown", "simulated", ()


def _partial_outage(now: datetime) -> Correction:
    (hours, loss), start = _TRUNK_LOSS, (now.replace(day=1) - timedelta(days=15)).timestamp()
    span = milliseconds(start), milliseconds(start + hours * HOUR)
    return Correction("outage", ("trunk",), (span,), "Simulated congestion at the carrier", loss=loss)


def _outages(element: Element, draw: random.Random, now: float) -> list[tuple[float, float]]:
    moment, outages = now - YEAR, []
    while (moment := moment + draw.expovariate(1 / (element.mtbf_hours * HOUR))) < now:
        start, moment = moment, moment + draw.expovariate(1 / (element.mttr_hours * HOUR))
        outages.append((start, moment))
    if "duct" in element.labels:
        outages += [(now - days * 24 * HOUR, now - (days * 24 - hours) * HOUR) for days, hours in _DUCT_CUTS]
    return outages


def _stopped(
    structure: Structure, past: dict[str, list[tuple[float, float]]]
) -> Iterator[tuple[float, float]]:
    times = sorted({time for outages in past.values() for outage in outages for time in outage})
    for start, end in itertools.pairwise(times):
        down = {name for name, outages in past.items() if any(a <= start < b for a, b in outages)}
        if not is_up(structure, down):
            yield start, end


async def _break_things(peers: SimulatedPeers, daemon: Daemon) -> None:
    while not daemon.ready:
        await asyncio.sleep(0.1)
    for calm_seconds, element, seconds in itertools.cycle(_EPISODES):
        await asyncio.sleep(calm_seconds)
        log.info("Simulating a failure of %s for %d s", element, seconds)
        peers.down.update(element.split(" and "))
        await asyncio.sleep(seconds)
        peers.down.clear()
