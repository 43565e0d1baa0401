"""`availd netbox`: tables and a starting configuration from NetBox."""

import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from availd.cli.options import load
from availd.cli.output import warn
from availd.errors import InputError
from availd.formats.text import counted, listed, printable


def netbox(
    url: Annotated[str, typer.Argument(metavar="URL", help="Such as https://netbox.example.net.")],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the files.")],
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the API token. Default: $NETBOX_TOKEN.")
    ] = None,
    ca_file: Annotated[Path | None, typer.Option(metavar="FILE", help="The CA of its certificate.")] = None,
    site: Annotated[
        list[str] | None, typer.Option(metavar="SLUG", help="Only devices at this site. May be repeated.")
    ] = None,
    role: Annotated[
        list[str] | None, typer.Option(metavar="SLUG", help="Only devices with this role. May be repeated.")
    ] = None,
    tenant: Annotated[
        list[str] | None, typer.Option(metavar="SLUG", help="Only devices of this tenant. May be repeated.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option(metavar="SLUG", help="Only devices with this tag. May be repeated.")
    ] = None,
) -> None:
    """Write NetBox's devices, cables, circuits and power feeds as tables, with a starting configuration.

    Exits with 1 if the configuration in the folder does not load with the new tables.
    """
    from availd.netbox.client import Client
    from availd.netbox.files import CONFIG, write_plant
    from availd.netbox.plant import read_plant

    chosen = {"site": site, "role": role, "tenant": tenant, "tag": tag}
    with closing(Client(url, _token(token_file), ca_file)) as client:
        if client.exposes_token:
            warn("over http the token can be read on the way. Use https.")
        plant = read_plant(client, [(key, slug) for key, slugs in chosen.items() for slug in slugs or ()])
    if not plant.devices:
        raise InputError("NetBox shows no device in service. Check the filters, and what the token may view.")
    is_new = write_plant(plant, folder)
    print(
        f"Wrote {counted(len(plant.devices), 'device')}, {counted(len(plant.links), 'link')} and the "
        f"power of {counted(len(plant.supplies), 'device')} to {printable(str(folder))}."
    )
    if unpolled := [each.name for each in plant.devices if not each.address]:
        warn(f"not polled, for want of a primary address: {listed(unpolled)}.")
    for what, count in plant.left_out.items():
        warn(f"left out {what}: {count:,}.")
    try:
        load(folder / CONFIG)
    except InputError as error:
        for line in ["the configuration does not load with these tables:", *str(error).splitlines()]:
            warn(line)
        raise typer.Exit(1) from None
    next_step = "Give its types their figures, and add services." if is_new else "It was kept as it is."
    print(f"The configuration is {printable(str(folder / CONFIG))}. {next_step}")


def _token(file: Path | None) -> str:
    """NetBox's API token. No flag takes the token itself, since other users can see a command's arguments."""
    if file is None:
        return os.environ.get("NETBOX_TOKEN", "")
    try:
        return file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        # The file is not named, in case the token was typed in its place.
        raise InputError(f"--token-file: the file cannot be read: {error.strerror}.") from None
