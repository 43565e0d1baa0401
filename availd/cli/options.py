"""The arguments that several commands share."""

import functools
import getpass
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from availd.cli.output import TerminalFeedback, warn
from availd.errors import InputError, parameters_spelt
from availd.imports.hints import ROLES

if TYPE_CHECKING:
    from availd.app.inputs import Inputs
    from availd.config.model import Config
    from availd.imports.hints import Hints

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
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=HEADING", help=f"What a column of the file holds: {', '.join(ROLES)}."),
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="HEADING=VALUE", help="Only rows with this value, or with != only those without."),
]
States = Annotated[
    list[str] | None,
    typer.Option(metavar="VALUE=STATE", help="What a value in the file means: up, down, unknown or shut."),
]
AsElement = Annotated[
    str | None, typer.Option(metavar="NAME", help="Every row of the file is about this element.")
]
AllElements = Annotated[
    bool, typer.Option("--all-elements", help="Configured elements that the file does not name never failed.")
]
ServiceLabels = Annotated[
    list[str] | None,
    typer.Option("--label", metavar="NAME=VALUE", help="Only services with this label. May be repeated."),
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="The period's start: a date, a time, or 30d for ago."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The period's end. Default: now.")]
Types = Annotated[list[str] | None, typer.Option("--type", metavar="NAME", help="All elements of this type.")]
Labels = Annotated[
    list[str] | None, typer.Option("--label", metavar="NAME=VALUE", help="All elements with this label.")
]
Note = Annotated[str, typer.Option(metavar="TEXT", help="What happened, for whoever reads the report.")]
Author = Annotated[
    str | None,
    typer.Option(metavar="NAME", envvar="AVAILD_AUTHOR", help="Who makes this change. Default: your login."),
]


def author_or_user(author: str | None) -> str:
    """The author, or else the user.

    Under sudo that is the person, and not the account that owns the store.
    """
    try:
        return author or os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"uid {os.getuid()}"


def load(file: Path | None, storage: str | None = None) -> "Config":
    from availd.app.inputs import configuration

    config = configuration(file, storage)
    for note in config.notes:
        warn(note)
    return config


def file_hints(
    file: Path | None,
    column: list[str] | None,
    where: list[str] | None,
    state: list[str] | None,
    as_element: str | None,
) -> "Hints":
    """The hints for reading a file, from the values of --column, --where, --state and --as-element."""
    from availd.imports.hints import Hints

    if (column or where or state or as_element) and not file:
        raise InputError(
            "--column, --where, --state and --as-element apply to an event file, and none is given."
        )
    return Hints.parse(column or (), where or (), state or (), as_element)


class HistoryFlags:
    """The flags that choose the history. A command with a `history` parameter gets them all."""

    def __init__(
        self,
        events: Annotated[
            Path | None, typer.Option(metavar="FILE", help="Read this event file in place of the store.")
        ] = None,
        start: From = None,
        end: To = None,
        storage: Storage = None,
        timezone: Timezone = None,
        date_order: DateOrder = None,
        encoding: Encoding = None,
        all_elements: AllElements = False,
        column: Columns = None,
        where: Where = None,
        state: States = None,
        as_element: AsElement = None,
    ) -> None:
        from availd.app.inputs import FileSource, Period

        self.period = Period.parse(start, end, timezone)
        hints = file_hints(events, column, where, state, as_element)
        self.file = FileSource(events, date_order, encoding, all_elements, hints) if events else None
        self.storage = storage

    def inputs(self, file: Path | None) -> "Inputs":
        from availd.app.inputs import Inputs
        from availd.formats.location import is_url

        if not (file or self.file or self.storage):
            raise InputError("Give a configuration file, or --events FILE.")
        config = load(file, self.storage)
        if self.storage and not is_url(self.storage) and not Path(self.storage).expanduser().exists():
            warn(f"--storage {self.storage}: there is no such store, so there is no history.")
        return Inputs(config, self.period, self.file, TerminalFeedback())


def _flag(parameter: str) -> str:
    return "TIME" if parameter == "time" else "--" + parameter.replace("_", "-")


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """The function as typer must see it: with the flags of `HistoryFlags` in place of a `history` parameter.

    While it runs, errors name parameters as flags.
    """
    own = dict(inspect.signature(function).parameters)
    flags = dict(inspect.signature(HistoryFlags).parameters) if own.pop("history", None) else {}

    @functools.wraps(function)
    def command(**given: Any) -> None:
        with parameters_spelt(_flag):
            if flags:
                given["history"] = HistoryFlags(**{name: given.pop(name) for name in flags})
            function(**given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own.values(), *flags.values())]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command
