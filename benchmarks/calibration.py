"""How often the 90% intervals hold, in seeded simulations. Run it as `python -m benchmarks.calibration`."""

from tests.support.simulation import DIAGRAMS, backtest_score, interval_coverage

RUNS = 500
REPAIRS = {"exponential": None, "log-normal, sigma 1": 1.0, "log-normal, sigma 1.5": 1.5}
LIFETIMES = (0.05, 0.5, 5, 50)


def main() -> None:
    print("| Service | Repairs |", " | ".join(f"{time:g} MTBF" for time in LIFETIMES), "|")
    print("|---" * (2 + len(LIFETIMES)) + "|")
    cases = [(name, structure, False) for name, structure in DIAGRAMS.items()]
    cases += [(f"{name}, one type", structure, True) for name, structure, _ in cases[1:]]
    for name, structure, typed in cases:
        for repairs, sigma in REPAIRS.items():
            held = (interval_coverage(structure, time, sigma, RUNS, typed) for time in LIFETIMES)
            print(f"| {name} | {repairs} |", " | ".join(f"{share:.0%}" for share in held), "|", flush=True)

    print("\n| Failure rates | Repairs | Held | Textbook held | Error | Datasheet | Last period |")
    print("|---" * 7 + "|")
    for rates, wander in (("steady", 0.0), ("wandering", 0.2)):
        for repairs, sigma in REPAIRS.items():
            found = backtest_score(sigma, wander, 200)
            print(
                f"| {rates} | {repairs} | {found.coverage:.0%} | {found.exponential_coverage:.0%} "
                f"| {found.error_hours:.1f} h | {found.datasheet_error_hours:.1f} h "
                f"| {found.last_period_error_hours:.1f} h |"
            )


if __name__ == "__main__":
    main()
