import asyncio
import gc
import time
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import ClassVar

import psutil
import pytest

from collector.observation import Observation, State
from collector.probe import Pace, Probe, Target
from collector.probes.calls.probe import CallProbe
from collector.runtime import polling, watchdog
from collector.runtime.clock import Clock
from tests.support.kamailio import kamailio
from tests.support.probing import Watch, inventory, target, until
from tests.support.processes import free_port

UP, DOWN = Observation(State.UP, round_trip_seconds=0.01), Observation(State.DOWN, "refused")


class Device:
    """A poller whose answer the test sets: an observation, an exception or a coroutine function."""

    def __init__(self):
        self.answer, self.polls, self.opened, self.closed = UP, [], 0, 0

    def target(self, name, **settings):
        return Target(name, Scripted(device=self), **{"interval": 0.05, **settings})

    async def poll(self, trace=None):
        self.polls.append((self.context.now(), self.answer))
        if isinstance(self.answer, BaseException):
            raise self.answer
        return [await self.answer() if callable(self.answer) else self.answer] * self.size

    def close(self):
        self.closed += 1

    async def polled(self, times=3):
        count = len(self.polls) + times
        await until(lambda: len(self.polls) >= count)


class Scripted(Probe):
    kind: ClassVar[str] = "scripted"
    device: object

    def batch(self, inventory):
        return self.device

    def open(self, targets, context):
        self.device.opened += 1
        self.device.size, self.device.context = len(targets), context
        return self.device


@pytest.fixture(autouse=True)
def _a_busy_machine_is_no_stall(monkeypatch):
    monkeypatch.setattr(watchdog, "STALL_SECONDS", 30.0)
    monkeypatch.setattr(polling, "STALL_SECONDS", 30.0)


@pytest.fixture
def device():
    return Device()


def states(changes):
    return [f"{change.state} {change.reason}".strip() for change in changes]


async def test_an_outage_is_dated_from_its_first_probe(device):
    async with Watch(device.target("a")) as watch:
        assert (watch.status("a").state, watch.status("a").since, watch.status("b")) == (
            "unknown",
            None,
            None,
        )
        await watch.reach("up", "a")
        assert watch.measurements("ab") == {"round_trip_seconds": {"a": 0.01}}
        device.answer = DOWN
        await watch.reach("down", "a")
    first = [answer for _, answer in device.polls].index(DOWN)
    assert states(watch.changes) == ["up", "down refused"]
    assert device.polls[first - 1][0] < watch.changes[1].time <= device.polls[first][0]
    assert sum(watch.stats.probes.values()) == watch.stats.lateness_buckets()[-1][1] == len(device.polls)
    assert (watch.measurements("a"), device.closed) == ({}, 1)


async def test_blips_and_flapping_are_listed(device):
    answers = iter([UP, UP, DOWN, UP, *[DOWN, DOWN, DOWN, UP, UP] * 3])

    async def answer():
        return next(answers, UP)

    device.answer = answer
    async with Watch(device.target("a"), Device().target("b")) as watch:
        await until(lambda: watch.status("a").flapping)
        measured = watch.measurements("ab")
        assert (measured["blips_total"], measured["flapping"]) == ({"a": 1}, {"a": 1})


async def test_a_reload_touches_only_what_differs():
    kept, changed, removed, added = Device(), Device(), Device(), Device()
    async with Watch(kept.target("kept"), changed.target("changed"), removed.target("removed")) as watch:
        await watch.reach("up", "kept", "changed", "removed")
        watch.changes.clear()
        targets = kept.target("kept"), changed.target("changed", interval=0.1), added.target("added")
        await watch.apply(inventory(*targets))
        polls = len(removed.polls)
        await watch.reach("up", "added")
        await changed.polled()
        assert states(watch.changes) == ["unknown removed", "up"]
        assert (kept.opened, changed.opened, removed.closed, len(removed.polls)) == (1, 2, 1, polls)
        assert watch.status("removed") is None


async def test_a_batch_shares_one_poller(device):
    async with Watch(device.target("a"), device.target("b")) as watch:
        await watch.reach("up", "a", "b")
    assert (device.opened, watch.stats.probes["scripted", "up"]) == (1, 2 * len(device.polls))


