"""`availd discover`: what agents have, printed as configuration."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import ConfigFile, load
from availd.cli.output import warn
from availd.errors import InputError, suggestion
from availd.formats.text import counted

if TYPE_CHECKING:
    from collector.discover import Survey


def discover(
    config: ConfigFile,
    agents: Annotated[
        list[str] | None,
        typer.Argument(metavar="[AGENT]...", help="Entries of `agents`, or patterns: core-*. Default: all."),
    ] = None,
    in_use: Annotated[bool, typer.Option("--in-use", help="Only interfaces that are up now.")] = False,
    match: Annotated[
        str | None, typer.Option(metavar="REGEX", help="Only interfaces with this in their name or ifAlias.")
    ] = None,
    exclude: Annotated[
        str | None, typer.Option(metavar="REGEX", help="No interfaces with this in their name or ifAlias.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART,...",
            help="Of interfaces, ss7, routes, voice, power, fan, processor, ups, aggregates, neighbours.",
        ),
    ] = None,
    timeout: Annotated[str, typer.Option(metavar="DURATION", help="How long to wait for each reply.")] = "2s",
) -> None:
    """Print agents' interfaces, hardware, SS7 route sets, trunks and neighbours, ready to paste or include.

    Exits with 1 if only some of the agents could be read.
    """
    import asyncio

    from availd.errors import blamed_on
    from collector.discover import Filters, survey
    from collector.settings import parse_positive_duration

    filters = Filters(_parts(only), in_use, _pattern("--match", match), _pattern("--exclude", exclude))
    with blamed_on("--timeout"):
        seconds = parse_positive_duration(timeout)
    loaded = load(config)
    chosen = _chosen(str(config), list(loaded.inventory.agents), agents or [])
    result = asyncio.run(survey(loaded.inventory, chosen, filters, seconds))
    if not result.found:
        raise InputError("\n".join(map(str, result.failures)))
    # The files that were printed for single agents can be included side by side.
    print("\n".join(_yaml_lines(result, f"{chosen[0]}/lldp" if len(chosen) == 1 else "lldp")))
    for each in result.found:
        for note in each.notes:
            warn(f"{each.agent}: {note}.")
    for one, other in result.route_sets.pairs:
        warn(
            f"{one} and {other} are taken for a mated pair: a destination counts as up if either reaches it."
        )
    if idle := sum(each.idle_ports for each in result.found):
        warn(f"this includes {counted(idle, 'interface')} not up now. --in-use leaves those out.")
    if known := [name for each in result.found for name in each.elements if name in loaded.elements]:
        warn(f"{config} already has {len(known)} of these, such as {known[0]!r}.")
    for failure in result.failures:
        warn(" ".join(str(failure).split()))
    if result.failures:
        raise typer.Exit(1)


def _parts(only: list[str] | None) -> frozenset[str]:
    from collector.discover.findings import PARTS

    parts = [part.strip().lower() for given in only or PARTS for part in given.split(",")]
    for part in parts:
        if part not in PARTS:
            hint = suggestion(part, PARTS) or f" Choose from {', '.join(PARTS)}."
            raise InputError(f"--only: there is no part {part!r}.{hint}")
    return frozenset(parts)


def _pattern(flag: str, text: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(text, re.IGNORECASE) if text else None
    except re.error as error:
        raise InputError(f"{flag}: {text!r} is not a regular expression: {error}.") from None


def _chosen(config: str, known: list[str], asked: list[str]) -> list[str]:
    from fnmatch import fnmatchcase

    if not (known or asked):
        raise InputError(f"{config}: there are no agents. Add one under `agents`.")
    chosen = []
    for word in asked:
        if not (names := [word] if word in known else [name for name in known if fnmatchcase(name, word)]):
            hint = suggestion(word, known) or " Add it under `agents`."
            raise InputError(f"{config}: there is no agent {word!r}.{hint}")
        chosen += names
    return list(dict.fromkeys(chosen or known))


def _yaml_lines(result: "Survey", topology: str) -> Iterator[str]:
    """The entries as YAML, one to a line, so that unwanted ones are easy to delete."""
    import yaml

    def flow(value: object) -> str:
        listed = yaml.safe_dump(
            [value], default_flow_style=True, width=2**30, sort_keys=False, allow_unicode=True
        )
        return listed.strip()[1:-1]

    found, routed = result.found, result.route_sets
    aggregates = {name: {"parallel": members} for each in found for name, members in each.aggregates.items()}
    sections: dict[str, Mapping[str, object]] = {
        "elements": {name: keys for each in found for name, keys in each.elements.items()},
        "blocks": {**aggregates, **routed.blocks},
        "services": routed.services,
    }
    for section, entries in sections.items():
        if entries:
            yield f"{section}:"
            yield from (f"  {flow(name)}: {flow(keys)}" for name, keys in entries.items())
    if result.topology.links:
        yield from ("topologies:", f"  {flow(topology)}:", "    links:")
        yield from (f"      - {flow(list(link))}" for link in result.topology.links)
        yield "    nodes:"
        yield from (f"      {flow(node)}: {flow(node)}" for node in result.topology.nodes)
