"""What `availd predict` prints."""

from collections import Counter

from availd.cli.output import print_table
from availd.formats.text import (
    YEAR,
    counted,
    format_bounds,
    format_duration,
    format_hours,
    format_money,
    format_prediction,
    format_share,
    format_target,
    listed,
    printable,
)
from availd.results.catalogue import SERVICE_FIGURES
from availd.results.fixes import best_fix
from availd.results.predictions import Prediction, Predictions, ServicePrediction
from availd.results.reasons import against_target, reason
from availd.results.rules import verdict

MOST_IN_FULL = 3
"""With more services than this, each gets a line unless its detail is asked for."""
_TALLY = {
    "BELOW TARGET": "below target",
    "meets target on thin evidence": "on target on thin evidence",
    "meets target": "on target",
    "undecided": "undecided",
    "too large": "too large",
}
"""Each verdict on a design, and how a count of services words it."""


def print_predictions(result: Predictions) -> None:
    if result.before is not None:
        _print_comparison(result, result.before)
        return
    _print_headlines(result)
    for name, service in result.services.items():
        print(f"\n{printable(name)}")
        print_table(["", ""], (_sentences(service) | _details(result, service)).items(), "  ")
        _print_cut_sets(service)


def _print_headlines(result: Predictions) -> None:
    headings = ["Service", "Now", ">Predicted", ">Target", ">Downtime a year", ""]
    rows = [[name, *_headline(service).values()] for name, service in result.services.items()]
    amounts = [service.credits_per_year for service in result.services.values()]
    if known := [amount for amount in amounts if amount is not None]:
        headings.insert(-1, ">Credits a year")
        for row, amount in zip(rows, amounts, strict=True):
            row.insert(-1, "" if amount is None else format_money(amount))
        if len(known) > 1:
            rows.append(["In all", "", "", "", "", format_money(sum(known)), ""])
    print_table(headings, rows)


def print_summary(result: Predictions) -> None:
    """A line for each service. Then what needs attention, with a line for each reason."""
    _print_headlines(result)
    sections: dict[str, dict[str, list[str]]] = {}
    for name, service in result.services.items():
        found, said = verdict(service), {}
        if found in ("down", "partial", "at_risk", "budget_spent"):
            said["Now"] = reason(service)
        if service.meets_target is False and (fix := best_fix(service)):
            said["What to fix"] = fix.text
        if service.unknown_because:
            said["Not computed"] = service.unknown_because
        for heading, text in said.items():
            sections.setdefault(heading, {}).setdefault(text, []).append(name)
    for heading in filter(sections.__contains__, ("Now", "What to fix", "Not computed")):
        print(f"\n{heading}")
        for text, names in sections[heading].items():
            print(printable(f"  {listed(names)}: {text}"))
    counts = Counter(map(_verdict, result.services.values()))
    tally = ", ".join(f"{counts[words]:,} {plural}" for words, plural in _TALLY.items() if counts[words])
    print(f"\n{counted(len(result.services), 'service')}: {tally}. Add --service NAME for the detail of one.")


def _print_comparison(result: Predictions, earlier: dict[str, Prediction]) -> None:
    def facts(service: Prediction | None) -> dict[str, str]:
        if not service:
            return {"Now": "no such service"}
        return _headline(service) | _details(result, service)

    changes: dict[str, dict[str, tuple[str, str]]] = {}
    for name in result.services | earlier:
        before, after = facts(earlier.get(name)), facts(result.services.get(name))
        pairs = {key: (before.get(key, "-"), after.get(key, "-")) for key in after | before}
        if changed := {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}:
            changes[name] = changed
    print(_summary(result, earlier, len(changes)))
    computed = result.computed
    if len(changes) > MOST_IN_FULL:
        _print_changes_in_brief(result, changes)
        changes = {}
    for name in result.services | earlier:
        cut_sets = name in computed and computed[name].cut_sets
        if name in changes:
            print()
            rows = ((f"  {key}", *pair) for key, pair in changes[name].items())
            print_table([name.lstrip(">"), "Before", "After"], rows)
        elif cut_sets:
            print(f"\n{printable(name)}")
        if cut_sets:
            _print_cut_sets(computed[name])


