"""A store in the present folder, into which configurations are loaded at chosen times as a daemon would."""

from pathlib import Path

from availd.config.load import load_config
from availd.config.versions import encoded, version_of
from availd.formats.times import parse_time
from availd.store.records import milliseconds
from availd.store.store import create_store
from availd.store.versions import record_versions
from tests.support.daemon import write_config
from tests.support.history_commands import answer
from tests.support.store import watch

FIGURES = {"mtbf": "5000h", "mttr": "2h"}
POLLED = FIGURES | {"tcp": {"host": "127.0.0.1", "port": 9}}


def configure(services, elements="ab", loaded=None, **sections):
    """Writes noc.yaml and, if it was `loaded` at some time, records its services."""
    if not isinstance(elements, dict):
        elements = {name: dict(POLLED) for name in elements}
    config = load_config(write_config(Path(), "noc.yaml", elements=elements, services=services, **sections))
    if loaded:
        bodies = {name: encoded(version_of(config, each)) for name, each in config.services.items()}
        with create_store(config.storage) as store:
            record_versions(store, bodies, milliseconds(parse_time(loaded)))
    return config


def observe(start, end, names, *changes):
    """A run in which the named elements begin up. Each change is (time, element, state[, reason])."""
    first = [(parse_time(start), name, "up") for name in names]
    later = [(parse_time(time), *rest) for time, *rest in changes]
    with create_store(load_config("noc.yaml").storage) as store:
        watch(store, parse_time(start), parse_time(end), sorted(first + later, key=lambda row: row[0]))


def outage(name, start, end):
    return (start, name, "down", "timeout"), (end, name, "up")


def reported(*flags, service="line"):
    return answer("report", "noc.yaml", *flags)["services"][service]
