"""Real snmpd behind a relay that makes it slow, or choosy about what it answers."""

import itertools
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.devices.oid import SYS_UPTIME
from collector.probe import Target
from collector.probes.snmp import poller
from collector.probes.snmp.probe import SnmpProbe
from collector.probes.snmp.protocol import ber
from collector.probes.snmp.protocol.message import GEN_ERR, GET, GETBULK, GETNEXT, NO_SUCH_NAME, TOO_BIG
from collector.probes.snmp.requests import reader, walk
from collector.probes.snmp.requests.limits import RELAX_SECONDS
from collector.probes.snmp.states.readings import IF_ADMIN, IF_LAST_CHANGE, IF_NAME, IF_OPER
from tests.support.agents import Relay, Rig, oids_in, request_in, response_to
from tests.support.snmpd import LINKS, Ticks, interface, snmpd

NODE = {}
VALUES = [{"oid": oid, "up": ["1"]} for oid in LINKS]
PORTS = [{"interface": f"p{n}"} for n in range(1, 7)]
TRUTH = ["up", "down oper_down", *["up"] * 5]
"""Of the node and the ports."""
TIMEOUT = 0.4


@pytest.fixture
def switch(agent, port, mib):
    mib.update({oid: v for n in range(1, 7) for oid, v in interface(n, f"p{n}", oper=1 + (n == 1)).items()})
    return port


def no_false_outage(polls):
    """None but the first port is ever down, and the node is never even unknown for long."""
    return not any(verdict.startswith("down") for poll in polls for verdict in [poll[0], *poll[2:]])


async def test_a_slow_agent_is_asked_for_less_and_is_never_down(switch):
    async with (
        Relay(switch, work=lambda datagram: 0.04 * len(oids_in(datagram))) as relay,
        Rig({"port": relay.port}, NODE, *PORTS, timeout=TIMEOUT) as polled,
    ):
        assert no_false_outage(await polled.until(*TRUTH))
        assert polled.learnt("max_oids") <= 6
        assert sum(len(oids_in(each)) > 20 for each in relay.requests) == 1


async def test_an_agent_that_is_stuck_on_our_request_is_not_down_but_one_that_stays_silent_is(switch):
    async with Relay(switch) as relay, Rig({"port": relay.port}, NODE, *PORTS, timeout=TIMEOUT) as polled:
        await polled.until(*TRUTH)
        relay.work = lambda datagram: 600 * (len(oids_in(datagram)) > 1)
        polls = await polled.until("down timeout", *["unknown agent_silent"] * 6)
        assert [poll[0] for poll in polls[:2]] == ["up", "unknown agent_silent"]


async def test_a_node_is_down_at_once_though_another_poller_met_the_silence_first(agent, port):
    async with Rig({"port": port}, NODE, timeout=TIMEOUT) as polled:
        target = Target("link", SnmpProbe(agent="a", **VALUES[0]), interval=1, timeout=TIMEOUT)
        other = target.probe.open([target], polled.context)
        await polled.until("up")
        await other.poll()
        agent.signal(signal.SIGSTOP)
        assert (await other.poll())[0].reason == "agent_silent"
        assert await polled.verdicts() == ["down timeout"]
        other.close()


async def test_an_agent_that_answers_after_the_timeout_is_waited_for(agent, port):
    async with (
        Relay(port, delay=1.5 * TIMEOUT) as relay,
        Rig({"port": relay.port}, NODE, VALUES[0], timeout=TIMEOUT) as polled,
    ):
        polls = await polled.until("up", "up")
        assert sum(poll[0] == "down timeout" for poll in polls) == 1
        assert polled.learnt("timeout_seconds") > 2 * TIMEOUT
        assert polled.learnt("max_oids") is None


REFUSALS = {
    "silence": lambda request: b"",
    "genErr": lambda request: response_to(request, GEN_ERR),
    "genErr that blames a good OID": lambda request: response_to(request, GEN_ERR, 1),
    "noSuchName with no index": lambda request: response_to(request, NO_SUCH_NAME),
    "a short list": lambda request: response_to(request, bindings=[(SYS_UPTIME, ber.integer(1))]),
    "a datagram cut short": lambda request: response_to(request)[:60],
}


@pytest.mark.parametrize("refusal", REFUSALS)
async def test_the_size_that_an_agent_can_serve_is_learnt_and_later_doubted(switch, refusal):
    def refuse_large(datagram):
        return REFUSALS[refusal](request_in(datagram)) if len(oids_in(datagram)) > 12 else None

    async with (
        Relay(switch, refuse_large) as relay,
        Rig({"port": relay.port}, NODE, *PORTS, timeout=TIMEOUT) as polled,
    ):
        assert no_false_outage(await polled.until(*TRUTH))
        learnt = polled.learnt("max_oids")
        relay.requests.clear()
        await polled.until(*TRUTH)
        assert max(len(oids_in(each)) for each in relay.requests) <= learnt <= 12
        relay.intercept = lambda datagram: None
        await polled.poll(after=RELAX_SECONDS)
        assert polled.learnt("max_oids") > learnt
    assert not polled.stats.gauges


