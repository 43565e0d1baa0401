"""`availd run`, `availd reload`, `availd learn` and `availd demo`."""

import re
import socket
from collections.abc import Coroutine
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from availd.cli.options import ConfigFile, Storage, load
from availd.cli.output import warn
from availd.errors import InputError, blamed_on
from availd.formats.text import counted, listed

if TYPE_CHECKING:
    from availd.config.keys import Address


class Role(StrEnum):
    ALL = "all"
    COLLECTOR = "collector"
    ESTIMATOR = "estimator"


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


Listen = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="The HTTP address. Default: 127.0.0.1:19735.")
]
_SITES = "Many sites"
RELOAD_SECONDS = 600


def run(
    config: ConfigFile,
    listen: Listen = None,
    storage: Storage = None,
    web_config: Annotated[
        Path | None,
        typer.Option(
            "--web.config.file", metavar="FILE", help="TLS and basic authentication, in Prometheus's format."
        ),
    ] = None,
    writers: Annotated[
        list[str] | None,
        typer.Option(
            "--web.writer", metavar="USER", help="Let this user book windows and correct the record."
        ),
    ] = None,
    log_format: Annotated[LogFormat, typer.Option(help="JSON gives one object a line.")] = LogFormat.TEXT,
    log_level: Annotated[
        LogLevel, typer.Option(help="Outages are warnings; other changes are info.")
    ] = LogLevel.INFO,
    trust_clock: Annotated[
        bool, typer.Option("--trust-clock", help="Set aside what a wrong clock once recorded in the future.")
    ] = False,
    reload_socket: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="AVAILD_RELOAD_SOCKET", help="Listen here for `availd reload`."),
    ] = None,
    role: Annotated[
        Role, typer.Option(help="Only poll, or only compute.", rich_help_panel=_SITES)
    ] = Role.ALL,
    site: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take only what has this `site` label.", rich_help_panel=_SITES),
    ] = None,
    shard: Annotated[
        str | None,
        typer.Option(metavar="I/N", help="Take part I of N, counted from 1.", rich_help_panel=_SITES),
    ] = None,
    spool: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            envvar="AVAILD_SPOOL",
            help="Holds events while PostgreSQL is away. Default: beside CONFIG.",
            rich_help_panel=_SITES,
        ),
    ] = None,
) -> None:
    """Run the daemon. SIGHUP reloads the configuration, and SIGTERM stops it."""
    if role == Role.ALL and (site is not None or shard):
        raise InputError("--site and --shard go with --role collector or --role estimator.")
    part = re.fullmatch(r"(\d{1,4})/(\d{1,4})", shard or "1/1")
    if not part or not 1 <= int(part[1]) <= int(part[2]):
        raise InputError(f"--shard {shard}: write I/N with I from 1 to N, such as 1/2 and 2/2.")

    from availd.daemon import Daemon, Options
    from availd.process.scope import Scope

    options = Options(
        partial(load, config, storage),
        role.value,
        Scope(site, int(part[1]), int(part[2])),
        _address(listen),
        spool,
        trust_clock,
        web_config=web_config,
        writers=writers or (),
        reload_socket=reload_socket,
    )

    async def serve() -> None:
        await Daemon(options).run()

    _run_logged(serve(), log_level, log_format)


def reload(
    reload_socket: Annotated[
        Path, typer.Option(metavar="FILE", envvar="AVAILD_RELOAD_SOCKET", help="As given to `availd run`.")
    ],
) -> None:
    """Reload a running daemon, and say what changed. Fails, with the cause, if the daemon refuses."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(RELOAD_SECONDS)
            connection.connect(str(reload_socket))
            with connection.makefile(encoding="utf-8") as reply:
                outcome, _, text = reply.read().partition("\n")
    except OSError as error:
        raise InputError(
            f"{reload_socket}: no daemon answers here: {error.strerror or error}. "
            "Start it with --reload-socket, and run this as its user."
        ) from None
    if outcome != "done":
        raise InputError(text or "The daemon stopped before it had reloaded.")
    print(text)


def learn(
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="Any share's. Not needed with --storage.")
    ] = None,
    storage: Storage = None,
    forget_absent: Annotated[
        bool, typer.Option("--forget-absent", help="First forget the shares that are not running.")
    ] = False,
) -> None:
    """Learn from the whole fleet, for estimators that each take a share. Run it every hour."""
    from availd.app import sharding

    loaded = load(config, storage)
    if forget_absent:
        forgotten, left = sharding.forget_absent(loaded)
        print(f"Forgot {'; '.join(map(str, forgotten)) or 'no share'}.")
        if not left:
            return
    fitted = sharding.learn(loaded)
    for scope in fitted.absent:
        warn(f"No estimator is running for {scope}.")
    for what, names in fitted.conflicts.items():
        warn(f"There are {what}: {listed([*map(repr, names)], 20)}.")
    print(
        f"Fitted the model for {counted(fitted.shares, 'share')} from {counted(fitted.events, 'event')} of "
        f"{counted(fitted.elements, 'element')}. Common causes: {', '.join(fitted.causes) or 'none'}."
    )


def demo(
    listen: Listen = None,
    duration: Annotated[
        str, typer.Option("--duration", metavar="DURATION", help="Stop after this long.")
    ] = "1h",
) -> None:
    """Run the daemon against a small IMS and SS7 network, simulated on loopback."""
    from availd.app.inputs import duration_seconds
    from availd.demo.play import play

    seconds = duration_seconds("duration", duration)
    _run_logged(play(_address(listen), seconds), LogLevel.INFO, LogFormat.TEXT)


def _address(listen: str | None) -> "Address | None":
    from availd.config.keys import parse_address

    with blamed_on("--listen"):
        return parse_address(listen) if listen else None


def _run_logged(main: Coroutine[Any, Any, None], level: LogLevel, form: LogFormat) -> None:
    import uvloop

    from availd.runtime.logs import logging_to_stderr

    with logging_to_stderr(level, as_json=form == LogFormat.JSON):
        uvloop.run(main)
