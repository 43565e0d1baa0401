import pytest

from collector.probes.snmp.protocol.replays import ClockFellBackError, ReplayGuard
from collector.probes.snmp.protocol.usm import Engine, UnauthenticError


@pytest.mark.parametrize(
    "traps",
    [
        pytest.param(
            [(60, 30, "doubt"), (120, 90, "doubt"), (240, 210, "new"), (241, 211, "new")], id="reboot"
        ),
        pytest.param([(60, 30, "doubt"), (240, 210, "new"), (241, 5000, "copy")], id="a copy after a reboot"),
        pytest.param([(60, 30, "doubt"), (61, 30, "copy"), (62, 5000, "copy")], id="copies"),
        pytest.param([(60, 900, "doubt"), (240, 1080, "doubt")], id="older than a reboot could be"),
        pytest.param([(60, 30, "doubt"), (240, 31, "doubt")], id="a clock that keeps no time"),
        pytest.param([(60, 30, "doubt"), (99, 5099, "new"), (240, 210, "doubt")], id="the old clock runs on"),
    ],
)
def test_a_clock_that_fell_back_is_believed_only_if_it_behaves_as_after_a_reboot(traps):
    """Each trap has our time, the device's time and what it is taken for."""
    guard = ReplayGuard()
    for now, time, expected in [(0, 5000, "new"), *traps]:
        try:
            guard.admit(Engine(b"engine", 1, time), time.to_bytes(12), now)
            taken = "new"
        except UnauthenticError as error:
            taken = "doubt" if isinstance(error, ClockFellBackError) else "copy"
        assert taken == expected, now
