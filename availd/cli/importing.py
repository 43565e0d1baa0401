"""`availd import`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from availd.cli.options import (
    AllElements,
    AsJson,
    ConfigFile,
    DateOrder,
    Encoding,
    From,
    Storage,
    Timezone,
    load,
    moment,
)
from availd.cli.output import print_entries, print_json, warn
from availd.cli.progress import progress_bar
from availd.errors import InputError, blamed_on, suggestion
from availd.text import counted, format_hours, format_time, listed, printable

if TYPE_CHECKING:
    from availd.config.model import Config
    from availd.imports.files import EventFile


def _prometheus_option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="From Prometheus")


def import_history(
    config: ConfigFile,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A CSV or .xlsx file of changes or of outages.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what it would add, and add nothing.")
    ] = False,
    start: From = None,
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="The period's end. Default: the file's last time, or now."),
    ] = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    all_elements: AllElements = False,
    storage: Storage = None,
    as_json: AsJson = False,
    prometheus: Annotated[
        str | None, _prometheus_option("URL", "Read from this server. Needs --from.")
    ] = None,
    query: Annotated[str, _prometheus_option("PROMQL", "1 while up, 0 while down.")] = "probe_success",
    label: Annotated[str, _prometheus_option("NAME", "The label that names the element.")] = "instance",
    step: Annotated[str, _prometheus_option("DURATION", "How often to evaluate a computed query.")] = "15s",
    token_file: Annotated[Path | None, _prometheus_option("FILE", "Holds a bearer token.")] = None,
) -> None:
    """Add history from a file or from Prometheus. What availd observed itself is never overwritten."""
    from availd.analysis.importing import plan_import
    from availd.imports.files import read_events
    from availd.store.mirror import Mirror
    from availd.store.store import create_store, find_store

    if bool(file) == bool(prometheus):
        raise InputError("Give either a FILE or --prometheus URL.")
    loaded = load(config, storage)
    first, last = moment("--from", start, timezone), moment("--to", end, timezone)
    if first is not None and last is not None and first >= last:
        raise InputError("--from must be before --to.")
    if prometheus:
        source, events = _from_prometheus(prometheus, token_file, query, label, step, first, last)
    else:
        assert file
        with progress_bar("Reading"):
            source, events = (
                file.name,
                read_events(
                    file,
                    start=first,
                    end=last,
                    timezone=timezone,
                    date_order=date_order,
                    encoding=encoding,
                    configured=[*loaded.elements, *loaded.renames()],
                    also_watched=loaded.elements if all_elements else (),
                ),
            )
    for note in events.notes:
        warn(note)

    mirror, now = Mirror(), time.time()
    with progress_bar("Comparing with the log"), find_store(loaded.storage) as store:
        if store:
            mirror.read(store, now)
        addition = plan_import(loaded, events, mirror, now)
    answer = {"source": source, "dry_run": dry_run, **addition.summary}
    if answer["events_added"] and not dry_run:
        assert loaded.storage
        with (
            create_store(loaded.storage) as store,
            progress_bar("Writing", answer["events_added"]) as advance,
        ):
            store.add_import(source, addition.rows(), advance)
    _warn_of_strangers(answer["not_configured"], loaded)
    _warn_of_unwatched(addition.record.names, loaded)
    if as_json:
        print_json(answer)
    else:
        _print(answer)


def _from_prometheus(
    url: str,
    token_file: Path | None,
    query: str,
    label: str,
    step: str,
    start: float | None,
    end: float | None,
) -> tuple[str, "EventFile"]:
    from availd.imports.prometheus import Server, read_prometheus
    from collector.settings import parse_positive_duration

    if start is None:
        raise InputError("--prometheus needs --from, such as --from 90d or --from 2026-01-01.")
    end = time.time() if end is None else min(end, time.time())
    with blamed_on("--step"):
        seconds = parse_positive_duration(step)
    try:
        token = token_file.read_text(errors="replace").strip() if token_file else None
    except OSError as error:
        raise InputError(f"--token-file {token_file}: cannot be read: {error.strerror}.") from None
    server = Server(url, token)
    with progress_bar("Reading", end - start) as advance:
        return server.name, read_prometheus(server, query, label, start, end, seconds, advance)


def _warn_of_strangers(names: list[str], config: "Config") -> None:
    if names:
        warn(
            f"Not in {config.path}: {listed([*map(repr, names)])}.{suggestion(names[0], config.elements)} "
            "Such history is kept, and counts once an element has that name or lists it under previous_names."
        )


def _warn_of_unwatched(names: Sequence[str], config: "Config") -> None:
    elements = filter(None, map(config.elements.get, names))
    if unwatched := [repr(element.name) for element in elements if not (element.probe or element.assume_up)]:
        warn(
            f"No probe watches {listed(unwatched)}. Such an element is unknown once its history ends, and so "
            "is a service that needs it. Give it `assume_up: true` to have it taken as up."
        )


def imports(
    config: ConfigFile,
    withdraw: Annotated[int | None, typer.Option(metavar="NUMBER", help="Stop counting this one.")] = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """List the imports, or withdraw one. Its events stay in the store."""
    from availd.store.store import find_store

    runs = []
    with find_store(load(config, storage).storage) as store:
        if store:
            if withdraw is not None:
                store.withdraw_import(withdraw)
            with store.view() as view:
                runs = [run for run in view.runs if run.kind == "import"]
        elif withdraw is not None:
            raise InputError("There is no store yet, and so nothing to withdraw.")
    rows = [
        {
            "number": number,
            "source": run.source,
            "events": run.next_sequence,
            "entered": format_time(run.started_ms // 1000),
            "withdrawn": None if run.superseded_ms is None else format_time(run.superseded_ms // 1000),
        }
        for number, run in enumerate(runs, 1)
    ]
    print_entries("imports", rows, as_json)


def _print(answer: dict[str, Any]) -> None:
    print(
        f"{printable(answer['source'])}: {counted(answer['elements'], 'element')} and "
        f"{counted(answer['outages'], 'outage')}, from {answer['from']} to {answer['to']}."
    )
    if hours := answer["observed_hours"]:
        print(f"availd observed {format_hours(hours)} of this itself, and that record stands.")
    if hours := answer["replaced_hours"]:
        print(f"It differs from an earlier import for {format_hours(hours)}, and overrides it.")
    if not answer["events_added"]:
        print("Nothing to add: the log is unchanged.")
        return
    print(
        f"{'Would add' if answer['dry_run'] else 'Added'} {counted(answer['events_added'], 'event')} for "
        f"{counted(answer['elements_changed'], 'element')}: "
        f"{format_hours(answer['new_hours'])} of new history, summed over the elements."
    )
