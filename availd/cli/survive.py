"""`availd survive`."""

from typing import Annotated, Any

import typer

from availd.cli.options import AsJson, ConfigFile, load
from availd.cli.output import print_json, print_table, warn
from availd.errors import InputError, blamed_on
from availd.text import counted, format_availability, parse_probability


def survive(
    config: ConfigFile,
    impact: Annotated[str, typer.Option(metavar="P", help="The chance of an impact, such as 50% or 0.5.")],
    as_json: AsJson = False,
) -> None:
    """The chance that each service, and each class of them, outlives an impact on a district."""
    with blamed_on("--impact"):
        probability = parse_probability(impact)
    loaded = load(config)
    if not loaded.services:
        raise InputError(f"{config}: has no services. Add one: services: {{NAME: {{model: ELEMENT}}}}")

    from availd.analysis.survive import survival

    answer = survival(loaded, probability)
    if spared := answer["elements_without_district"]:
        count = counted(len(spared), "element")
        warn(f"taken as never hit, for want of a district label: {count}, such as {spared[0]!r}.")
    if as_json:
        print_json(answer)
    else:
        _print_survival(answer)
    everything = (*answer["services"].values(), *answer["classes"].values())
    if errors := [figures["error"] for figures in everything if "error" in figures]:
        raise InputError("\n".join(errors))


def _print_survival(answer: dict[str, Any]) -> None:
    services = (
        (
            name,
            _chance(figures["survival"]),
            _chance(figures["route_product"]),
            "unknown" if "error" in figures else ", ".join(figures["lost_with_district"]) or "none",
        )
        for name, figures in answer["services"].items()
    )
    print_table(["Service", ">Survives", ">Route product", "Lost with district"], services)
    if answer["classes"]:
        print()
        classes = (
            (name, len(figures["services"]), _chance(figures["all"]), _chance(figures["any"]))
            for name, figures in answer["classes"].items()
        )
        print_table(["Class", ">Services", ">All survive", ">At least one"], classes)
    print("\nThe route product is the classical estimate. It is too high where routes share elements.")


def _chance(probability: float | None) -> str:
    return format_availability(None if probability is None else 1 - probability)
