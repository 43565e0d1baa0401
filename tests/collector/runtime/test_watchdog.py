from types import SimpleNamespace

from collector.clock import Clock
from collector.runtime import watchdog
from collector.runtime.stats import Stats


async def test_a_shared_reading_of_the_clock_is_fresh_and_hides_no_stall(monkeypatch):
    now, gaps = 100.0, []
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=lambda: now))
    clock = Clock(0, lambda: now, lambda: now)
    watch = watchdog.Watchdog(clock, Stats(), lambda *gap: gaps.append(gap), lambda: None)
    watch.start()
    for seconds in [0.0003] * 10 + [3] + [0.0003] * 10:
        now += seconds
        assert 0 <= now - watch.check_unless_fresh() <= watchdog.FRESH_SECONDS
        assert [reason for *_, reason in gaps] == ["stall"] * (now > 102)
    watch.stop()
