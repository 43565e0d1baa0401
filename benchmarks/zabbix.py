"""availd and Zabbix watch the same interfaces at the same time, each with a PostgreSQL server of its own."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import psycopg

from benchmarks.large import lateness
from benchmarks.network import INTERFACES, Network, Peers
from benchmarks.results import Figure, Scale
from benchmarks.watched import PATIENCE_SECONDS, Watched, cpu_seconds, watching
from benchmarks.zabbix_server import fill_database, zabbix_server
from collector.probes.snmp.states.readings import IF_OPER
from tests.support.postgres import Postgres
from tests.support.processes import Process, wait_for
from tests.support.snmpd import snmpset

AGENTS = 400
INTERVAL_SECONDS = 10
WATCH_SECONDS = 120
"""A whole number of polls, of scrapes, and of the minutes at which Zabbix reads its configuration."""
_LOOK_SECONDS = 0.1
_IF_DOWN = 2


class _Monitor:
    """A running program with its database.

    `history` is the one table that grows with time, and `outages` the query that counts the outages.
    """

    def __init__(
        self, program: Process, server: Postgres, database: psycopg.Connection, history: str, outages: str
    ) -> None:
        self._program = psutil.Process(program.popen.pid)
        self._server = psutil.Process(server.process.popen.pid)
        self._database, self._history, self.outages = database, history, outages

    def number(self, query: str) -> float:
        [(value,)] = self._database.execute(query.encode())
        return float(value)

    def used(self) -> tuple[float, float, float]:
        """So far: the CPU seconds of the program and of PostgreSQL, and the bytes stored."""
        stored = self.number(f"SELECT pg_total_relation_size('{self._history}')")
        return cpu_seconds(self._program), cpu_seconds(self._server), stored

    def memory_mib(self) -> tuple[float, float]:
        """Of the program and of PostgreSQL."""
        return _proportional_mib(self._program), _proportional_mib(self._server)


def _proportional_mib(process: psutil.Process) -> float:
    """The proportional set size, with that of its children. A page that they share counts once."""
    total = 0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += each.memory_full_info().pss
    return total / 2**20


def zabbix(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """9,600 SNMP interfaces every 10 s, beside Zabbix. The figures include PostgreSQL"""
    yield Figure("availd's CPU with only one agent", _standing_cores(peers, folder / "one", scale), "cores")
    # Zabbix's intervals are whole seconds.
    interval, agents = math.ceil(scale.seconds(INTERVAL_SECONDS)), scale.count(AGENTS)
    network = Network(peers, interval).add_agents(agents, "v2c", ports=len(INTERFACES), itself=False)
    with Postgres() as our_server, Postgres() as their_server:
        network.storage, url = our_server.new_database(), their_server.new_database()
        fill_database(url, agents, peers.snmp_port, INTERFACES, interval)
        # A restart frees the memory that the loading of the stock templates took.
        their_server.stop()
        their_server.start()
        with (
            zabbix_server(folder / "zabbix", url) as program,
            watching(network, folder / "availd", scale) as watched,
            psycopg.connect(network.storage, autocommit=True) as our_database,
            psycopg.connect(url, autocommit=True) as their_database,
        ):
            outages = "SELECT count(*) FROM availd_events WHERE state = 'down'"
            ours = _Monitor(watched.daemon, our_server, our_database, "availd_events", outages)
            problems = "SELECT count(*) FROM problem"
            theirs = _Monitor(program, their_server, their_database, "history_uint", problems)
            # By then Zabbix has learnt how many values an agent gives in one request.
            polled = "SELECT count(*) FROM (SELECT FROM history_uint GROUP BY itemid HAVING count(*) > 2) t"
            wait_for(
                lambda: theirs.number(polled) == len(network.elements), PATIENCE_SECONDS, "Zabbix's polls"
            )
            yield from _in_quiet(network, watched, ours, theirs, scale)
            snmpset(peers.snmp_port, f"{IF_OPER}.{INTERFACES[0]}", _IF_DOWN)
            delays = _delays([ours, theirs], agents)
            yield _beside("From a failure until it is stored, on average", delays.mean(axis=1), "s")
            yield _beside("At the longest", delays.max(axis=1), "s")
            yield Figure("Failures that either missed", np.isinf(delays).sum(), limit=0)


def _standing_cores(peers: Peers, folder: Path, scale: Scale) -> float:
    """What availd and PostgreSQL spend whatever is polled: on stall checks, heartbeats and refreshes."""
    network = Network(peers, scale.seconds(INTERVAL_SECONDS)).add_agents(1, "v2c")
    with Postgres() as server:
        network.storage, database = server.new_database(), psutil.Process(server.process.popen.pid)
        with watching(network, folder, scale) as watched:
            before = cpu_seconds(database)
            stretch = watched.watch(scale.seconds(WATCH_SECONDS / 2))
            return stretch.cores + (cpu_seconds(database) - before) / stretch.seconds


def _in_quiet(
    network: Network, watched: Watched, ours: _Monitor, theirs: _Monitor, scale: Scale
) -> Iterator[Figure]:
    began, before = time.time(), np.array([ours.used(), theirs.used()])
    stretch = watched.watch(scale.seconds(WATCH_SECONDS))
    seconds = time.time() - began
    program, database, stored = (np.array([ours.used(), theirs.used()]) - before).T / seconds
    yield _beside("CPU", program + database, "cores", 0.2)
    yield _beside("Of that, PostgreSQL", database, "cores")
    program, database = np.array([ours.memory_mib(), theirs.memory_mib()]).T
    yield _beside("Memory", program + database, "MiB")
    yield _beside("Of that, PostgreSQL", database, "MiB")
    yield _beside("Stored in a day with no failure", stored * 86_400 / 2**20, "MiB")
    event_bytes = ours.number("SELECT pg_total_relation_size('availd_events') / count(*) FROM availd_events")
    yield Figure("Stored by availd for a change", event_bytes, "bytes")
    yield lateness(stretch)
    # The last interval is left out, since its values may not be written yet.
    intervals = round(seconds / network.interval_seconds) - 1
    first, end = int(began), int(began + intervals * network.interval_seconds)
    values = theirs.number(f"SELECT count(*) FROM history_uint WHERE clock >= {first} AND clock < {end}")
    missed = max(1 - values / (intervals * len(network.elements)), 0)
    yield Figure("Polls that Zabbix missed", 100 * missed, "%", 1)


def _delays(monitors: Sequence[_Monitor], failures: int) -> np.ndarray:
    """For each monitor, the seconds from now until it has stored each failure. Infinite if it never does."""
    began, delays = time.monotonic(), np.full((len(monitors), failures), math.inf)
    while np.isinf(delays).any() and time.monotonic() < began + PATIENCE_SECONDS:
        time.sleep(_LOOK_SECONDS)
        for monitor, own in zip(monitors, delays, strict=True):
            stored = own[: int(monitor.number(monitor.outages))]
            stored[np.isinf(stored)] = time.monotonic() - began
    return delays


def _beside(what: str, values: np.ndarray, unit: str, limit: float | None = None) -> Figure:
    ours, theirs = values
    return Figure(what, ours, unit, limit, ("Zabbix", theirs))
