"""Writing a log by hand, and reading it back. Times are in seconds."""

import dataclasses

from availd.analysis.elements.events import event_rows
from availd.analysis.evidence import from_mirror
from availd.config.model import Config
from availd.store.mirror import Mirror
from availd.store.records import Event, Run, Scope, milliseconds

NOW = 1_000_000.0


def watch(store, started, until, changes, site=None, closed=True):
    """Records a run whose changes are (time, element, state) with an optional reason."""
    run = Run("watch", "test", milliseconds(started), milliseconds(until), Scope(site), closed=closed)
    events = [Event(number, milliseconds(time), *rest) for number, (time, *rest) in enumerate(changes)]
    store.append(run, events)
    return dataclasses.replace(run, next_sequence=len(events))


def evidence(store, config=None, mirror=None, start=None, end=None):
    mirror = mirror or Mirror()
    mirror.read(store, NOW)
    return from_mirror(config or Config(), mirror, NOW, start, end)


def log(store, config=None, mirror=None):
    return [(row.time, row.element, row.state) for row in event_rows(evidence(store, config, mirror))]
