"""What happens in one simulation, drawn from its seed."""

from dataclasses import dataclass

from availd.runtime.journal import KEPT_EVENTS
from tests.faults.simulation.world import ELEMENTS

FAULTS_SECONDS = 24.0
CALM_SECONDS = 16.0
"""After the last fault has ended. By then the log must be right about the present."""


@dataclass
class Schedule:
    truth: dict
    """Each element's outages, as (start, end, reason)."""
    faults: list
    """(time, a host's name or "server", the method to call, its arguments...)"""
    witness: bool
    kept_events: int
    end: float
    fittest: str | None = None
    """The host that must be active at the end, if it matters."""
    exact_until: float = 0.0
    """Until then the faults excuse no unknown time."""
    doubtful: tuple[float, float] | None = None
    """When a clock was wrong. Only this stretch may be unknown, and nothing may stay dated ahead."""


def draw_schedule(draw):
    """With a witness, anything may happen at any time.

    With none, nothing can tell one collector's lost path from an outage but another collector. So there the
    faults strike one host, while the other is sound.
    """
    witness = draw.random() < 0.7
    faults, healed, fittest = _any_faults(draw) if witness else _faults_of_one_host(draw)
    truth = {name: _outages(draw, healed) for name in ELEMENTS}
    kept = 2 if draw.random() < 0.15 else KEPT_EVENTS
    return Schedule(
        truth, sorted(faults, key=lambda fault: fault[0]), witness, kept, healed + CALM_SECONDS, fittest
    )


def draw_store_faults(draw):
    """A lone collector is without its database for long, and may be killed with the outages in its spool."""
    at, away, witness = draw.uniform(2, 8), draw.uniform(20, 40), draw.random() < 0.5
    where, action = draw.choice([("A", "lose_server"), ("server", "crash")])
    faults, healed = [(0.0, "A", "start"), (at, where, action, away)], at + away + 10
    ending, exact_until = draw.choice(["kill", "stop", "roll_back", None]), healed
    if ending == "roll_back":
        faults.append((healed - 1, "server", ending, draw.uniform(1, 40), 0))
    elif ending:
        ended = at + away - 1
        faults += [(ended, "A", ending), (ended + draw.uniform(0.1, 10), "A", "start")]
        exact_until = ended - 4
    truth = {name: _outages(draw, healed) for name in ELEMENTS}
    return Schedule(truth, faults, witness, KEPT_EVENTS, healed + CALM_SECONDS, exact_until=exact_until)


def draw_clock_faults(draw):
    """A clock is wrong by an hour or a year for some seconds, with reloads and maybe another fault."""
    at, seconds = draw.uniform(8, 25), draw.uniform(0.5, 15)
    step = draw.choice([-1, 1, 1]) * draw.choice([3600, 365 * 86_400])
    faults = [(0.0, "A", "start"), (at, "A", "step_clock", step), (at + seconds, "A", "step_clock", -step)]
    if draw.random() < 0.4:
        faults.append((1.0, "B", "start"))
    faults += [(when, "A", "reload") for when in (2.0, at + draw.uniform(0, seconds))]
    until, during, lasting = at + seconds, at + draw.uniform(0, seconds + 2), draw.uniform(0.1, 8)
    if kind := draw.choice(["kill", "stop", "freeze", "lose_server", "roll_back", None, None]):
        until = max(until, during + lasting + 5)
    if kind in ("kill", "stop"):
        faults += [(during, "A", kind), (during + lasting, "A", "start")]
    elif kind == "roll_back":
        faults.append((during + lasting, "server", kind, draw.uniform(1, seconds + 4), 0))
    elif kind:
        faults.append((during, "A", kind, lasting))
    healed = until + 25
    faults.append((healed - 10, "A", "reload"))
    truth = {name: _outages(draw, healed) for name in ELEMENTS}
    faults.sort(key=lambda fault: fault[0])
    return Schedule(
        truth, faults, True, KEPT_EVENTS, healed + CALM_SECONDS, exact_until=healed, doubtful=(at, until)
    )


def _outages(draw, until):
    outages, time = [], draw.uniform(0, 20)
    while time < until:
        end = time + draw.uniform(1, 14)
        outages.append(
            (time, end if end < until + 4 else float("inf"), draw.choice(["timeout", "timeout", "503"]))
        )
        time = end + draw.uniform(5, 20)
    return outages


def _any_faults(draw):
    hosts = "ABC"[: draw.choice([1, 2, 2, 2, 2, 3])]
    faults, healed = [(draw.uniform(0, 3), host, "start") for host in hosts], 3.0
    at = 0.0
    for _ in range(draw.randint(1, 6)):
        # Half of the faults follow the last one closely, where the races are.
        at = (
            min(at + draw.expovariate(0.7), FAULTS_SECONDS)
            if draw.random() < 0.5
            else draw.uniform(0, FAULTS_SECONDS)
        )
        host, seconds = draw.choice(hosts), draw.uniform(0.1, draw.choice([4, 10, 16]))
        kind = draw.choice(
            [
                "kill",
                "stop",
                "freeze",
                "lose_server",
                "lose_paths",
                "lose_network",
                "crash",
                "roll_back",
                "roll_back",
                "step_clock",
            ]
        )
        if kind in ("kill", "stop"):
            faults += [(at, host, kind), (at + seconds, host, "start")]
        elif kind == "crash":
            faults.append((at, "server", kind, seconds))
        elif kind == "roll_back":
            faults.append((at, "server", kind, draw.uniform(1, 25), seconds := draw.choice([0, seconds / 2])))
        elif kind == "step_clock":
            faults.append((at, host, kind, draw.choice([-1, 1]) * draw.choice([2, 8, 3600])))
        else:
            faults.append((at, host, kind, seconds))
        healed = max(healed, at + seconds)
    return faults, healed, None


def _faults_of_one_host(draw):
    both, at, seconds = [(0.0, "A", "start"), (1.0, "B", "start")], draw.uniform(5, 12), draw.uniform(1, 22)
    kind = draw.choice(["bursts", "paths", "network", "blind start", "blind standby", "old standby"])
    if kind == "bursts":
        starts = [at + 7 * number + draw.uniform(0, 2) for number in range(3)]
        action = draw.choice(["lose_paths", "lose_network"])
        return both + [(start, "A", action, draw.uniform(2, 4)) for start in starts], starts[-1] + 4, None
    if kind == "paths":
        return (
            [*both, (at, "A", "lose_paths", seconds, draw.sample(ELEMENTS, draw.randint(1, 3)))],
            at + seconds,
            None,
        )
    if kind == "network":
        return [*both, (at, "A", "lose_network", seconds)], at + seconds, None
    if kind == "blind start":
        ending = (at + seconds + draw.uniform(-2, 2), "A", draw.choice(["stop", "kill"]))
        return (
            [both[0], (at, "B", "lose_network", seconds), (at, "B", "start"), ending],
            at + seconds + 2,
            "B",
        )
    flaw = (0.5, "B", "lose_paths", 1000) if kind == "blind standby" else (0.5, "B", "use_old_configuration")
    return (
        [flaw, *both, (at + 4, "A", "kill"), (at + 4 + seconds / 2, "A", "start")],
        at + 8 + seconds / 2,
        "A",
    )
