"""`availd check`, `availd expand` and `availd schema`."""

import json
import time
from typing import Annotated

import typer

from availd.cli.options import ConfigFile
from availd.cli.output import warn
from availd.formats.text import counted, printable


def check(
    config: ConfigFile,
    service: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="List each warning about this service.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if there is a warning.")] = False,
) -> None:
    """Validate a configuration, and warn of what would mislead. Sends nothing."""
    from availd.config.advice.warnings import advice, remarks
    from availd.config.load import load_config

    loaded = load_config(config)
    warnings = list(advice(loaded, [loaded.service(name).name for name in service or ()]))
    if loaded.maintenance and loaded.services:
        from availd.app.maintenance import configured_clashes
        from availd.results import work

        warnings += (
            f"maintenance: {text}" for text in work.warnings(configured_clashes(loaded, time.time()))
        )
    for warning in warnings:
        warn(warning)
    elements, services = counted(len(loaded.elements), "element"), counted(len(loaded.services), "service")
    print(f"{config} is valid: {elements}, {len(loaded.inventory.targets):,} polled, and {services}.")
    for remark in remarks(loaded):
        print(printable(remark))
    if strict and warnings:
        raise typer.Exit(1)


def expand(config: ConfigFile) -> None:
    """Print a configuration with its includes, tables and selections written out. Secrets are hidden."""
    from availd.config.load import load_document
    from availd.config.yaml.expanded import expanded_yaml

    loaded, document = load_document(config)
    for note in loaded.notes:
        warn(note)
    print(expanded_yaml(document), end="")


def schema() -> None:
    """Print the configuration's JSON Schema, for an editor."""
    from availd.config.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
