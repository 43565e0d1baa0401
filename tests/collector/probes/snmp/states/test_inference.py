"""Outages that a real snmpd's clocks reveal. Polls are at 1010, 1020 and so on."""

import pytest

from collector.devices.oid import SYS_UPTIME
from collector.probes.snmp.states.readings import ENGINE_TIME, HOST_UPTIME
from collector.states.tracker import StateTracker
from tests.support.agents import Relay, Rig
from tests.support.snmpd import Ticks, interface

NODE = {}
UPLINK = {"interface": "Gi0/1"}
STEADY = [100000 + 1000 * n for n in range(8)]
"""sysUpTime at each poll. It is 100 x the time - 1000."""


def spans(observations):
    outages = (seen.inferred for seen in observations if seen.inferred)
    return [(round(outage.start), round(outage.end), outage.reason) for outage in outages]


async def test_a_reboot_is_inferred_only_from_a_clock_that_behaves(agent, port, mib):
    def wrapping(at):
        return [(at - 1300 + 1000 * n) % at for n in range(4)]

    reboot = [(1020, 1027, "reboot")]
    for story, (uptimes, host, outages) in {
        "a router": ([89000, 90000, 300, 1300, 2300], None, reboot),
        "a host": ([89000, 90000, 100, 1100, 2100], [9000, 10000, 300, 1300, 2300], reboot),
        "only the agent restarted": ([89000, 90000, 300, 1300], [500000, 501000, 502000, 503000], []),
        "a second reboot": ([100, 200, 1200], None, [(1010, 1018, "reboot")]),
        "the 497-day wrap": (wrapping(2**32), None, []),
        "a wrap at 2^31": (wrapping(2**31), None, []),
        "a wrap of milliseconds": (wrapping(2**32 // 10), None, []),
        "zero once": ([89000, 90000, 0, 92000, 93000], None, []),
        "zero for a while": ([89000, 90000, 0, 0, 0, 94000], None, []),
        "in seconds": ([100, 110, 120, 130], None, []),
        "in milliseconds": ([100, 10100, 20100], None, []),
        "standing still": ([0, 0, 0], None, []),
        "set back": ([89000, 90000, 80000, 81000], None, []),
    }.items():
        async with Rig({"port": port}, NODE) as polled:
            seen = []
            for n, uptime in enumerate(uptimes):
                mib.update({SYS_UPTIME: Ticks(uptime), HOST_UPTIME: host and Ticks(host[n])})
                seen += await polled.poll()
        assert ({each.state for each in seen}, spans(seen)) == ({"up"}, outages), story


@pytest.mark.parametrize(
    ("engine_seconds", "outages"),
    [(913, []), (50000, []), (13, [(1020, 1027, "reboot")]), (0, [(1020, 1027, "reboot")])],
    ids=["the first wrap", "a later wrap", "a reboot", "an engine clock that stands still"],
)
async def test_the_engine_time_tells_a_wrap_at_any_value_from_a_reboot(
    agent, port, mib, engine_seconds, outages
):
    async with Rig({"port": port}, NODE) as polled:
        seen = []
        for uptime in 89000, 90000, 300, 1300:
            mib.update({SYS_UPTIME: Ticks(uptime), ENGINE_TIME: engine_seconds})
            seen += await polled.poll()
    assert spans(seen) == outages


async def test_a_reboot_that_a_poll_met_is_inferred_by_the_next(agent, port, mib):
    async with Relay(port) as relay, Rig({"port": relay.port}, NODE, timeout=0.5) as polled:
        for ticks in STEADY[:2]:
            mib.update({SYS_UPTIME: Ticks(ticks)})
            await polled.poll()
        relay.intercept = lambda datagram: b""
        assert await polled.verdicts() == ["down timeout"]
        relay.intercept = lambda datagram: None
        mib.update({SYS_UPTIME: Ticks(400)})
        assert spans(await polled.poll()) == [(1020, 1036, "reboot")]


async def watch(port, mib, polls, uptimes=STEADY, agent=(), **settings):
    """Each poll is an ifLastChange, or that with more of the interface's values."""
    async with Rig({"port": port, **dict(agent)}, UPLINK, **settings) as polled:
        seen = []
        for poll, uptime in zip(polls, uptimes, strict=False):
            changed, more = poll if isinstance(poll, tuple) else (poll, {})
            mib.update(interface(1, changed=changed, **more) | {SYS_UPTIME: Ticks(uptime)})
            seen += await polled.poll()
    return seen


DOWN, SHUT, DORMANT = {"oper": 2}, {"admin": 2, "oper": 2}, {"oper": 5}
SEEN_ONCE = [500, 500, (101600, DOWN), 102500, 102500]


async def test_an_outage_is_inferred_only_from_a_last_change_that_behaves(agent, port, mib):
    for story, (polls, outages) in {
        "between polls": ([500, 500, 101600, 101600], [(1023, 1026, "flap")]),
        "at the start": ([500, 100600, 100600], [(1013, 1016, "flap")]),
        "at the very poll": ([500, 500, 102000, 102000], [(1025, 1030, "flap")]),
        "in two intervals running": (
            [500, 500, 101600, 102200],
            [(1023, 1026, "flap"), (1031, 1032, "flap")],
        ),
        "seen once": (SEEN_ONCE, [(1026, 1035, "oper_down")]),
        "seen twice": ([500, (100600, DOWN), (100600, DOWN), 102500], [(1016, 1035, "oper_down")]),
        "seen, but not by its clock": ([500, 500, (500, DOWN), 500], []),
        "shut": ([500, 500, (101600, SHUT), 102500, 102500], []),
        "dormant": ([500, 500, (101600, DORMANT), 102500, 102500], []),
        "always the present time": (STEADY, []),
        "always 3 s ago": ([ticks - 300 for ticks in STEADY], []),
        "the present time from some point": ([500, 500, *STEADY[2:]], []),
        "the time since the change": ([500, 1500, 2500, 3500], []),
        "jitter": ([99990, 99991, 99990, 99991], []),
    }.items():
        assert spans(await watch(port, mib, polls)) == outages, story


@pytest.mark.parametrize(
    ("polls", "uptimes"),
    [([500, 500, 100, 100], [89000, 90000, 300, 1300]), ([50, 50, 115, 115], [100, 110, 120, 130])],
    ids=["a restart", "a clock in seconds"],
)
async def test_no_flap_is_inferred_unless_the_uptime_ran_true(agent, port, mib, polls, uptimes):
    assert not spans(await watch(port, mib, polls, uptimes))


async def test_inference_is_turned_off_for_all_agents_or_for_one(agent, port, mib):
    assert not spans(await watch(port, mib, SEEN_ONCE, infer_outages=False))
    assert not spans(await watch(port, mib, SEEN_ONCE, agent={"infer_outages": False}))
    assert spans(await watch(port, mib, SEEN_ONCE, agent={"infer_outages": True}, infer_outages=False))


@pytest.mark.parametrize(
    ("failed_polls", "outage"), [(1, [1026, 1035]), (2, [1026, 1045]), (3, [1030, 1060])]
)
async def test_an_outage_is_logged_once_however_many_polls_saw_it(agent, port, mib, failed_polls, outage):
    polls = [500, 500, *[(101600, DOWN)] * failed_polls, *[101500 + 1000 * failed_polls] * 3]
    changes, target = [], Rig({}, UPLINK).context.inventory.targets["0"]
    tracker = StateTracker(changes.append)
    tracker.put(target, 1000)
    for n, seen in enumerate(await watch(port, mib, polls)):
        tracker.record(tracker.elements["0"], 1010 + 10 * n, 1010.1 + 10 * n, seen)
    assert [(change.state, round(change.time)) for change in changes[1:]] == [
        ("down", outage[0]),
        ("up", outage[1]),
    ]
    assert not tracker.elements["0"].blips
