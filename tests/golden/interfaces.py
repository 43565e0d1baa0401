"""Everything that a user's program can rely on, gathered as JSON through the public interfaces alone.

`python -m tests.golden.interfaces FILE` records it. Do that once, at a release, and never edit the file.
"""

import contextlib
import inspect
import json
import shlex
import shutil
import sqlite3
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import typer
from prometheus_client.parser import text_string_to_metric_families

import availd
from availd.cli import app
from tests.support.daemon import Daemon, Metrics, fetch
from tests.support.history_commands import answer
from tests.support.history_commands import availd as run
from tests.support.processes import wait_for
from tests.support.web import api

HERE = Path(__file__).parent
PERIOD = "--from 2025-01-01 --to 2025-05-01"
BEFORE_ANY_HISTORY = (
    "predict network.yaml --mission 1y --cut-sets 3",
    "predict network.yaml --down sbc-1 --set router.mttr=30m",
    "predict network.yaml --service calls --compare network.yaml",
    "estimate network.yaml",
    "plan network.yaml calls --target 99.999%",
    "plan network.yaml calls --budget 30",
    "plan network.yaml calls --mttf 15y",
    "survive network.yaml --impact 50%",
    "cell network.yaml station",
)
CORRECTIONS = (
    "maintenance network.yaml router --from 2025-02-01 --to 2025-02-03 --every day --at 00:00 --duration 1h",
    "annotate network.yaml sbc-1 2025-02-11T08:30 --note 'mains failed'",
    "annotate network.yaml router 2025-04-14T00:05 --false",
)
FROM_HISTORY = (
    "imports network.yaml",
    "corrections network.yaml",
    f"events network.yaml {PERIOD}",
    f"estimate network.yaml {PERIOD}",
    f"predict network.yaml {PERIOD}",
    "report network.yaml --month 2025-02 --timezone Europe/Berlin",
    "report network.yaml --from 2025-04-13 --to 2025-04-18",
    f"assumptions network.yaml {PERIOD}",
    f"backtest network.yaml --period month {PERIOD}",
)
WORK = "--from 2025-04-07T02:00 --duration 2h"
CONTRACT_CORRECTIONS = (
    "import contracts.yaml history.csv --to 2025-05-01",
    "outage contracts.yaml router --from 2025-03-04T10:00 --duration 20m --note 'seen by the customer'",
    f"maintenance contracts.yaml sbc-2 {WORK} --outage",
)
FROM_CONTRACTS = (
    "corrections contracts.yaml",
    "report contracts.yaml --month 2025-03",
    "report contracts.yaml --quarter 2025-Q1 --label customer=harbour",
    f"incidents contracts.yaml {PERIOD}",
    "impact contracts.yaml sbc-2 --duration 2h",
    "windows contracts.yaml --from 2025-04-01 --to 2025-04-30",
    f"predict contracts.yaml {PERIOD} --cut-sets 2",
    f"why contracts.yaml --since 2025-02-01 {PERIOD}",
)
PROBE_AUTHORS_IMPORTS = {
    "collector.address": ("Address", "Host", "Routing"),
    "collector.net.address": ("Address", "Host", "Routing"),
    "collector.net.peer": ("PeerPoller",),
    "collector.observation": ("Observation", "State"),
    "collector.probe": ("Context", "DirectPoller", "Poller", "Probe", "Resource", "Target", "Trace"),
    "collector.settings": ("Port", "Settings"),
    "collector.kinds": ("KINDS",),
}
ROUTES = {
    "status": {},
    "element": {"name": "port"},
    "predict": {"down": "sbc-1", "mission": "1y", "cut_sets": 2, "from": "2025-01-01", "to": "2025-05-01"},
    "estimate": {"limit": 2, "from": "2025-01-01", "to": "2025-05-01"},
    "events": {"limit": 5, "offset": 2, "element": "sbc-1"},
    "report": {"month": "2025-03", "service": "calls"},
    "states": {},
    "why": {"since": "2025-02-01", "from": "2025-01-01", "to": "2025-05-01"},
    "incidents": {"from": "2025-01-01", "to": "2025-05-01"},
    "impact": {"element": "sbc-1", "duration": "2h"},
    "windows": {"from": "2025-01-19", "to": "2025-02-04"},
    "corrections": {},
}


