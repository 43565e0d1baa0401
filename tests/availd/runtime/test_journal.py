import random
from dataclasses import replace

from availd.runtime import journal as module
from availd.runtime.journal import Journal
from availd.store.records import Run
from collector.observation import DOWN, Change


def test_the_estimator_gets_every_event_from_the_store_or_in_two_tails(monkeypatch):
    monkeypatch.setattr(module, "MANY_EVENTS", 5)
    chance, run, left_out = random.Random(1), Run("watch", "test", 0, 0), 0
    journal = Journal(run, run, followed=True, kept=3)

    def refresh(store_is_readable):
        needed = max(journal.seen, journal.committed) if store_is_readable else journal.seen
        tail = journal.unseen()
        for event in tail:
            needed += event.sequence == needed
        journal.seen = needed
        return tail

    for _ in range(1000):
        for _ in range(chance.randrange(12)):
            journal.add(Change(0.0, "a", DOWN))
        if chance.random() < 0.7:
            journal.stored = replace(run, next_sequence=journal.count)
        journal.publish(journal.count)
        unseen, readable = journal.count - journal.seen, chance.random() < 0.7
        is_short = len(refresh(readable)) < unseen
        left_out += is_short
        if is_short and not readable:
            refresh(readable)
        assert journal.seen == journal.count
    assert left_out > 100
