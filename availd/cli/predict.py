"""`availd predict`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from availd.cli.options import AsJson, ConfigFile, History, load
from availd.cli.output import print_json, print_table
from availd.errors import InputError, blamed_on
from availd.text import (
    HOUR,
    YEAR,
    complement,
    format_availability,
    format_duration,
    format_hours,
    format_share,
    listed,
    printable,
)


def predict(
    history: History,
    config: ConfigFile,
    service: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this service.")] = None,
    down: Annotated[
        list[str] | None,
        typer.Option(metavar="ELEMENT", help="What if it were down now? Moves the forecast."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME.mttr=1h", help="What if an element or type had this figure?"),
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="BEFORE", help="Show this configuration beside CONFIG, as before.")
    ] = None,
    mission: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Add the chance of failing in this time, unrepaired."),
    ] = None,
    cut_sets: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=10_000, help="List the N minimal cut sets that matter most."),
    ] = 0,
    samples: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=1_000_000, help="Draws for the interval. 0: none.")
    ] = None,
    fail_below_target: Annotated[
        bool, typer.Option("--fail-below-target", help="Exit with 1 if a prediction misses its target.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Each service's predicted availability, and what it depends on."""
    from availd.analysis.source import WhatIf, parse_what_if
    from collector.settings import parse_positive_duration

    loaded = history.config(config)
    if not loaded.services:
        raise InputError(
            f"{config}: has no services to predict. Add one: services: {{NAME: {{model: ELEMENT}}}}"
        )
    what_if = parse_what_if(loaded, down or (), settings or ())
    with blamed_on("--mission"):
        mission_hours = parse_positive_duration(mission) / HOUR if mission else None

    from availd.analysis.predict import Question, predictions

    question = Question(what_if, samples, mission_hours, cut_sets)
    answer = predictions(history.analyse(loaded), question, service or ())
    if compare:
        # Both are judged on the same history, so that only the change of configuration shows.
        earlier = dataclasses.replace(load(compare), storage=loaded.storage)
        before = predictions(history.analyse(earlier), Question(WhatIf(), samples, mission_hours))["services"]
        answer["before"] = {
            name: figures for name, figures in before.items() if not service or name in service
        }
    if as_json:
        print_json(answer)
    elif "before" in answer:
        _print_comparison(answer)
    else:
        _print_predictions(answer)

    if errors := [figures["error"] for figures in answer["services"].values() if "error" in figures]:
        raise InputError("\n".join(errors))
    missed = [name for name, figures in answer["services"].items() if not figures["meets_target"]]
    if fail_below_target and missed:
        print(f"Below target: {listed(missed)}", file=sys.stderr)
        raise typer.Exit(1)


def _print_predictions(answer: dict[str, Any]) -> None:
    rows = []
    for name, figures in answer["services"].items():
        facts = _facts(answer, figures)
        rows.append(
            [name, *(facts[key] for key in ("Now", "Predicted", "Target", "Downtime a year", "Verdict"))]
        )
    print_table(["Service", "Now", ">Predicted", ">Target", ">Downtime a year", ""], rows)
    for name, figures in answer["services"].items():
        if "error" not in figures:
            print(f"\n{printable(name)}")
            print_table(["", ""], list(_facts(answer, figures).items())[5:], "  ")
            _print_cut_sets(figures)


def _print_comparison(answer: dict[str, Any]) -> None:
    for number, name in enumerate(answer["services"] | answer["before"]):
        sides = [answer[side].get(name) for side in ("before", "services")]
        before, after = (_facts(answer, side) if side else {"Now": "no such service"} for side in sides)
        print("\n" * bool(number), end="")
        rows = ((f"  {key}", before.get(key, "-"), after.get(key, "-")) for key in after | before)
        print_table([name.lstrip(">"), "Before", "After"], rows)
        _print_cut_sets(sides[1] or {})


def _facts(answer: dict[str, Any], figures: dict[str, Any]) -> dict[str, str]:
    facts = {
        "Now": figures["state"],
        "Predicted": format_availability(figures["unavailability"]),
        "Target": format_availability(complement(figures["target"])),
        "Downtime a year": format_duration(figures["downtime_seconds_per_year"]),
        "Verdict": {True: "meets target", False: "BELOW TARGET", None: "too large"}[figures["meets_target"]],
    }
    if "error" in figures:
        return facts
    if interval := figures["unavailability_interval"]:
        span = " to ".join(format_duration(bound * YEAR) for bound in interval)
        facts[f"{format_share(answer['confidence'])} interval"] = f"{span} a year"
        facts["Chance below target"] = format_share(figures["probability_below_target"])
    facts[f"Next {format_hours(answer['horizon_hours'])}"] = format_availability(
        figures["forecast_unavailability"]
    )
    facts["MTBF, MTTR"] = f"{format_hours(figures['mtbf_hours'])}, {format_hours(figures['mttr_hours'])}"
    if mission := figures.get("without_repair"):
        facts["MTTF without repair"] = format_hours(mission["mttf_hours"])
        facts[f"Fails within {format_hours(mission['mission_hours'])}"] = format_share(
            mission["failure_probability"]
        )
    shares = sorted(
        ((each["criticality"], name) for name, each in figures["importance"].items()),
        key=lambda each: -each[0],
    )
    facts["Most critical"] = ", ".join(f"{name} {format_share(share)}" for share, name in shares[:3])
    facts["Single points of failure"] = listed(figures["single_points_of_failure"]) or "none"
    for label, key in (
        ("Down now", "elements_down"),
        ("Unprotected now", "unprotected"),
        ("Unknown now", "elements_unknown"),
        ("Assumed up", "elements_assumed_up"),
    ):
        if figures[key]:
            facts[label] = listed(figures[key])
    evidence, assumed = format_share(figures["evidence_share"]), format_share(figures["assumed_share"])
    facts["Rests on"] = f"{evidence} history, {assumed} assumed figures"
    return facts


def _print_cut_sets(figures: dict[str, Any]) -> None:
    if cuts := figures.get("cut_sets"):
        print()
        rows = (
            (
                format_share(cut["share"]),
                format_duration(cut["unavailability"] * YEAR),
                " + ".join(cut["elements"]),
            )
            for cut in cuts
        )
        print_table([">Share", ">A year", "Minimal cut set"], rows, "  ")