async def test_a_stop_amid_failures_leaves_them_unknown(device):
    async with Watch(device.target("a", fail_after=1000)) as watch:
        await watch.reach("up", "a")
        device.answer = DOWN
        await device.polled()
    assert states(watch.changes) == ["up", "unknown stopped"]
    assert watch.changes[1].time <= next(time for time, answer in device.polls if answer is DOWN)


@pytest.mark.parametrize("error", [KeyError("bug"), asyncio.CancelledError()])
async def test_a_poller_that_raises_is_unknown_and_logged_once(device, caplog, error):
    device.answer = error
    async with Watch(device.target("a"), Device().target("b")) as watch:
        await watch.reach("unknown", "a")
        await watch.reach("up", "b")
    assert states(watch.of("a")) == ["unknown probe_error"]
    assert caplog.text.count("The probe of 'a' failed") == 1


async def test_a_poller_that_cannot_be_opened_is_unknown(device):
    async with Watch(Target("a", Scripted(device=None), interval=0.05), device.target("b")) as watch:
        await watch.reach("up", "b")
        await watch.reach("unknown", "a")
    assert states(watch.of("a")) == ["unknown probe_error"]


async def test_a_poller_that_hangs_is_unknown_and_opened_again(device, monkeypatch):
    async with Watch(device.target("a", timeout=0.01)) as watch:
        await watch.reach("up", "a")
        device.answer = asyncio.Event().wait
        await until(lambda: watch.stats.overrun_polls)
        device.answer = UP
        monkeypatch.setattr(polling, "HUNG_SECONDS", 0.1)
        await until(lambda: len(watch.changes) >= 3)
    assert states(watch.changes) == ["up", "unknown probe_hung", "up"]
    assert device.opened == device.closed == 2


async def test_polls_out_of_turn_never_overlap(device):
    gate = asyncio.Event()

    async def slow():
        await gate.wait()
        return UP

    device.answer = slow
    async with Watch(device.target("a", interval=3600)) as watch:
        await until(lambda: device.polls)
        for _ in range(5):
            device.context.poll_now(device)
        assert len(device.polls) == 1
        gate.set()
        await watch.reach("up", "a")
    assert (len(device.polls), device.context.one_off) == (2, False)


async def test_a_failing_child_hurries_a_slow_parent(device):
    router = Device()
    async with Watch(router.target("router", interval=3600), device.target("a", behind=("router",))) as watch:
        await watch.reach("up", "a")
        device.answer = router.answer = DOWN
        await watch.reach("down", "router")
        await watch.reach("unknown", "a")
    assert states(watch.of("a")) == ["up", "unknown behind"]


@pytest.mark.parametrize("its_pace", [Pace(3600, 1, 3600), replace(CallProbe.pace, shortest_interval=0.001)])
async def test_nothing_hurries_a_call_or_a_kind_past_its_shortest_interval(device, its_pace):
    class Costly(Scripted):
        pace: ClassVar[Pace] = its_pace

    gateway = Device()
    parent = Target("gateway", Costly(device=gateway), interval=3600)
    async with Watch(parent, device.target("a", behind=("gateway",))) as watch:
        await watch.apply(replace(inventory(*watch._targets), witnesses=("gateway",)))
        await watch.reach("up", "a")
        device.answer = Observation(State.DOWN, "timeout")
        await device.polled(10)
    assert len(gateway.polls) <= 1


async def test_a_stall_is_unknown_from_its_start_and_voids_the_probes_in_flight(device):
    frozen = []
    clock = Clock(0, lambda: time.time() + 60 * len(frozen), lambda: time.monotonic() + 60 * len(frozen))

    async def freeze():
        device.answer = UP
        frozen.append(clock.now())
        return DOWN

    async with Watch(device.target("a", fail_after=1), clock=clock) as watch:
        await watch.reach("up", "a")
        device.answer = freeze
        await until(lambda: len(watch.changes) >= 3)
    assert states(watch.changes) == ["up", "unknown stall", "up"]
    assert watch.changes[1].time <= frozen[0] <= watch.changes[2].time - 60
    assert (watch.stats.stalls, watch.stats.stalled_seconds >= 60) == (1, True)