async def test_one_loss_of_a_request_and_its_repeat_teaches_nothing(switch):
    losses = []

    def lose(datagram):
        return losses.pop() if losses and len(oids_in(datagram)) > 1 else None

    async with Relay(switch, lose) as relay, Rig({"port": relay.port}, NODE, *PORTS, timeout=1) as polled:
        await polled.until(*TRUTH)
        losses += [b"", b""]
        assert await polled.verdicts() == TRUTH
        assert (losses, polled.learnt("max_oids")) == ([], None)


async def test_settings_take_the_place_of_what_would_be_learnt(switch):
    async with (
        Relay(switch) as relay,
        Rig({"port": relay.port, "max_oids": 3, "max_repetitions": 0}, NODE, *PORTS) as polled,
    ):
        for _ in range(2):
            assert await polled.verdicts(after=RELAX_SECONDS) == TRUTH
        assert {request_in(each).kind for each in relay.requests} == {GET, GETNEXT}
        assert max(len(oids_in(each)) for each in relay.requests) == polled.learnt("max_oids") == 3


@pytest.mark.parametrize(
    ("bad", "refusal", "changed"),
    [
        (f"{IF_OPER}.4", "silence", {4: "unknown oid_hangs"}),
        (f"{IF_NAME}.4", "silence", {4: "unknown oid_hangs"}),
        (f"{IF_OPER}.4", "genErr that blames a good OID", {4: "unknown agent_error"}),
        pytest.param(f"{IF_ADMIN}.1", "genErr", {1: "unknown agent_error"}, id="down, unless it is shut"),
        pytest.param(f"{IF_LAST_CHANGE}.1", "silence", {}, id="no verdict needs it"),
    ],
)
async def test_one_bad_oid_is_set_aside_until_it_works_again(switch, bad, refusal, changed):
    def refuse(datagram):
        return REFUSALS[refusal](request_in(datagram)) if bad in oids_in(datagram) else None

    ports = [port | {"missing": "down"} for port in PORTS]
    async with Relay(switch) as relay, Rig({"port": relay.port}, NODE, *ports, timeout=TIMEOUT) as polled:
        await polled.until(*TRUTH)
        relay.intercept, expected = refuse, (dict(enumerate(TRUTH)) | changed).values()
        assert no_false_outage(await polled.until(*expected))
        assert polled.learnt("oids_set_aside") == 1
        relay.requests.clear()
        await polled.until(*expected)
        assert not any(bad in oids_in(each) for each in relay.requests)
        relay.intercept = lambda datagram: None
        assert await polled.verdicts(after=60) == TRUTH
        assert polled.learnt("oids_set_aside") is None


async def test_an_oid_that_holds_up_the_whole_agent_is_set_aside(switch):
    async with Relay(switch) as relay, Rig({"port": relay.port}, NODE, *PORTS, timeout=TIMEOUT) as polled:
        await polled.until(*TRUTH)
        relay.work = lambda datagram: 1.5 * TIMEOUT * (f"{IF_OPER}.6" in oids_in(datagram))
        assert no_false_outage(await polled.until(*TRUTH[:-1], "unknown oid_hangs"))


async def test_an_agent_that_ignores_oids_that_it_lacks_shows_a_reboot_and_a_moved_row(switch, mib):
    def ignore_unknown(datagram):
        return (
            b"" if request_in(datagram).kind == GET and set(oids_in(datagram)) - mib.values.keys() else None
        )

    async with (
        Relay(switch, ignore_unknown) as relay,
        Rig({"port": relay.port}, NODE, PORTS[1], timeout=TIMEOUT) as polled,
    ):
        await polled.until("up", "up")
        mib.update(dict.fromkeys(interface(2)) | interface(9, "p2"))
        await polled.until("up", "up")
        mib.update({SYS_UPTIME: Ticks(300)})
        await polled.poll()
        mib.update({SYS_UPTIME: Ticks(1300)})
        assert (await polled.poll())[0].inferred.reason == "reboot"


@pytest.mark.parametrize("node", [[NODE], []], ids=["with a node", "without"])
async def test_an_agent_that_ignores_sysuptime_is_read_all_the_same(switch, node):
    async with (
        Relay(switch, lambda datagram: b"" if SYS_UPTIME in oids_in(datagram) else None) as relay,
        Rig({"port": relay.port}, *node, PORTS[1], timeout=TIMEOUT) as polled,
    ):
        assert no_false_outage(await polled.until(*["up"] * (len(node) + 1)))


async def test_a_silent_agent_has_no_oid_blamed_and_no_limit_learnt(agent, switch):
    async with Rig({"port": switch}, PORTS[1], timeout=TIMEOUT / 2) as polled:
        await polled.until("up")
        agent.signal(signal.SIGSTOP)
        assert [await polled.verdicts() for _ in range(6)] == [["unknown agent_silent"]] * 6
        assert not polled.stats.gauges
        agent.signal(signal.SIGCONT)
        await polled.until("up")


