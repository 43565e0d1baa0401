"""Partial outages of real peers. The tests draw the failures, and set the pace, so load changes nothing."""

import random

import pytest

from collector.observation import DOWN, UP
from collector.states.tracker import StateTracker
from tests.support.agents import Rig, inventory_of
from tests.support.kamailio import kamailio
from tests.support.probing import pollers, target
from tests.support.processes import free_port
from tests.support.snmpd import Counter, Mib, snmpd

ATTEMPTS, SUCCESSES = "1.3.6.1.4.1.32473.1.0", "1.3.6.1.4.1.32473.2.0"
COUNTERS = {"attempts": ATTEMPTS, "successes": SUCCESSES, "normal": "98%"}
INVITE = "6.73.78.86.73.84.69"
ACME, DIAL, CISCO, SIP = (
    "1.3.6.1.4.1.9148.3.2.1.2",
    "1.3.6.1.2.1.10.21.1.2.2.1",
    "1.3.6.1.4.1.9.9.152.1.2",
    "1.3.6.1.2.1.149.1",
)
HEALTHY, FAILING, REPAIRED = 15, 40, 110

_FAIL_BY_LIST = """
    if (method == "INVITE") {
        $var(fails) = "%s";
        $var(fail) = $(var(fails){s.substr,$var(calls),1});
        $var(calls) = $var(calls) + 1;
        if ($var(fail) == "1") { sl_send_reply("503", "Service Unavailable"); exit; }
    }
"""


async def check_one_outage_of_thirty_percent(element, poll):
    """`poll` gives the observation for each number, which is also its time."""
    changes = []
    tracker = StateTracker(changes.append)
    tracker.put(element, 0)
    for number in range(HEALTHY + FAILING + REPAIRED):
        if number == HEALTHY + FAILING:
            assert (changes[-1].state, changes[-1].loss) == (DOWN, pytest.approx(0.3, abs=0.1))
        time = number * element.interval
        tracker.record(tracker.elements[element.name], time, time, await poll(number))
    first, *during, last = changes
    assert (first.state, {each.state for each in during}, last.state) == (UP, {DOWN}, UP)
    dates = during[0].time / element.interval, last.time / element.interval
    assert dates == pytest.approx((HEALTHY, HEALTHY + FAILING), abs=6)
    return during


async def test_kamailio_that_fails_three_calls_in_ten_has_one_outage_of_thirty_percent(tmp_path):
    draw, port = random.Random(1), free_port()
    fails = "0" * HEALTHY + "".join(draw.sample("1110000000" * 4, FAILING)) + "0" * REPAIRED
    # Over TCP no INVITE is sent twice.
    element = target("call", uri=f"sip:echo@127.0.0.1:{port};transport=tcp")
    with kamailio(tmp_path, port, route=_FAIL_BY_LIST % fails):
        async with pollers(element) as (poller,):

            async def call(number):
                return (await poller.poll())[0]

            during = await check_one_outage_of_thirty_percent(element, call)
    assert {each.reason for each in during} == {"503"}


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("snmpd"), free_port()
    mib = Mib(folder, {"1.3.6.1.2.1.1.3.0": 0})
    with snmpd(folder, port, mib=mib):
        yield {"port": port}, mib


async def test_the_same_holds_for_snmpds_counters_through_a_wrap_and_a_reset(agent):
    (address, mib), draw = agent, random.Random(1)
    totals = {ATTEMPTS: 2**32 - 1000, SUCCESSES: 2**32 - 1500}
    async with Rig(address, COUNTERS) as rig:

        async def count(number):
            ratio = 0.98 * (0.7 if HEALTHY <= number < HEALTHY + FAILING else 1)
            if number == 120:
                totals.update(dict.fromkeys(totals, 0))
            totals[ATTEMPTS] += 50
            totals[SUCCESSES] += sum(draw.random() < ratio for _ in range(50))
            mib.update({oid: Counter(total % 2**32) for oid, total in totals.items()})
            return (await rig.poll(5))[0]

        await check_one_outage_of_thirty_percent(rig.context.inventory.targets["0"], count)


@pytest.mark.parametrize(
    ("element", "fixed", "added"),
    [
        (
            {"profile": "acme-packet", "session_agent": "carrier"},
            {f"{ACME}.2.1.2.4": "carrier", f"{ACME}.2.1.22.4": 3},
            {f"{ACME}.2.1.17.4": 10, f"{ACME}.2.1.18.4": 7},
        ),
        (
            {"profile": "acme-packet", "realm": "core"},
            {f"{ACME}.4.1.2.1": "core", f"{ACME}.4.1.30.1": 3},
            {f"{ACME}.4.1.16.1": 10, f"{ACME}.4.1.17.1": 7},
        ),
        *(
            (
                {"profile": "dial-control", "object": way, "peer": "9", "if_index": "2"},
                {},
                {f"{DIAL}.{good}.9.2": 7, f"{DIAL}.{good + 1}.9.2": 3},
            )
            for way, good in [("outgoing", 3), ("incoming", 5)]
        ),
        *(
            (
                {"profile": "cisco-sip-ua", "object": way},
                {},
                {f"{CISCO}.7.{invites}.0": 10, f"{CISCO}.2.5.1.{oks}.{INVITE}": 7},
            )
            for way, invites, oks in [("incoming", 1, 3), ("outgoing", 2, 2)]
        ),
        *(
            (
                {"profile": "sip-common", "object": way, "application": "1"},
                {},
                {f"{SIP}.4.1.1.{invites}.1.{INVITE}": 10, f"{SIP}.5.1.1.{oks}.1.{INVITE}.200": 7},
            )
            for way, invites, oks in [("incoming", 3, 4), ("outgoing", 2, 3)]
        ),
    ],
)
async def test_each_profile_reads_its_counters(agent, element, fixed, added):
    address, mib = agent
    mib.update(fixed | dict.fromkeys(added, Counter(100)))
    async with Rig(address, element | {"normal": "60%"}) as rig:
        await rig.until("up")
        mib.update({oid: Counter(100 + step) for oid, step in added.items()})
        (seen,) = await rig.poll()
    assert (seen.counts.attempts, seen.counts.successes) == (10, 7)


@pytest.mark.parametrize(
    ("value", "expected"),
    [("12", "up"), ("many", "unknown not_a_counter"), (None, "unknown no_such_instance")],
)
async def test_a_counter_may_be_text_but_must_be_a_number(agent, value, expected):
    address, mib = agent
    mib.update({ATTEMPTS: Counter(20), SUCCESSES: value})
    async with Rig(address, COUNTERS) as rig:
        assert await rig.verdicts() == [expected]


@pytest.mark.parametrize(
    ("element", "message"),
    [
        ({"attempts": ATTEMPTS}, "add `successes` and `normal`"),
        (COUNTERS | {"interface": "lo"}, "an element of their own"),
        ({"profile": "cisco-sip-ua", "object": "incoming"}, "add `normal`"),
        ({"profile": "acme-packet", "object": "ha", "normal": "60%"}, "no counters of calls for its ha"),
    ],
)
def test_counters_that_cannot_work_are_refused_with_the_fix(element, message):
    with pytest.raises(ValueError, match=message):
        inventory_of({}, {"e": element})