@pytest.mark.parametrize(("read_to_end", "expected"), [(False, "unknown overload"), (True, "down timeout")])
async def test_a_timeout_while_the_loop_lagged_counts_only_if_nothing_lay_unread(
    device, read_to_end, expected
):
    async def lag():
        time.sleep(0.3)
        return Observation(State.DOWN, "timeout", read_to_end=read_to_end)

    device.answer = lag
    async with Watch(device.target("a", timeout=0.2, fail_after=1)) as watch:
        await until(lambda: watch.changes)
    assert states(watch.changes) == [expected]


async def test_slots_that_are_too_late_are_unknown_not_up(device, monkeypatch):
    async with Watch(device.target("a")) as watch:
        await watch.reach("up", "a")
        monkeypatch.setattr(polling, "STALL_SECONDS", -1.0)
        await watch.reach("unknown", "a")
    assert (watch.status("a").reason, watch.stats.skipped_polls >= 3) == ("overload", True)


@pytest.mark.parametrize("step", [-3600, 3600, -3e8, 3e8])
async def test_polling_goes_on_through_a_step_of_the_wall_clock(device, monkeypatch, step):
    offset = 0

    class Stepped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(time.time() + offset, tz)

    for module in ("apscheduler.schedulers.base", "collector.runtime.schedule"):
        monkeypatch.setattr(f"{module}.datetime", Stepped)
    async with Watch(device.target("a"), clock=Clock(wall=lambda: time.time() + offset)) as watch:
        await watch.reach("up", "a")
        offset = step
        await until(lambda: len(watch.changes) >= 3)
        await device.polled()
    assert states(watch.changes) == ["up", "unknown clock_step", "up"]
    assert all(before.time < after.time for before, after in pairwise(watch.changes))
    assert watch.changes[2].time - watch.changes[1].time >= step - 1
    assert (watch.stats.clock_steps, watch.stats.stalls) == (1, 0)


def sip(name, uri, **settings):
    return replace(target("sip", name=name, uri=uri), **{"interval": 0.1, **settings})


async def test_reloads_leave_no_tasks_descriptors_or_objects_behind(tmp_path):
    port = free_port()

    async def usage_after(reloads):
        for number in reloads:
            uris = [
                f"sip:{user}@127.0.0.1:{port};transport={t}"
                for user in ("ok", "silent")
                for t in ("udp", "tcp")
            ]
            interval = 0.02 + number * 1e-6
            await watch.apply(inventory(*(sip(f"{number} {uri}", uri, interval=interval) for uri in uris)))
            await asyncio.sleep(0.03 if number % 10 == 0 else 0)
        await watch.apply(inventory())
        await until(lambda: len(asyncio.all_tasks()) == 1)
        await until(lambda: all(each.raddr[1:] != (port,) for each in psutil.Process().net_connections()))
        watch.changes.clear()
        gc.collect()
        return psutil.Process().num_fds(), len(gc.get_objects())

    with kamailio(tmp_path, port):
        async with Watch() as watch:
            descriptors, objects = await usage_after(range(100))
            descriptors_after, objects_after = await usage_after(range(100, 1100))
    assert descriptors_after <= descriptors
    assert objects_after < objects + 500


async def test_silence_is_blindness_until_a_witness_that_is_hurried_answers(device):
    gateway = Device()
    silence = Observation(State.DOWN, "timeout", read_to_end=True)
    targets = device.target("a", timeout=0.1), gateway.target("gateway", interval=3600, timeout=0.5)
    async with Watch() as watch:
        await watch.apply(replace(inventory(*targets), witnesses=("gateway",)))
        await watch.reach("up", "a")
        device.answer = gateway.answer = silence
        await watch.reach("unknown", "a")
        assert (watch.blind(), watch.blind_seconds() > 0) == (True, True)
        gateway.answer = UP
        await watch.reach("down", "a")
        assert not watch.blind()
    assert states(watch.of("a")) == ["up", "unknown blind", "down timeout"]
