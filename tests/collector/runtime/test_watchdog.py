import pytest

from collector.runtime.clock import Clock
from collector.runtime.stats import Stats
from collector.runtime.watchdog import FRESH_SECONDS, Watchdog


@pytest.mark.parametrize(
    ("pause", "step", "reason"), [(3, 0, "stall"), (0, 60, "clock_step"), (0, -60, "clock_step")]
)
async def test_a_shared_reading_of_the_clock_is_fresh_and_hides_no_gap(pause, step, reason):
    wall, monotonic, gaps = 1000.0, 0.0, []
    clock = Clock(0, lambda: wall, lambda: monotonic)
    watchdog = Watchdog(clock, Stats(), lambda since, until, why: gaps.append(why), lambda: None)
    watchdog.start()
    for turn in range(20):
        if turn == 10:
            wall, monotonic = wall + pause + step, monotonic + pause
        wall, monotonic = wall + 0.0003, monotonic + 0.0003
        given = watchdog.check_unless_fresh()
        assert 0 <= clock.now() - given <= FRESH_SECONDS
        assert gaps == [reason] * (turn >= 10)
    watchdog.stop()
