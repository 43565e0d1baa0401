"""Every constant of the model. The manual's table of them is generated from this class."""

from dataclasses import dataclass, field

_LOGS = "Chosen on seven public outage logs."
_SIMULATED = "Set so that the intervals hold in simulation."


def _constant(value: float, symbol: str, meaning: str, origin: str) -> float:
    return field(default=value, metadata={"symbol": symbol, "meaning": meaning, "origin": origin})


@dataclass(frozen=True)
class Parameters:
    long_half_life_days: float = _constant(730, "H", "Evidence of this age counts half.", _LOGS)
    recent_half_life_days: float = _constant(
        30, "h", "The same for the recent record, which shows drift.", _LOGS
    )
    peer_weight: float = _constant(
        2, "k₁", "The outages at which a peer group's record counts as much as its prior.", _LOGS
    )
    element_weight: float = _constant(8, "k₂", "The same for an element's own record.", _LOGS)
    clean_hours: float = _constant(
        720,
        "T₀",
        "Time without failure that is added to a record, so that a bad first day decides nothing.",
        "One month, the usual period of a contract.",
    )
    usual_dispersion: float = _constant(
        2.7,
        "c₀",
        "The mean square of outage lengths over their squared mean, until a record shows it.",
        "That of log-normal lengths with a sigma of 1.",
    )
    start_resolution_seconds: float = _constant(
        60, "g₀", "Two outages that start closer than this count as this far apart.", "Tickets give minutes."
    )
    one_off_weight: float = _constant(
        2, "d", "Of what was seen n times, n / (n + d) is expected again.", _LOGS
    )
    chance_margin: float = _constant(
        2.5, "m", "Joint downtime shows a cause only beyond this multiple of what chance gives.", _LOGS
    )
    usual_relapse: float = _constant(
        0.003,
        "r₀",
        "The chance that a repaired element fails again in each age band of its first day, before evidence.",
        "Chosen on five public outage logs.",
    )
    datasheet_sigma: float = _constant(
        1.8,
        "σ₀",
        "The standard deviation of the logarithm of a true unavailability about its datasheet's.",
        "An MTBF and an MTTR that are each up to ten times off.",
    )
    element_sigma: float = _constant(
        0.45,
        "σ₁",
        "The same for a failure rate about its peer group's, until the group shows it.",
        _SIMULATED,
    )
    drift_sigma: float = _constant(
        0.2, "σ₂", "The same for drift, which no record of the past can rule out.", _SIMULATED
    )
    variance_inflation: float = _constant(
        1.5,
        "κ",
        "In the draws, c counts this many times, since a record misses part of its own tail.",
        _SIMULATED,
    )
    unseen_beta_shape: float = _constant(
        0.1,
        "a",
        "A common cause that has not been seen has a beta factor from Beta(a, 1 + failures).",
        "Set so that the intervals hold in simulation. With no history its mean is 9%.",
    )