def gather(folder):
    for name in ("network.yaml", "history.csv", "contracts.yaml", "controllers.csv"):
        shutil.copy(HERE / name, folder)
    with contextlib.chdir(folder):
        found = {"flags": _flags(), "keys": _keys(json.loads(run("schema"))), "python": _python()}
        found["no history"] = _answers(*BEFORE_ANY_HISTORY)
        found["history"] = _answers("import network.yaml history.csv --to 2025-05-01")
        for command in CORRECTIONS:
            run(*shlex.split(command))
        found["history"] |= _answers(*FROM_HISTORY)
        for command in CONTRACT_CORRECTIONS:
            run(*shlex.split(command))
        found["history"] |= _answers(*FROM_CONTRACTS)
        found["tables"] = _tables("contracts.db")
        found["probe authors"] = {
            module: {name: hasattr(import_module(module), name) for name in names}
            for module, names in PROBE_AUTHORS_IMPORTS.items()
        }
        found["csv"] = {
            flags: dict.fromkeys(run(*flags.split(), "network.yaml").split()[0].split(","), True)
            for flags in ("events", "report --format csv", "report --format csv --outages")
        }
    with Daemon(folder, "run", folder / "network.yaml") as daemon:
        scrape = wait_for(lambda: _scrape_with_outage(daemon), what="the outage of `port` and `probed`")
        found["api"] = {route: api(daemon, route, **parameters) for route, parameters in ROUTES.items()}
        found["openapi"] = _openapi(api(daemon, "openapi.json"))
        found["metrics"] = {
            family.name: {
                "type": family.type,
                "labels": {label: True for sample in family.samples for label in sample.labels},
            }
            for family in text_string_to_metric_families(scrape)
        }
    return json.loads(json.dumps(found))


def _scrape_with_outage(daemon):
    """A scrape in which both the element and its service are down. Neither has a series while unknown."""
    text = fetch(f"{daemon.url}/metrics")
    metrics = Metrics(text)
    states = (
        metrics.value("availd_element_up", element="port"),
        metrics.value("availd_service_up", service="probed"),
    )
    return text if states == (0, 0) else None


def _answers(*commands):
    return {command: answer(*shlex.split(command)) for command in commands}


def _tables(store):
    with contextlib.closing(sqlite3.connect(store)) as database:
        names = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {
            name: {column[1]: True for column in database.execute(f"PRAGMA table_info({name})")}
            for name in names
        }


def _openapi(description):
    return {
        "routes": {
            f"{method} {path}": {each["name"]: True for each in operation.get("parameters", ())}
            for path, methods in description["paths"].items()
            for method, operation in methods.items()
        },
        "schemas": {
            name: dict.fromkeys(schema.get("properties", ()), True)
            for name, schema in description["components"]["schemas"].items()
        },
    }


def _flags():
    return {
        name: {
            (spelling if spelling.startswith("-") else f"argument {place}"): {
                "required": each.required,
                "repeats": each.multiple,
                "variable": each.envvar,
            }
            for place, each in _places(command.params)
            for spelling in each.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def _places(parameters):
    """Each parameter, with the number of positional arguments up to and including it."""
    place = 0
    for each in parameters:
        place += not each.opts[0].startswith("-")
        yield place, each


def _keys(schema):
    """Every name that the configuration's schema gives a key, wherever it stands."""
    found = {}
    pending = [schema]
    while pending:
        if isinstance(node := pending.pop(), dict):
            found |= dict.fromkeys(node.get("properties", ()), True)
            pending += node.values()
        elif isinstance(node, list):
            pending += node
    return dict(sorted(found.items()))


def _python():
    config = availd.load_config("network.yaml")
    answers = {
        "predict": availd.predict(config, down=["sbc-1"], figures={"sbc.mttr": "1h"}, samples=0, cut_sets=1),
        "estimate": availd.estimate(events="history.csv", start="2025-01-01", end="2025-05-01"),
    }
    return {
        "names": dict.fromkeys(availd.__all__, True),
        "parameters": {
            function.__name__: {
                name: [each.kind.name, repr(each.default)]
                for name, each in inspect.signature(function).parameters.items()
            }
            for function in (availd.load_config, availd.estimate, availd.predict)
        },
        "are plain": {name: _is_plain(each) for name, each in answers.items()},
        **answers,
    }


def _is_plain(value):
    if type(value) is dict:
        return all(map(_is_plain, value.values()))
    if type(value) is list:
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[1]).write_text(json.dumps(gather(Path(scratch)), indent=1) + "\n")