async def test_polls_that_run_out_of_time_take_turns_over_the_elements(switch, monkeypatch):
    async with Rig({"port": switch, "max_oids": 8}, NODE, *PORTS) as polled:
        await polled.until(*TRUTH)
        monkeypatch.setattr(poller, "POLL_SECONDS", -1000)
        for first in 1, 3, 5, 1:
            read = {n: TRUTH[n] for n in (0, first, first + 1)}
            assert await polled.verdicts() == [read.get(n, "unknown agent_slow") for n in range(7)]


@pytest.mark.parametrize("refusal", ["silence", "genErr"])
async def test_a_walk_falls_back_to_getnext(switch, refusal):
    def refuse_bulk(datagram):
        return REFUSALS[refusal](request_in(datagram)) if request_in(datagram).kind == GETBULK else None

    async with (
        Relay(switch, refuse_bulk) as relay,
        Rig({"port": relay.port}, NODE, *PORTS, timeout=TIMEOUT) as polled,
    ):
        assert no_false_outage(await polled.until(*TRUTH))
        assert polled.learnt("max_repetitions") == 0


async def test_too_big_leads_to_smaller_requests_from_then_on(tmp_path, port, mib):
    mib.update({f"1.3.6.1.4.1.99.{n}": "x" * 200 for n in range(12)})
    elements = [{"oid": f"1.3.6.1.4.1.99.{n}", "up": ["x" * 200]} for n in range(12)]
    errors = []

    def note(reply):
        errors.append(request_in(reply).error_name)
        return reply

    with snmpd(tmp_path, port, "[snmp] sendMessageMaxSize 1000", mib=mib):
        async with Relay(port, alter=note) as relay, Rig({"port": relay.port}, *elements) as polled:
            assert await polled.verdicts() == ["up"] * 12
            assert "tooBig" in errors
            errors.clear()
            assert await polled.verdicts() == ["up"] * 12
            assert "tooBig" not in errors


async def test_a_reply_of_several_frames_is_still_read(agent, port, mib):
    mib.update({f"1.3.6.1.4.1.99.{n}": "x" * 200 for n in range(30)})
    async with Rig(
        {"port": port}, *({"oid": oid, "up": ["x" * 200]} for oid in list(mib.values)[1:])
    ) as polled:
        assert await polled.verdicts() == ["up"] * 30


async def test_one_value_that_the_agent_fails_on_spoils_no_other(agent, port):
    def fail_on_first_link(datagram):
        oids = [oid for oid, _ in request_in(datagram).bindings]
        return (
            response_to(request_in(datagram), GEN_ERR, oids.index(LINKS[0]) + 1) if LINKS[0] in oids else None
        )

    async with Relay(port, fail_on_first_link) as relay, Rig({"port": relay.port}, NODE, *VALUES) as polled:
        assert await polled.verdicts() == ["up", "unknown agent_error", "up"]


@pytest.mark.parametrize("fault", ["walk_loops", "walk_too_long"])
async def test_a_walk_is_bounded(agent, port, monkeypatch, fault):
    monkeypatch.setattr(walk, "LONGEST_WALK", 40)
    rows = itertools.cycle([1, 2, 3]) if fault == "walk_loops" else itertools.count()

    def endless(datagram):
        request = request_in(datagram)
        if request.kind == GETBULK:
            return response_to(request, bindings=[(f"{IF_NAME}.{next(rows)}", b"\4\1x")])
        return None

    async with Relay(port, endless) as relay, Rig({"port": relay.port}, NODE, {"interface": "e"}) as polled:
        await polled.until("up", f"unknown {fault}")


async def test_a_row_with_no_index_is_passed_over(agent, port):
    def without_index(datagram):
        request = request_in(datagram)
        bindings = [(IF_NAME, b"\4\1e"), (LINKS[0], ber.integer(1))]
        return response_to(request, bindings=bindings) if request.kind == GETBULK else None

    async with Relay(port, without_index) as relay, Rig({"port": relay.port}, {"interface": "e"}) as polled:
        assert await polled.verdicts() == ["unknown no_such_interface"]


async def test_a_walk_that_is_too_big_goes_on_in_smaller_pages(agent, port, mib):
    mib.update({f"{IF_NAME}.7": "e", "1.3.6.1.2.1.2.2.1.8.7": 1})

    def refuse_large_pages(datagram):
        request = request_in(datagram)
        return response_to(request, TOO_BIG, bindings=[]) if request.error_index > 3 else None

    async with (
        Relay(port, refuse_large_pages) as relay,
        Rig({"port": relay.port}, {"interface": "e"}) as polled,
    ):
        assert await polled.verdicts() == ["up"]


@given(st.lists(st.integers(2, 127).map(lambda n: ".".join("1" * n))), st.integers(1, 128))
def test_splitting_keeps_every_oid_in_order_and_within_the_limit(oids, most):
    requests = reader.split(oids, most)
    assert [oid for request in requests for oid in request] == oids
    assert all(0 < len(request) <= most for request in requests)
