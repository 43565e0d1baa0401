"""A simulated fleet in PostgreSQL, and its estimators run in this process."""

import numpy as np

from availd.config.load import load_config
from availd.runtime.versions import service_bodies
from availd.sharding.registration import register, registration_of
from availd.sharding.share_config import cut_to_share
from availd.store.records import milliseconds
from tests.support import fleets
from tests.support.daemon import write_config
from tests.support.store import watch

MONTHS = 18
REGIONS = ("north", "south", "west")
NAMES = [f"unit-{number}" for number in range(fleets.COUNT)]


def network(seed):
    """Shocks strike a room, and rooms, types and services all cut across the sites."""
    random = np.random.default_rng(seed)
    elements = {
        name: {"labels": {"site": str(random.choice(REGIONS)), "room": f"room-{room}"}}
        | ({"type": "ab"[number % 2]} if number < 80 else {"mtbf": "9000h"} if number % 2 else {})
        for number, (name, room) in enumerate(zip(NAMES, fleets.SITE, strict=True))
    }
    services = {}
    for room in range(fleets.SITES):
        a, b, c, d = (NAMES[room * fleets.UNITS + at] for at in random.permutation(fleets.UNITS)[:4])
        far = NAMES[(room * fleets.UNITS + 20) % fleets.COUNT]
        services[f"pair-{room}"] = {"model": {"parallel": [a, b]}}
        services[f"mixed-{room}"] = {"model": {"series": [{"parallel": [a, far]}, {"parallel": [b, c]}]}}
        if room == 3:
            services["pair-3"] |= {"checked_by": d, "labels": {"site": "west"}}
            services["with-a-check"] = {"model": {"parallel": [c, d]}, "labels": {"site": "north"}}
    return {
        "types": {"a": {"mtbf": "30000h"}, "b": {"mtbf": "2000h", "mttr": "8h"}},
        "elements": elements,
        "services": services,
        "maintenance": [{"labels": {"room": "room-2"}, "every": "sunday", "at": "00:00", "duration": "20h"}],
        "estimation": {"samples": 200},
    }


def write_history(store, seed, now):
    """With shocks and drift. Each element's record begins at a time of its own."""
    simulated = fleets.simulate(seed, MONTHS, shocks_a_year=4, wander=0.2)
    start = now - simulated.hours * 3600
    changes = [(start + 60 * number, name, "up") for number, name in enumerate(NAMES)]
    for element, down, up in simulated.table.T:
        changes += [(start + 6000 + down * 3600, NAMES[int(element)], "down")]
        changes += [(start + 6001 + up * 3600, NAMES[int(element)], "up")]
    watch(store, start, now + 2 * 86_400, sorted(each for each in changes if each[0] < now))


def loaded(folder, url, sections, name="availd.yaml"):
    return load_config(write_config(folder, name, storage=url, **sections))


def registered(store, config, scope, at):
    """The share's configuration."""
    share = cut_to_share(config, scope)
    register(store, registration_of(share), service_bodies(share), milliseconds(at))
    return share
