"""How often the 90% intervals hold, in seeded simulations. Run it as `python -m benchmarks.calibration`."""

from tests.support.fleets import SERVICES, fleet_scores
from tests.support.simulation import DIAGRAMS, backtest_score, interval_coverage

RUNS = 300
CONDITIONS = {"independent": {}, "site shocks": {"shocks_a_year": 1}, "drift": {"wander": 0.1}}
REPAIRS = {"exponential": None, "log-normal, sigma 1.5": 1.5}
LIFETIMES = (0.05, 0.5, 5, 50)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def fleets() -> None:
    heading("Fleet", "History", *(name.capitalize() for name in SERVICES), "Over independent")
    for name, conditions in CONDITIONS.items():
        for years in (0.5, 2, 8):
            scores = fleet_scores(RUNS, round(12 * years), 300, **conditions)
            cells = (f"{held:.0%} ({to_truth:.2f})" for held, to_truth, _ in scores.values())
            row(name, f"{years:g} y", *cells, f"{scores['a pair in one site'][2]:,.2f}")


def wrong_datasheets() -> None:
    heading("Service", "Repairs", *(f"{time:g} MTBF" for time in LIFETIMES))
    cases = [
        ("one element", False),
        ("a pair", False),
        ("a call path of 8", True),
        ("25 pairs in series", True),
    ]
    for name, typed in cases:
        for repairs, sigma in REPAIRS.items():
            held = (
                interval_coverage(DIAGRAMS[name], time, sigma, RUNS, typed, samples=300) for time in LIFETIMES
            )
            row(name + ", one type" * typed, repairs, *(f"{share:.0%}" for share in held))


def backtests() -> None:
    heading("Failure rates", "Repairs", "Delivered/predicted", "Held", "Interval score", "Own mean's")
    for rates, wander in (("steady", 0.0), ("wandering", 0.2)):
        for repairs, sigma in REPAIRS.items():
            found = backtest_score(sigma, wander, 200)
            scores = (f"{each.interval_score_hours:.0f} h" for each in (found, found.own_mean))
            row(rates, repairs, f"{found.delivered_over_predicted:.2f}", f"{found.coverage:.0%}", *scores)


if __name__ == "__main__":
    fleets()
    wrong_datasheets()
    backtests()