def _summary(result: Predictions, earlier: dict[str, Prediction], changed: int) -> str:
    pairs = [(earlier[name], after) for name, after in result.services.items() if name in earlier]
    verdicts = [(old.meets_target, new.meets_target) for old, new in pairs]
    counts = {
        "would stop": sum(before.loss != 1 == after.loss for before, after in pairs),
        "would lose a last spare": sum(bool({*new.unprotected} - {*old.unprotected}) for old, new in pairs),
        "would fall below target": verdicts.count((True, False)),
        "would reach the target": verdicts.count((False, True)),
    }
    effects = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    total = counted(len(result.services | earlier), "service")
    return f"{changed or 'None'} of {total} would change{': ' if effects else ''}{effects}."


def _print_changes_in_brief(result: Predictions, changes: dict[str, dict[str, tuple[str, str]]]) -> None:
    """A line for each service, those that stop first, with the main figures that change for any of them."""
    main = ("Now", "Predicted", "Target", "Verdict", _forecast_label(result), "Unprotected now")
    keys = [key for key in main if any(key in changed for changed in changes.values())]

    def cell(pair: tuple[str, str] | None) -> str:
        return "" if not pair else pair[1] if pair[0] == "-" else " -> ".join(pair)

    shown = [name for name, changed in changes.items() if not changed.keys().isdisjoint(keys)]
    shown.sort(key=lambda name: [key not in changes[name] for key in ("Now", "Unprotected now")])
    if shown:
        print()
        rows = ([name, *(cell(changes[name].get(key)) for key in keys)] for name in shown)
        print_table(["Service", *keys], rows)
    slight = f"{len(changes) - len(shown)} change only in lesser figures. " * (len(shown) < len(changes))
    print(f"\n{slight}Add --service NAME for all that changes in one.")


def _forecast_label(result: Predictions) -> str:
    return f"Next {format_hours(result.horizon_hours)}"


def _verdict(service: Prediction) -> str:
    if service.meets_target is None:
        return "undecided" if service.unavailability_bounds else "too large"
    if not service.meets_target:
        return "BELOW TARGET"
    return "meets target on thin evidence" if service.assured is False else "meets target"


def _headline(service: Prediction) -> dict[str, str]:
    predicted = format_prediction(service.unavailability)
    downtime = format_duration(service.downtime_seconds_per_year)
    if bounds := service.unavailability_bounds:
        predicted = f"{format_bounds(*bounds)} (bounds)"
        downtime = " to ".join(dict.fromkeys(format_duration(bound * YEAR) for bound in bounds))
    return {
        "Now": service.state,
        "Predicted": predicted,
        "Target": format_target(service.target),
        "Downtime a year": downtime,
        "Verdict": _verdict(service),
    }


def _sentences(service: Prediction) -> dict[str, str]:
    """The reason for the verdict on its design, and its best fix. A comparison leaves them out."""
    said = {"Why": against_target(service)} if isinstance(service, ServicePrediction) else {}
    return said | ({"Best fix": fix.text} if (fix := best_fix(service)) else {})


def _details(result: Predictions, service: Prediction) -> dict[str, str]:
    facts = {"Not computed": service.unknown_because} if service.unknown_because else {}
    if interval := service.unavailability_interval:
        span = " to ".join(format_duration(bound * YEAR) for bound in interval)
        facts[f"{format_share(result.confidence)} interval"] = f"{span} a year"
    facts[_forecast_label(result)] = format_prediction(service.forecast_unavailability)
    facts |= service.downtime_ranges
    for figure in SERVICE_FIGURES:
        if figure.label and figure.value(service) is not None:
            facts[figure.label] = figure.text(service)
    facts |= service.candidate_facts
    if service.unexplained_now:
        facts["Unexplained now"] = f"{service.checked_by} is down, and the diagram is up"
    if mission := service.without_repair:
        facts["MTTF without repair"] = format_hours(mission.mttf_hours)
        facts[f"Fails within {format_hours(mission.mission_hours)}"] = format_share(
            mission.failure_probability
        )
    if causes := service.common_causes:
        facts["If independent"] = format_prediction(service.unavailability_if_independent)
        facts["Common causes"] = "; ".join(f"{cause.text} {format_share(cause.share)}" for cause in causes)
    if isinstance(service, ServicePrediction):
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


def _print_cut_sets(service: Prediction) -> None:
    if service.cut_sets:
        print()
        rows = (
            (format_share(cut.share), format_duration(cut.unavailability * YEAR), " + ".join(cut.elements))
            for cut in service.cut_sets
        )
        print_table([">Share", ">A year", "Minimal cut set"], rows, "  ")
