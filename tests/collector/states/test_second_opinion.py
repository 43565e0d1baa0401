import pytest

from collector.observation import Change, ProbeResult, State
from collector.probe import Target
from collector.probes.tcp import TcpProbe
from collector.states.second_opinion import CUT_OFF_SECONDS, SecondOpinion


class Case:
    """One element, polled each second, whose probes at 10, 11 and 12 were silent."""

    def __init__(self, standby=True, **options):
        self.log = []
        self.opinion = SecondOpinion(
            lambda each: self.log.append((each.time, each.state, each.reason)), **options
        )
        self.opinion.targets = {"a": Target("a", TcpProbe(host="127.0.0.1", port=9), 1.0, 0.5)}
        self.opinion.recheckable = {"a": ""}
        self.opinion.hear({} if standby else None, 10)
        self.silent(10, 11, 12)
        self.opinion.change(Change(10, "a", State.DOWN, "timeout"), 12.5)

    def silent(self, *times):
        for time in times:
            self.opinion.failure("a", time, "timeout")

    def hear(self, now, answers):
        self.opinion.hear({"a": [ProbeResult(at, at + 0.01, up) for at, up in answers.items()]}, now)


DOWN = (10, "down", "timeout")
ELSEWHERE = (10, "up", "seen_elsewhere")


def test_without_a_standby_an_outage_is_not_delayed():
    assert Case(standby=False).log == [DOWN]


def test_an_answer_between_our_silent_probes_is_proof():
    case = Case()
    assert (case.log, case.opinion.questions(12.5)) == ([], ["a"])
    case.hear(12.6, {11.5: True})
    assert case.log == [ELSEWHERE]


@pytest.mark.parametrize("answers", [{9.5: True}, {12.5: True}, {10.5: False, 11.5: True}, {}])
def test_an_answer_before_or_after_them_does_not_erase_an_outage(answers):
    case = Case()
    for now in range(13, 19):
        case.hear(now, answers)
    assert case.log == [DOWN]


def test_an_element_that_is_seen_elsewhere_can_still_fail():
    case = Case()
    case.silent(13, 14, 15, 16)
    case.hear(16.5, {11.5: True, 12.5: False, 13.5: True, 14.1: False, 15.1: False, 16.1: False})
    assert case.log == [ELSEWHERE, (14.1, "down", "timeout")]


def test_a_refusal_after_the_silence_is_an_outage_whatever_the_standby_saw():
    case = Case()
    case.hear(12.6, {11.5: True})
    for time in (13, 14, 15):
        case.opinion.failure("a", time, "503")
    assert case.log == [ELSEWHERE, (13, "down", "503")]


def test_it_is_unknown_from_the_last_answer_when_the_standby_goes():
    case = Case()
    case.hear(12.6, {11.5: True})
    case.opinion.tick(30)
    assert case.log == [ELSEWHERE, (11.5, "unknown", "blind")]


def test_an_outage_waits_only_so_long_for_a_store_that_has_gone_and_keeps_its_order():
    case = Case()
    case.opinion.change(Change(13, "a", State.UP), 14)
    case.opinion.tick(15)
    assert case.log == [(10, "unknown", "blind")]
    case.opinion.tick(10 + CUT_OFF_SECONDS)
    assert case.log[1:] == [DOWN, (13, "up", "")]


def test_silence_counts_only_once_our_network_is_shown_to_work():
    case = Case(standby=False, proven=False)
    case.silent(13, 14, 15)
    case.opinion.prove(15.5)
    case.silent(16, 17, 18)
    assert case.log == [(10, "unknown", "blind"), (16, "down", "timeout")]


def test_a_partial_loss_needs_no_second_opinion_and_a_standbys_answers_do_not_end_it():
    log = []
    opinion = SecondOpinion(log.append, proven=False)
    opinion.targets, opinion.recheckable = Case().opinion.targets, {"a": ""}
    changes = [Change(10, "a", State.DOWN, "timeout", loss=loss) for loss in (0.4, 0.3)]
    for now, change in enumerate(changes, 20):
        opinion.change(change, now)
        opinion.hear({"a": [ProbeResult(at, at + 0.01, True) for at in range(11, now)]}, now)
    assert log == changes
