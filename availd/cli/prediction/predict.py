"""`availd predict`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels, load
from availd.cli.output import print_json
from availd.errors import InputError
from availd.formats.text import listed


def predict(
    history: HistoryFlags,
    config: ConfigFile,
    service: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this service, in detail.")
    ] = None,
    labels: ServiceLabels = None,
    down: Annotated[
        list[str] | None,
        typer.Option(metavar="ELEMENT", help="What if it were down now? Moves the forecast."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME.mttr=1h", help="What if an element or type had this figure or label?"
        ),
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
    from availd.app import queries
    from availd.app.selection import chosen_services
    from availd.cli.prediction.predict_tables import MOST_IN_FULL, print_predictions, print_summary
    from availd.results.predictions import PartialPrediction

    inputs = history.inputs(config)
    if not inputs.config.services:
        raise InputError(
            f"{config}: has no services to predict. Add one: services: {{NAME: {{model: ELEMENT}}}}"
        )
    known = {name: each.labels for name, each in inputs.config.services.items()}
    wants_detail = as_json or service or mission or cut_sets or down or settings or compare
    summary = not wants_detail and len(chosen_services(known, (), labels or ())) > MOST_IN_FULL
    result = queries.predict(
        inputs,
        services=service or (),
        labels=labels or (),
        down=down or (),
        settings=settings or (),
        mission=mission,
        cut_sets=cut_sets,
        samples=samples,
        compare=load(compare) if compare else None,
        period_risks=not summary,  # A summary does not show them.
    )
    if as_json:
        print_json(result)
    elif summary:
        print_summary(result)
    else:
        print_predictions(result)
    partial = [each for each in result.services.values() if isinstance(each, PartialPrediction)]
    if errors := [each.error for each in partial if each.error]:
        raise InputError("\n".join(errors))
    missed = [name for name, each in result.services.items() if not each.meets_target]
    if fail_below_target and missed:
        for words, verdict in ("Below target", False), ("Not proven to meet its target", None):
            if names := [name for name in missed if result.services[name].meets_target is verdict]:
                print(f"{words}: {listed(names)}", file=sys.stderr)
        raise typer.Exit(1)
