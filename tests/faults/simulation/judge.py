"""Runs one schedule, and holds its log to the true states."""

import logging
import math
import random
from bisect import bisect
from collections import Counter
from itertools import pairwise

from availd.runtime.fitness import YIELD_SECONDS
from availd.runtime.journal import KEPT_EVENTS
from availd.store.lease import LEASE_SECONDS
from availd.store.mirror import Mirror
from availd.store.misdating import FAR_MS
from estimator.history.timeline import DOWN, UNKNOWN, UP
from tests.faults.simulation.schedules import draw_schedule
from tests.faults.simulation.tables import MemoryTables
from tests.faults.simulation.world import EPOCH, INTERVAL, World

EARLY_SECONDS = 2.0
"""An outage that begins while the path is lost may be dated from before the standby's first look."""
LATE_SECONDS = 4.0
"""For a recovery to be probed and confirmed."""
SURELY_SEEN_SECONDS = 9.0
"""Time that is logged as up never holds this much of an outage."""


def simulate(seed, tables=MemoryTables, draw_schedule=draw_schedule):
    """What was wrong, the log, and counts of what happened."""
    draw = random.Random(seed)
    schedule = draw_schedule(draw)
    world = World(schedule, draw, tables)
    try:
        world.loop.run_until(schedule.end)
        log = world.read(Mirror())
        # A yield comes this long after its cause, so its takeover may be under way.
        if any(_unsettled(world, schedule, log)):
            world.loop.run_until(schedule.end + YIELD_SECONDS)
            log = world.read(Mirror())
        world.readings.sort()
        wrong = [
            *_untrue(world, schedule, log),
            *_missed(world, log),
            *_lost(world, log),
            *_inexact(world, schedule, log),
            *_misdated(world, schedule, log),
            *_unsettled(world, schedule, log),
        ]
        if world.read(world.mirror) != log:
            wrong.append("a running reader differs from a new one")
    finally:
        world.end()
    tally = Counter(fault[2] for fault in schedule.faults)
    tally["committed outages"] = len(
        {(each.event.element, each.event.time_ms) for each in world.server.outages}
    )
    tally["erratic"] = len(world.erratic)
    tally["rolled back"] = sum(each.rolled_back for each in world.server.outages)
    return wrong, log, tally


def _spans(rows):
    """(start, end, state), with equal neighbours joined. The last has no end."""
    changes = [row for before, row in pairwise([(0, None), *rows]) if row[1] != before[1]]
    return [(start, end, state) for (start, state), (end, _) in pairwise([*changes, (None, None)])]


def _true_times(world, time):
    """When a polling collector's clock showed this. Clocks that have stepped can give several answers."""
    at = bisect(world.readings, (time,))
    near = [
        (abs(time - read), true + time - read) for read, true in world.readings[max(at - 12, 0) : at + 12]
    ]
    closest = min(near)[0]
    return sorted({round(true, 1) for distance, true in near if distance <= closest + 1})


def _seen_by(schedule, recovery):
    """A collector with no witness that loses its whole network can learn of a recovery from nobody."""
    deadline = recovery + LATE_SECONDS
    for at, _, action, *arguments in schedule.faults:
        if action == "lose_network" and not schedule.witness and at < deadline:
            deadline = max(deadline, at + min(arguments[0], LEASE_SECONDS) + LATE_SECONDS)
    return deadline


def _untrue(world, schedule, log):
    for name, rows in log.items():
        truth, failures, last_known = world.truth[name], [], None
        for start, end, state in _spans(rows):
            starts = _true_times(world, start)
            ends = _true_times(world, end) if end else [world.loop.now]
            place = f"{name} from {starts} to {ends}"
            if state == DOWN:
                began = {
                    each
                    for each in truth
                    if any(each[0] - EARLY_SECONDS <= at <= each[1] + LATE_SECONDS for at in starts)
                }
                began = {each for each in began if ends[0] <= _seen_by(schedule, each[1])}
                if name in world.erratic:
                    began |= {each for each in truth if starts[0] < each[1] and each[0] < ends[-1]}
                if not began:
                    yield f"invented: {place}"
                elif last_known == UP:
                    failures.append(began)
            last_known = state if state in (UP, DOWN) else last_known
        if any(len(one | other) == 1 for one, other in pairwise(failures)):
            yield f"doubled: {name}"


