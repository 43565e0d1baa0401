"""A cell whose base station can fail while it serves: a Markov chain over (requests, station up or down).

The chain is banded, and the flow from n requests to n + 1 equals the flow back. That gives each level from
the one below, in time linear in the capacity and without a subtraction, so rare blocking stays precise.
"""

from dataclasses import dataclass

_RESCALE_ABOVE = 1e50


@dataclass(frozen=True)
class CellFigures:
    """The two times are means over the requests that are admitted."""

    blocking_probability: float
    mean_wait_seconds: float
    mean_interruption_seconds: float


def solve_cell(
    channels: int,
    capacity: int,
    arrivals_per_second: float,
    holding_seconds: float,
    mtbf_seconds: float,
    mttr_seconds: float,
) -> CellFigures:
    failure_rate, repair_rate = 1 / mtbf_seconds, 1 / mttr_seconds
    # Unnormalised, for the present level: the station is up, it is down, and it is down weighted by the
    # number of requests whose service has not started.
    up, down, unstarted = 1.0, 0.0, 0.0
    below = waiting = 0.0
    for requests in range(1, capacity + 1):
        below += up + down
        queued = max(requests - channels, 0)
        leaving = repair_rate + (arrivals_per_second if requests < capacity else 0)
        up = (up + down) * arrivals_per_second * holding_seconds / min(requests, channels)
        unstarted = (failure_rate * up * queued + arrivals_per_second * (unstarted + down)) / leaving
        down = (failure_rate * up + arrivals_per_second * down) / leaving
        waiting += up * queued + unstarted
        if (scale := up + down) > _RESCALE_ABOVE:
            up, down, unstarted, below, waiting = (x / scale for x in (up, down, unstarted, below, waiting))
    return CellFigures(
        blocking_probability=(up + down) / (below + up + down),
        mean_wait_seconds=waiting / (arrivals_per_second * below) if waiting else 0.0,
        mean_interruption_seconds=holding_seconds * mttr_seconds / mtbf_seconds,
    )
