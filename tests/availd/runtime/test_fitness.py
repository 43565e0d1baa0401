import pytest

from availd.config.load import load_config
from availd.runtime.assignment import comparable_assignment
from availd.runtime.fitness import YIELD_SECONDS, Fault, Fitness, HealthReport, Heard
from collector.observation import Observation, State
from tests.support.daemon import write_config

UP, SILENT = Observation(State.UP), Observation(State.DOWN, "timeout")


class Pair:
    """A collector of elements a and b, which meets its peer every second."""

    def __init__(self, folder):
        elements = {name: {"sip": {"uri": f"sip:{name}@127.0.0.1"}} for name in "ab"}
        config = write_config(folder, defaults={"interval": "10s", "timeout": "2s"}, elements=elements)
        self.assignment = comparable_assignment(load_config(config).inventory, frozenset("ab"), 0.0)
        self.fitness, self.now = Fitness(), 0

    def spend(self, seconds, *, ours, theirs):
        """The elements that answer each of the two. `theirs` is None while the peer is gone."""
        marks = self.assignment.fingerprints
        report = HealthReport(
            host="peer",
            active=False,
            fault=Fault.NONE,
            configuration=self.assignment.digest,
            edited=0.0,
            until=0.0,
            heard=[marks[name] for name in theirs or ""],
            silent=[marks[name] for name in "ab" if name not in (theirs or "")],
        )
        seen = {name: UP if name in ours else SILENT for name in "ab"}
        for _ in range(seconds):
            self.now += 1
            others = [] if theirs is None else [Heard(report, self.now)]
            self.fitness.compare(self.assignment, seen, others, self.now)


@pytest.fixture
def cut_off(tmp_path):
    pair = Pair(tmp_path)
    pair.spend(25, ours="", theirs="ab")
    assert (pair.fitness.fault, pair.fitness.unreached) == (Fault.CUT_OFF, {"a", "b"})
    return pair


def test_an_element_that_fails_during_a_cut_is_no_fault_of_the_collector_afterwards(cut_off):
    cut_off.spend(2, ours="", theirs="b")
    # The path returns, the peer leaves, and then the peer is the first to see the element recover.
    for theirs in ("b", None, "ab"):
        cut_off.spend(int(YIELD_SECONDS) + 2, ours="b", theirs=theirs)
        assert (cut_off.fitness.fault, cut_off.fitness.unreached) == (Fault.NONE, set())
        assert not cut_off.fitness.should_yield(cut_off.now)


def test_an_element_that_may_be_out_of_reach_stays_doubted_through_its_outage(cut_off):
    cut_off.spend(5, ours="b", theirs="b")
    assert cut_off.fitness.doubted == {"a"}
    cut_off.spend(25, ours="b", theirs="ab")
    assert cut_off.fitness.unreached == {"a"}
    cut_off.spend(1, ours="ab", theirs="ab")
    assert cut_off.fitness.doubted == cut_off.fitness.unreached == set()


@pytest.mark.parametrize(("ours", "theirs"), [("", "b"), ("b", ""), ("b", None)])
def test_silence_excuses_nothing_unless_both_networks_work(cut_off, ours, theirs):
    cut_off.spend(30, ours=ours, theirs=theirs)
    assert cut_off.fitness.fault is Fault.CUT_OFF
    assert "a" in cut_off.fitness.unreached
