"""`availd probe`: asking a peer once."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import ConfigFile, load
from availd.cli.output import warn
from availd.errors import InputError
from availd.formats.text import printable
from availd.process.files import write_files

if TYPE_CHECKING:
    from collector.probe import Inventory
    from collector.runtime.one_off import ProbeReport

_HEADING = """\
# What a device answered to `availd probe`. Addresses, host names, users and secrets have stand-ins.
# Other names and point codes are as the device gave them: read this before you share it.
"""


def probe(
    config: ConfigFile,
    element: Annotated[str, typer.Argument(metavar="ELEMENT", help="The element to ask.")],
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep an agent's replies here, without addresses and secrets."),
    ] = None,
) -> None:
    """Probe an element once: what was sent, what came back, and the verdict. Exits with 1 unless up."""
    import asyncio

    from availd.config.advice.warnings import missing_secrets
    from collector.recording import can_record
    from collector.runtime.one_off import probe_once

    loaded = load(config)
    if not loaded.element(element).probe:
        raise InputError(f"{element!r} has no probe. Give it one, such as sip: {{uri: ...}}.")
    inventory = dataclasses.replace(loaded.inventory, targets={element: loaded.inventory.targets[element]})
    if record and not can_record(inventory.targets[element].probe, inventory):
        raise InputError(
            f"--record: {element!r} polls no agent. Name an `snmp` or a polled `device` element."
        )
    if record and record.exists() and record.samefile(config):
        raise InputError(f"--record {record}: this is the configuration. Name another file.")
    if missing := missing_secrets(inventory):
        raise InputError("\n".join(f"{config}: {problem}" for problem in missing))
    report = asyncio.run(probe_once(inventory, element))
    seen = report.observation
    for line in report.trace:
        print(line)
    reason = f" ({seen.reason})" if seen.reason else ""
    if seen.state == "down" and seen.loss < 1:
        reason += f", with a loss of {seen.loss:.0%}"
    took = "" if seen.round_trip_seconds is None else f" after {seen.round_trip_seconds * 1000:.1f} ms"
    print("\n" + printable(f"{element} is {seen.state}{reason}{took}. {seen.detail}".strip()))
    if seen.warning:
        print(f"Warning: {seen.warning}")
    if record:
        _write_recording(record, inventory, element, report)
    if seen.state != "up":
        raise typer.Exit(1)


def _write_recording(file: Path, inventory: "Inventory", element: str, report: "ProbeReport") -> None:
    import yaml

    from collector.recording import recording

    if not (report.replies.values or report.replies.outputs):
        warn(f"the agent gave no answer to keep, so {file} was not written.")
        return
    text = yaml.safe_dump(recording(inventory, element, report), sort_keys=False, width=2**30)
    try:
        write_files({file: (_HEADING + text).encode()})
    except OSError as error:
        raise InputError(f"--record {file}: cannot be written: {error.strerror}.") from None
    print(f"Wrote {printable(str(file))}. Read it before you share it.")
