"""Elements whose true states a test sets and remembers, served by a real snmpd."""

import time
from collections import defaultdict

from availd.formats.times import parse_time
from tests.support.daemon import QUICK, logged_events, write_config
from tests.support.processes import free_port, wait_for_value
from tests.support.snmpd import Mib, snmpd

_VALUES = {"up": 1, "down": 2}


class Rig:
    def __init__(self, folder, names):
        self.folder, self.port = folder, free_port()
        self._oids = {name: f"1.3.6.1.4.1.32473.1.{number}" for number, name in enumerate(names)}
        self._mib = Mib(folder / "agent", dict.fromkeys(self._oids.values(), 1))
        self.agent = snmpd(folder / "agent", self.port, mib=self._mib)
        self.truth = {name: [(0.0, "up")] for name in names}

    def set(self, state, *names):
        self._mib.update({self._oids[name]: _VALUES[state] for name in names})
        for name in names:
            self.truth[name].append((time.time(), state))

    def element(self, name, **keys):
        return {"snmp": {"agent": "rig", "oid": self._oids[name], "up": [1], "down": [2]}, **keys}

    def config(self, name="availd.yaml", **sections):
        usual = {
            "defaults": QUICK,
            "agents": {"rig": {"host": "127.0.0.1", "port": self.port, "community": "public"}},
            "elements": {name: self.element(name) for name in self._oids},
            "services": {"all": {"model": {"series": list(self._oids)}}},
        }
        return write_config(self.folder, name, **usual | sections)

    def was(self, name, state, at, slack=3.0):
        """Whether it truly had this state at about that time. A poll is dated when sent, and read later."""
        changes = self.truth[name]
        ends = [time for time, _ in changes[1:]] + [float("inf")]
        return any(
            each == state and start - slack <= at <= end + 0.1
            for (start, each), end in zip(changes, ends, strict=True)
        )

    def __enter__(self):
        self.agent.start()
        return self

    def __exit__(self, *_):
        self.agent.kill()


def known_changes(events):
    """Each element's (time, state) changes, with unknown time cut out and what is left joined."""
    changes = defaultdict(list)
    for event in events:
        own = changes[event["element"]]
        if event["state"] != "unknown" and (not own or own[-1][1] != event["state"]):
            own.append((parse_time(event["time"]), event["state"]))
    return changes


def known_states(events):
    return {name: [state for _, state in changes] for name, changes in known_changes(events).items()}


def wait_for_states(expected, config, *flags):
    """Until the store holds these `known_states`."""
    wait_for_value(lambda: known_states(logged_events(config, *flags)), expected)
