"""Rows in memory, which cost a twentieth of SQL's. A test holds them to the real tables."""

import sqlite3
from contextlib import closing, contextmanager, nullcontext
from types import SimpleNamespace

from availd.store.database import Database
from availd.store.sql_ledger import SqlLedger
from availd.store.store import Store
from collector.settings import SecretText


class MemoryTables:
    """It is its own transaction: faults strike before and after one, which is all that a client can tell."""

    real_store = None

    def __init__(self, now_ms):
        self.now_ms = now_ms
        self._runs, self._events, self._peers = {}, {}, {}

    def transaction(self):
        return nullcontext(self)

    def take_turn(self):
        pass

    def find(self, token, *, lock=False):
        return self._runs.get(token)

    def watches(self, *, lock=None):
        return [run for run in self._runs.values() if run.kind == "watch"]

    def add(self, run):
        assert run.token not in self._runs
        self._runs[run.token], self._events[run.token] = run, ()

    def update(self, run):
        self._runs[run.token] = run

    def remove(self, run):
        self._runs.pop(run.token, None)

    def read(self, run):
        return iter(self._events[run.token])

    def write(self, run, batch):
        if batch:
            events = self._events[run.token]
            assert not events or events[-1].sequence < batch[0].sequence
            self._events[run.token] = (*events, *batch)

    def meet(self, own):
        self._peers[own.token] = own
        return [peer for peer in self._peers.values() if peer is not own]

    def back_up(self):
        return dict(self._runs), dict(self._events), dict(self._peers)

    def restore(self, backup):
        self._runs, self._events, self._peers = map(dict, backup)

    def store(self):
        """As much of a `Store` as a `Mirror` reads."""

        def events(run, first, wanted):
            rows = [event for event in self._events[run.token] if event.sequence >= first]
            return [rows] if rows else []

        view = SimpleNamespace(
            generation=0,
            now_ms=self.now_ms(),
            runs=list(self._runs.values()),
            events=events,
            corrections_in_force=set,
            versions=lambda after=0: [],
            last_version=0,
        )
        return SimpleNamespace(view=lambda: nullcontext(view), database=SimpleNamespace(path=None))


class SqliteTables:
    def __init__(self, now_ms, file):
        self._database = Database(SecretText(str(file)))
        self._database.now_ms = lambda connection: now_ms()
        self._ledger = SqlLedger(self._database)
        self._ledger.prepare()
        self.transaction = self._ledger.transaction
        self.real_store = Store(self._database)

    @contextmanager
    def _connection(self):
        with closing(sqlite3.connect(self._database.path)) as connection:
            yield connection

    def back_up(self):
        with self._connection() as connection:
            connection.backup(copy := sqlite3.connect(":memory:"))
        return copy

    def restore(self, backup):
        with self._connection() as connection:
            backup.backup(connection)

    def store(self):
        # With no path, the reader does not look for a daemon's lock file.
        return SimpleNamespace(view=Store(self._database).view, database=SimpleNamespace(path=None))
