"""`availd survive`."""

from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, load
from availd.cli.output import print_json, print_table, warn
from availd.errors import InputError
from availd.formats.text import counted, format_availability

if TYPE_CHECKING:
    from availd.results.planning import Survivability


def survive(
    config: ConfigFile,
    impact: Annotated[str, typer.Option(metavar="P", help="The chance of an impact, such as 50% or 0.5.")],
    as_json: AsJson = False,
) -> None:
    """The chance that each service, and each class of them, outlives an impact on a district."""
    from availd.app import planning
    from availd.results.base import Refused

    result = planning.survive(load(config), impact)
    if spared := result.elements_without_district:
        count = counted(len(spared), "element")
        warn(f"taken as never hit, for want of a district label: {count}, such as {spared[0]!r}.")
    if as_json:
        print_json(result)
    else:
        _print_survival(result)
    errors = [each.error for each in result.services.values() if isinstance(each, Refused)]
    errors += [each.error for each in result.classes.values() if each.error]
    if errors:
        raise InputError("\n".join(errors))


def _print_survival(result: "Survivability") -> None:
    from availd.results.base import Refused

    services = (
        (name, *["unknown"] * 4)
        if isinstance(each, Refused)
        else (
            name,
            _chance(each.survival),
            _chance(each.survival_of_one_impact),
            _chance(each.route_product),
            ", ".join(each.lost_with_district) or "none",
        )
        for name, each in result.services.items()
    )
    print_table(
        ["Service", ">Survives", ">If one element is hit", ">Route product", "Lost with district"], services
    )
    if result.classes:
        print()
        classes = (
            (name, len(figures.services), _chance(figures.all), _chance(figures.any))
            for name, figures in result.classes.items()
        )
        print_table(["Class", ">Services", ">All survive", ">At least one"], classes)
    print("\nThe route product is the classical estimate. It is too high where routes share elements.")


def _chance(probability: float | None) -> str:
    return format_availability(None if probability is None else 1 - probability)
