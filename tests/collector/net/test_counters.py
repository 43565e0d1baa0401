import pytest

from collector.net.counters import AttemptCounters


def steps(*readings):
    counters = AttemptCounters(0.98)
    seen = [
        counters.read([attempts], [successes], 5 * at) for at, (attempts, successes) in enumerate(readings)
    ]
    return [(each.counts.attempts, each.counts.successes) for each in seen[1:]]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([(2**32 - 40, 7), (60, 77)], [(100, 70)]),
        ([(2**64 - 40, 2**64 - 1), (60, 69)], [(100, 70)]),
        ([(2**31 - 40, 7), (60 - 2**31, 77)], [(100, 70)]),
        ([(2**32 - 40, 7), (2**32 + 60, 77)], [(100, 70)]),
        ([(4 * 10**9, 3 * 10**9), (9, 8), (19, 18)], [(0, 0), (10, 10)]),
        ([(900, 800), (910, 0), (920, 820), (930, 830)], [(0, 0), (0, 0), (10, 10)]),
        ([(200, 120), (105, 63), (110, 66)], [(0, 0), (5, 3)]),
    ],
    ids=["32 bits", "64 bits", "signed", "no wrap", "reset", "0 for a moment", "the device's own period"],
)
def test_a_wrap_is_counted_across_and_any_other_fall_counts_nothing(readings, expected):
    assert steps(*readings) == expected


def test_a_reboot_counts_nothing_even_if_it_looks_like_a_wrap():
    counters = AttemptCounters(0.98)
    counters.read([2**32 - 40], [7], 0)
    counts = counters.read([60], [50], 5, rebooted=True).counts
    assert (counts.attempts, counts.successes, counts.restarted) == (0, 0, True)


@pytest.mark.parametrize(("successes", "warning"), [(975, ""), (600, "lower `normal`"), (1200, "swap")])
def test_totals_that_do_not_fit_the_settings_are_warned_of(successes, warning):
    said = AttemptCounters(0.98).read([1000], [successes], 0).warning
    assert warning in said
    assert bool(warning) == bool(said)


def test_a_poll_with_too_few_successes_is_remarked_on():
    counters = AttemptCounters(0.98)
    counters.read([10_000], [9800], 0)
    assert counters.read([10_100], [9894], 5).warning == ""
    seen = counters.read([10_200], [9963], 10)
    assert seen.detail.endswith("The last 5 s had 69 successes in 100 attempts (69.0%).")
    assert "logged as a loss" in seen.warning
