"""`availd plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels
from availd.cli.output import print_json
from availd.errors import InputError
from availd.formats.text import printable
from availd.process.files import write_files
from availd.process.native_output import native_output_dropped

if TYPE_CHECKING:
    from availd.results.planning import PortfolioPlan, UpgradePlan


def plan(
    history: HistoryFlags,
    config: ConfigFile,
    service: Annotated[
        str | None, typer.Argument(metavar="[SERVICE]", help="The service to improve. Default: all.")
    ] = None,
    labels: ServiceLabels = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="99.999%", help="The availability to reach. Default: each service's target."),
    ] = None,
    mttf: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The mean time to first failure to reach.")
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="COST",
            help="The most to spend. For one SERVICE: the most that its elements may cost in all.",
        ),
    ] = None,
    maximise: Annotated[
        str | None,
        typer.Option(metavar="FIGURE", help="What --budget is spent on: availability (the default) or mttf."),
    ] = None,
    per_element: Annotated[
        bool, typer.Option("--per-element", help="Let elements of one type take different options.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html", help="Also write the plan as a page."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """The cheapest upgrades that bring services to target, or the best within a budget."""
    from availd.app import planning
    from availd.cli.prediction.plan_tables import print_plan

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {output}: a plan is written as a page, so end the name in .html.")
    inputs = history.inputs(config)
    with native_output_dropped():
        result = planning.plan(
            inputs,
            service,
            labels=labels or (),
            target=target,
            mttf=mttf,
            budget=budget,
            maximise=maximise,
            per_element=per_element,
        )
    if as_json:
        print_json(result)
    else:
        print_plan(result)
    if output:
        _write_page(result, output)
        if not as_json:
            print(f"\nWrote {printable(str(output))}.")
    if not result.reached:
        raise typer.Exit(1)


def _write_page(result: "UpgradePlan | PortfolioPlan", file: Path) -> None:
    from availd.report.plan_html import plan_page

    try:
        write_files({file: plan_page(result).encode()})
    except OSError as error:
        raise InputError(f"--output {file}: cannot be written: {error.strerror}.") from None