def _missed(world, log):
    for name, rows in log.items():
        for (start, state), (end, _) in pairwise([*rows, (None, None)]):
            if state == UP:
                first = _true_times(world, start)[-1]
                last = _true_times(world, end)[0] if end else world.loop.now
                if any(min(b, last) - max(a, first) > SURELY_SEEN_SECONDS for a, b, _ in world.truth[name]):
                    yield f"missed: {name} from {first} to {last}"


def _lost(world, log):
    log_end = max((rows[-1][0] for rows in log.values() if rows), default=0)
    for each in world.server.outages:
        held = each.process.alive and world.kept_events == KEPT_EVENTS
        time = each.event.time_ms / 1000
        # It was dated by a clock that was ahead, and the log has since returned to the right time.
        set_aside = time > max(EPOCH + world.loop.now, log_end) + FAR_MS / 1000
        if (held or not each.rolled_back) and not set_aside:
            spans = _spans(log[each.event.element])
            if not any(
                state == DOWN and start <= time + LATE_SECONDS and time < (end or time + 1)
                for start, end, state in spans
            ):
                yield f"lost: {each.event.element} at {time - EPOCH:.1f}"


def _inexact(world, schedule, log):
    """The other rules accept unknown time. This one wants each outage there, and dated to within a poll."""
    for name in log.keys() - world.erratic:
        spans = _spans(log[name])[:-1]
        logged = [(start - EPOCH, end - EPOCH) for start, end, state in spans if state == DOWN]
        for began, ended, _ in world.truth[name]:
            owed = began > INTERVAL and began + LATE_SECONDS < ended < schedule.exact_until
            if doubtful := schedule.doubtful:
                owed &= ended + LATE_SECONDS < doubtful[0] or doubtful[1] + LATE_SECONDS < began
            if owed and not any(math.dist(each, (began, ended)) < 1.5 * INTERVAL for each in logged):
                yield f"inexact: {name} from {began:.1f} to {ended:.1f}"


def _misdated(world, schedule, log):
    if not (doubtful := schedule.doubtful):
        return
    for name, rows in log.items():
        if not all(0 <= time - EPOCH <= world.loop.now for time, _ in rows):
            yield f"misdated: {name}"
    if store := world.server.tables.real_store:
        with store.view() as view:
            versions = list(view.versions())
        for row in versions:
            loaded, dated = float(row.body), row.time_ms / 1000 - EPOCH
            in_doubt = all(
                doubtful[0] - INTERVAL <= at <= doubtful[1] + LATE_SECONDS for at in (loaded, dated)
            )
            if abs(dated - loaded) > INTERVAL and not in_doubt:
                yield f"misdated: the version loaded at {loaded:.1f}"


def _unsettled(world, schedule, log):
    active = [each.place.name for each in world.processes if each.alive and each.recorder.watch]
    if len(active) != 1 or schedule.fittest not in (None, *active):
        yield f"active at the end: {active}"
    # With no witness, a collector that nothing answers cannot tell whether it is the one that is cut off.
    silent = [
        any(end > schedule.end and why == "timeout" for _, end, why in own) for own in world.truth.values()
    ]
    unknowable = all(silent) and not schedule.witness
    for name, rows in log.items():
        truly = DOWN if any(end > schedule.end for _, end, _ in world.truth[name]) else UP
        if not rows or rows[-1][1] not in (truly, UNKNOWN if unknowable else truly):
            yield f"wrong at the end: {name}"


def explain(seed, draw_schedule=draw_schedule):
    """Prints one schedule, what its processes logged, and the outcome."""
    import asyncio

    from tests.faults.simulation.loop import PROCESS

    class Stamped(logging.Handler):
        def emit(self, record):
            print(f"{asyncio.get_running_loop().time():6.2f} {PROCESS.get().place.name}", record.getMessage())

    logging.basicConfig(level=logging.INFO, handlers=[Stamped()])
    schedule = draw_schedule(random.Random(seed))
    for line in [*schedule.truth.items(), *schedule.faults]:
        print(_rounded(line))
    wrong, log, _ = simulate(seed, draw_schedule=draw_schedule)
    for name, rows in log.items():
        print(name, *(f"{time - EPOCH:.1f}:{'?UDS'[state]}" for time, state in rows))
    print(*wrong, sep="\n")


def _rounded(value):
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return round(value, 1) if isinstance(value, float) else value


if __name__ == "__main__":
    import sys

    explain(int(sys.argv[1]))
