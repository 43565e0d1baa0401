import random
import re
import sqlite3
import time
from collections import Counter
from contextlib import closing, suppress

import pytest

from availd.formats.times import parse_time
from tests.support.daemon import Daemon, logged_events
from tests.support.processes import wait_for


@pytest.mark.timeout(3600)
def test_no_exported_change_is_lost_or_doubled_by_a_kill(rig, length):
    draw, kills = random.Random(1), length(6, 200)
    config = rig.config(defaults={"interval": "100ms", "timeout": "2s", "fail_after": 2, "recover_after": 2})
    daemon = Daemon(rig.folder, "run", config)
    daemon.ready = None
    scraped, dead = [], []

    def stir(seconds):
        """Keeps elements changing, and notes what the metrics show."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            name = draw.choice(list(rig.truth))
            rig.set("down" if rig.truth[name][-1][1] == "up" else "up", name)
            with suppress(OSError):
                began, shown = time.time(), daemon.metrics().named("availd_element_up")
                scraped.append((began, time.time(), shown))
            time.sleep(0.03)

    for number in range(kills):
        with daemon:
            # One kill in four may come while it starts, and the first may come while the store is created.
            if number % 4:
                wait_for(lambda: daemon.metrics().named("availd_element_up"))
            stir(draw.uniform(0, 1.5))
        killed = time.time()
        if (rig.folder / "availd.db").exists():
            with closing(sqlite3.connect(f"file:{rig.folder}/availd.db", uri=True)) as connection:
                assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        time.sleep(0.02)
        dead.append(killed + 0.01)

    events = [
        (parse_time(event["time"]), event["element"], event["state"]) for event in logged_events(config)
    ]
    said = re.findall(r"(e\d+) is (up|down) since (\S+)", daemon.output())
    exported = [(parse_time(since), name, state) for name, state, since in said]
    with closing(sqlite3.connect(rig.folder / "availd.db")) as connection:
        stored = Counter(connection.execute("SELECT time_ms / 1000.0, element, state FROM availd_events"))
    assert len(exported) > 10 * kills
    assert [change for change in exported if stored[change] != 1] == []
    assert max(stored.values()) == 1
    assert set(exported) <= set(events)
    assert [
        (at, name) for at, name, state in events if state != "unknown" and not rig.was(name, state, at)
    ] == []

    timelines = {name: [(at, state) for at, each, state in events if each == name] for name in rig.truth}

    def states(name, first, last):
        before = [state for at, state in timelines[name] if at <= first]
        return {*before[-1:], *(state for at, state in timelines[name] if first < at <= last)}

    for began, ended, shown in scraped:
        for sample in shown:
            assert ("up" if sample.value else "down") in states(sample.labels["element"], began - 3, ended)
    assert all(states(name, moment, moment) <= {"unknown"} for moment in dead for name in rig.truth)
    print(f"\n{kills} kills: {len(exported)} changes exported, {len(scraped)} scrapes")
