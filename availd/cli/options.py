"""The arguments that several commands share."""

import functools
import inspect
import time
from collections.abc import Callable
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from availd.cli.output import warn
from availd.errors import InputError, blamed_on
from availd.text import is_url, parse_time, parse_zone

if TYPE_CHECKING:
    from availd.analysis.figures import Analysis
    from availd.config.model import Config

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The configuration file.")]
OptionalConfigFile = Annotated[
    Path | None, typer.Argument(metavar="[CONFIG]", help="The configuration file. Not needed with --events.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Storage = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|URL", envvar="AVAILD_STORAGE", help="The store, in place of the configured one."
    ),
]
Timezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="For times with no zone, such as Europe/Berlin. Default: UTC."),
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="dmy|mdy", help="How to read a date such as 01/02/2026.")
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The file's encoding, such as cp1252.")]
AllElements = Annotated[
    bool, typer.Option("--all-elements", help="Configured elements that the file does not name never failed.")
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="The period's start: a date, a time, or 30d for ago."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The period's end. Default: now.")]


def load(file: Path | None, storage: str | None = None) -> "Config":
    import dataclasses

    from availd.config.load import load_config, storage_location
    from availd.config.model import Config
    from collector.settings import SecretText

    config = load_config(file) if file else Config()
    if storage:
        config = dataclasses.replace(config, storage=storage_location(SecretText(storage), Path()))
    return config


def moment(flag: str, text: str | None, timezone: str | None = None) -> float | None:
    """The time that a flag gives: ISO 8601, `now`, or a duration for that long ago."""
    from collector.settings import parse_duration

    with blamed_on("--timezone"):
        zone = parse_zone(timezone) if timezone else UTC
    if text is None:
        return None
    try:
        return max(0.0, time.time() - (0 if text == "now" else parse_duration(text.removesuffix("ago"))))
    except ValueError:
        with blamed_on(flag):
            return parse_time(text, zone)


class History:
    """The flags that choose the history. A command with a `history: History` parameter gets them all."""

    def __init__(
        self,
        events: Annotated[
            Path | None, typer.Option(metavar="FILE", help="Read this CSV or .xlsx in place of the store.")
        ] = None,
        start: From = None,
        end: To = None,
        storage: Storage = None,
        timezone: Timezone = None,
        date_order: DateOrder = None,
        encoding: Encoding = None,
        all_elements: AllElements = False,
    ) -> None:
        from availd.analysis.source import Source

        first, last = moment("--from", start, timezone), moment("--to", end, timezone)
        self.source: Source = Source(events, first, last, timezone, date_order, encoding, all_elements)
        self.storage = storage

    def config(self, file: Path | None) -> "Config":
        if not (file or self.source.events or self.storage):
            raise InputError("Give a configuration file, or --events FILE.")
        if self.storage and not is_url(self.storage) and not Path(self.storage).expanduser().exists():
            warn(f"--storage {self.storage}: there is no such store, so there is no history.")
        return load(file, self.storage)

    def analyse(self, config: "Config") -> "Analysis":
        from availd.analysis.figures import analyse

        analysis = analyse(config, self.source)
        for warning in analysis.evidence.warnings:
            warn(warning)
        return analysis


def with_history_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it: with the flags of `History` in place of its `history` parameter."""
    own = dict(inspect.signature(command).parameters)
    if not own.pop("history", None):
        return command
    flags = inspect.signature(History).parameters

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        command(history=History(**{name: given.pop(name) for name in flags}), **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own.values(), *flags.values())]
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded
