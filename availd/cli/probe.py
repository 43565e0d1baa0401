"""`availd probe` and `availd discover`: asking a peer once."""

import dataclasses
from typing import Annotated

import typer

from availd.cli.options import ConfigFile, load
from availd.cli.output import warn
from availd.errors import InputError, suggestion
from availd.text import printable


def probe(
    config: ConfigFile, element: Annotated[str, typer.Argument(metavar="ELEMENT", help="The element to ask.")]
) -> None:
    """Probe an element once: what was sent, what came back, and the verdict. Exits with 1 unless up."""
    import asyncio

    from availd.config.advice import missing_secrets
    from collector.explain import probe_once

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


def discover(
    config: ConfigFile, agent: Annotated[str, typer.Argument(metavar="AGENT", help="An entry of `agents`.")]
) -> None:
    """Print elements for an agent's interfaces and SS7 links, ready to paste or include."""
    import asyncio
    import math

    import yaml

    from collector import discover as discovery

    loaded = load(config)
    if agent not in loaded.inventory.agents:
        hint = suggestion(agent, loaded.inventory.agents) or " Add it under `agents`."
        raise InputError(f"{config}: there is no agent {agent!r}.{hint}")
    try:
        found = asyncio.run(discovery.discover(loaded.inventory, agent))
    except discovery.DiscoveryError as error:
        raise InputError(str(error)) from None
    print("elements:")
    for name, keys in found.items():
        line = yaml.safe_dump(
            {name: keys}, default_flow_style=True, width=math.inf, sort_keys=False, allow_unicode=True
        )
        print(f"  {line.strip()[1:-1]}")
    if known := [name for name in found if name in loaded.elements]:
        warn(f"{config} already has {len(known)} of these, such as {known[0]!r}.")
