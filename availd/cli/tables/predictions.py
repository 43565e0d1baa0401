"""What `availd predict` prints."""

from availd.cli.output import print_table
from availd.results.catalogue import SERVICE_FIGURES
from availd.results.predictions import Prediction, Predictions, RefusedPrediction, ServicePrediction
from availd.text import (
    YEAR,
    format_availability,
    format_duration,
    format_hours,
    format_share,
    format_target,
    listed,
    printable,
)


def print_predictions(result: Predictions) -> None:
    if result.before is not None:
        _print_comparison(result, result.before)
        return
    rows = ([name, *_headline(service).values()] for name, service in result.services.items())
    print_table(["Service", "Now", ">Predicted", ">Target", ">Downtime a year", ""], rows)
    for name, service in result.computed.items():
        print(f"\n{printable(name)}")
        print_table(["", ""], _details(result, service).items(), "  ")
        _print_cut_sets(service)


def _print_comparison(result: Predictions, earlier: dict[str, Prediction]) -> None:
    def facts(service: Prediction | None) -> dict[str, str]:
        if not service:
            return {"Now": "no such service"}
        return _headline(service) | (
            _details(result, service) if isinstance(service, ServicePrediction) else {}
        )

    computed = result.computed
    for number, name in enumerate(result.services | earlier):
        before, after = facts(earlier.get(name)), facts(result.services.get(name))
        print("\n" * bool(number), end="")
        rows = ((f"  {key}", before.get(key, "-"), after.get(key, "-")) for key in after | before)
        print_table([name.lstrip(">"), "Before", "After"], rows)
        if name in computed:
            _print_cut_sets(computed[name])


def _headline(service: Prediction) -> dict[str, str]:
    predicted, downtime, verdict = "unknown", "unknown", "too large"
    if not isinstance(service, RefusedPrediction):
        predicted = format_availability(service.unavailability)
        downtime = format_duration(service.downtime_seconds_per_year)
        verdict = "meets target" if service.meets_target else "BELOW TARGET"
    return {
        "Now": service.state,
        "Predicted": predicted,
        "Target": format_target(service.target),
        "Downtime a year": downtime,
        "Verdict": verdict,
    }


def _details(result: Predictions, service: ServicePrediction) -> dict[str, str]:
    facts = {}
    if interval := service.unavailability_interval:
        span = " to ".join(format_duration(bound * YEAR) for bound in interval)
        facts[f"{format_share(result.confidence)} interval"] = f"{span} a year"
    facts[f"Next {format_hours(result.horizon_hours)}"] = format_availability(service.forecast_unavailability)
    if risk := service.next_period:
        hours = " to ".join(map(format_hours, risk.downtime_interval_hours))
        facts[f"Downtime in the next {format_hours(risk.period_hours)}"] = hours
    for figure in SERVICE_FIGURES:
        if figure.label and figure.value(service) is not None:
            facts[figure.label] = figure.text(service)
    if mission := service.without_repair:
        facts["MTTF without repair"] = format_hours(mission.mttf_hours)
        facts[f"Fails within {format_hours(mission.mission_hours)}"] = format_share(
            mission.failure_probability
        )
    facts["Most critical"] = ", ".join(
        f"{name} {format_share(importance.criticality)}" for name, importance in service.most_critical(3)
    )
    facts["Single points of failure"] = listed(service.single_points_of_failure) or "none"
    names = {
        "Down now": service.elements_down,
        "Unprotected now": service.unprotected,
        "Unknown now": service.elements_unknown,
        "Assumed up": service.elements_assumed_up,
    }
    return facts | {label: listed(each) for label, each in names.items() if each}


def _print_cut_sets(service: ServicePrediction) -> None:
    if service.cut_sets:
        print()
        rows = (
            (format_share(cut.share), format_duration(cut.unavailability * YEAR), " + ".join(cut.elements))
            for cut in service.cut_sets
        )
        print_table([">Share", ">A year", "Minimal cut set"], rows, "  ")
