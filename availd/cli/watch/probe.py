"""`availd probe`: asking a peer once."""

import dataclasses
from typing import Annotated

import typer

from availd.cli.options import ConfigFile, load
from availd.errors import InputError
from availd.formats.text import printable


def probe(
    config: ConfigFile, element: Annotated[str, typer.Argument(metavar="ELEMENT", help="The element to ask.")]
) -> None:
    """Probe an element once: what was sent, what came back, and the verdict. Exits with 1 unless up."""
    import asyncio

    from availd.config.advice.warnings import missing_secrets
    from collector.runtime.one_off import probe_once

    loaded = load(config)
    if not loaded.element(element).probe:
        raise InputError(f"{element!r} has no probe. Give it one, such as sip: {{uri: ...}}.")
    inventory = dataclasses.replace(loaded.inventory, targets={element: loaded.inventory.targets[element]})
    if missing := missing_secrets(inventory):
        raise InputError("\n".join(f"{config}: {problem}" for problem in missing))
    report = asyncio.run(probe_once(inventory, element))
    seen = report.observation
    for line in report.trace:
        print(line)
    reason = f" ({seen.reason})" if seen.reason else ""
    took = "" if seen.round_trip_seconds is None else f" after {seen.round_trip_seconds * 1000:.1f} ms"
    print("\n" + printable(f"{element} is {seen.state}{reason}{took}. {seen.detail}".strip()))
    if seen.warning:
        print(f"Warning: {seen.warning}")
    if seen.state != "up":
        raise typer.Exit(1)
