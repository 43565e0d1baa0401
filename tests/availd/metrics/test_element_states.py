import random

from availd.metrics import element_states
from availd.metrics.element_states import ElementLines
from availd.metrics.gzip_parts import plain
from availd.runtime.element_states import LiveStates
from tests.support.daemon import Metrics


async def test_kept_lines_follow_every_change_addition_and_removal(monkeypatch):
    monkeypatch.setattr(element_states, "_BLOCK_ELEMENTS", 7)
    chance, lines = random.Random(1), ElementLines()
    live = LiveStates(lambda name: lines.update(name, live))
    names = [f'e"{number}\\' for number in range(200)]
    losses = {}
    for turn in range(30):
        if turn % 5 == 0:
            live.show_only(frozenset(chance.sample(names, 150)))
        for name in chance.sample(names, 20):
            state = chance.choice(["up", "down", "shut", "unknown", "assumed"])
            losses[name] = chance.choice([0.3, 0.6, 1]) if state == "down" else 1
            live.change(name, state, chance.choice("ab"), losses[name])
        expected = [("failures_total", name, None, count) for name, count in live.failures.items()]
        for name, (state, reason) in live.states.items():
            expected += {
                "up": [("up", name, None, 1)],
                "down": [("up", name, None, 0)],
                "shut": [("up", name, None, 0), ("shut", name, None, 1)],
                "unknown": [("unknown", name, reason, 1)],
                "assumed": [("assumed_up", name, None, 1)],
            }[state]
            if state in ("up", "down", "shut"):
                expected.append(("loss_ratio", name, None, losses[name] * (state != "up")))
        shown = [
            (name.removeprefix("availd_element_"), labels["element"], labels.get("reason"), value)
            for name, labels, value, *_ in Metrics(plain(await lines.states(live)).decode())
        ]
        assert sorted(shown) == sorted(expected)
