from itertools import product

import pytest

from availd.runtime.lifecycle import GRACE_SECONDS, TRANSITIONS, Lifecycle, Phase, Trigger


def after(*triggers):
    life = Lifecycle()
    for trigger in triggers:
        life.advance(trigger, 100.0)
    return life


def test_every_trigger_has_an_outcome_in_every_phase_and_every_phase_is_reached():
    assert set(TRANSITIONS) == set(product(Phase, Trigger))
    assert {after(*path).phase for path in product(Trigger, repeat=3)} == set(Phase)


@pytest.mark.parametrize("trigger", [Trigger.STORE_FAILED, Trigger.STORE_SLOW])
def test_losing_the_store_changes_no_role(trigger):
    for phase in set(Phase) - {Phase.STARTING, Phase.STOPPED}:
        assert TRANSITIONS[phase, trigger].polls == phase.polls
        assert TRANSITIONS[phase, trigger].store_failing


def test_polling_begins_only_with_the_lease_or_at_a_start_without_the_store():
    for (phase, trigger), following in TRANSITIONS.items():
        if following.polls and not phase.polls:
            assert trigger is Trigger.LEASE_HELD or following is Phase.UNLEASED
    assert after(Trigger.STORE_FAILED).phase is Phase.UNLEASED


def test_nobody_polls_once_the_lease_is_known_to_be_elsewhere():
    assert not any(TRANSITIONS[phase, Trigger.LEASE_ELSEWHERE].polls for phase in Phase)


def test_a_late_answer_does_not_undo_a_stop():
    assert {after(Trigger.STOP, trigger).phase for trigger in Trigger} == {Phase.STOPPED}


def test_after_a_database_restart_the_active_collector_asks_first():
    assert after(Trigger.LEASE_HELD, Trigger.STORE_FAILED).may_claim(100.0)
    for start in ([Trigger.LEASE_ELSEWHERE], []):
        other = after(*start, Trigger.STORE_FAILED)
        assert not other.may_claim(1000.0)
        other.advance(Trigger.STORE_ANSWERED, 1000.0)
        assert not other.may_claim(1000.0)
        assert other.may_claim(1000.0 + GRACE_SECONDS)
