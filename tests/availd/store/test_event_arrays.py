import random

import pytest

from availd.store.event_arrays import EventArrays


@pytest.mark.parametrize("seed", range(10))
def test_events_are_grouped_by_name_as_they_arrived_however_they_are_merged(seed, monkeypatch):
    draw, events, expected = random.Random(seed), EventArrays(), {}
    monkeypatch.setattr("availd.store.event_arrays.ROWS_PER_SLICE", draw.choice([1, 2, 7, 1000]))
    for _ in range(40):
        # Over 256 reasons, so that their numbers need a wider type on the way.
        batch = [
            (0, draw.randrange(10**12), draw.choice("abcdefg"), "down", str(draw.random()), "")
            for _ in range(draw.randrange(25))
        ]
        events.add(token := draw.choice("xyz"), batch)
        for _, time_ms, name, *saying in batch:
            expected.setdefault(name, []).append((time_ms, tuple(saying), token))
        if draw.random() < 0.7:
            offsets, *columns = events.changes()
            sayings, tokens = list(events.sayings), list(events.tokens)
            rows = [
                (time_ms, sayings[said], tokens[run]) for time_ms, said, run in zip(*columns, strict=True)
            ]
            assert {
                name: rows[offsets[at] : offsets[at + 1]] for name, at in events.names.items()
            } == expected
