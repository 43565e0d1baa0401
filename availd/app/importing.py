"""Adding history to the store from a file or from Prometheus, and withdrawing it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from availd.app.feedback import SILENT, Feedback
from availd.app.inputs import FileSource, Period, duration_seconds
from availd.app.log import existing_store, read_log, writable_store
from availd.config.model import Config
from availd.errors import InputError, parameter, suggestion
from availd.formats.text import listed
from availd.results.entries import ImportEntry, Imports, ImportSummary
from availd.store.store import find_store

if TYPE_CHECKING:
    from availd.analysis.elements.importing import Addition
    from availd.imports.files import EventFile


@dataclass(frozen=True, repr=False)
class PrometheusSource:
    url: str
    """It may hold a password."""
    query: str
    label: str
    step: str
    token_file: Path | None = None


def import_history(
    config: Config,
    source: FileSource | PrometheusSource,
    period: Period,
    *,
    dry_run: bool = False,
    feedback: Feedback = SILENT,
) -> ImportSummary:
    """What availd observed itself is never overwritten, and a repeated import adds nothing."""
    from availd.analysis.elements.importing import plan_import

    if period.start is not None and period.start == period.end:
        raise InputError(f"{parameter('from')} must be before {parameter('to')}.")
    if isinstance(source, FileSource):
        with feedback.progress("Reading"):
            name, file = source.path.name, source.read(config, period)
    else:
        name, file = _read_prometheus(config, source, period, feedback)
    for note in file.notes:
        feedback.warn(note)
    now = time.time()
    with feedback.progress("Comparing with the log"):
        addition = plan_import(config, name, file, read_log(config, now), now, dry_run=dry_run)
    if (count := addition.summary.events_added) and not dry_run:
        with writable_store(config) as store, feedback.progress("Writing", count) as advance:
            store.add_import(name, addition.rows(), advance)
    _warn_of_unused_history(config, addition, feedback)
    return addition.summary


def _read_prometheus(
    config: Config, source: PrometheusSource, period: Period, feedback: Feedback
) -> tuple[str, "EventFile"]:
    from availd.imports.prometheus import Server, read_prometheus

    if (start := period.start) is None:
        raise InputError(f"{parameter('prometheus')} needs {parameter('from')}, such as 90d or 2026-01-01.")
    end = period.now if period.end is None else min(period.end, period.now)
    step = duration_seconds("step", source.step)
    try:
        token = source.token_file.read_text(errors="replace").strip() if source.token_file else None
    except OSError as error:
        place = f"{parameter('token_file')} {source.token_file}"
        raise InputError(f"{place}: cannot be read: {error.strerror}.") from None
    server = Server(source.url, token)
    with feedback.progress("Reading", end - start) as advance:
        file = read_prometheus(server, source.query, source.label, start, end, step, advance)
    return server.name, file.renamed(config.renames())


def _warn_of_unused_history(config: Config, addition: "Addition", feedback: Feedback) -> None:
    if names := addition.summary.not_configured:
        feedback.warn(
            f"Not in {config.path}: {listed([*map(repr, names)])}.{suggestion(names[0], config.elements)} "
            "Such history is kept, and counts once an element has that name or lists it under previous_names."
        )
    elements = filter(None, map(config.elements.get, addition.record.names))
    if unwatched := [repr(element.name) for element in elements if not (element.probe or element.assume_up)]:
        feedback.warn(
            f"No probe watches {listed(unwatched)}. Such an element is unknown once its history ends, and so "
            "is a service that needs it. Give it `assume_up: true` to have it taken as up."
        )


def imports(config: Config) -> Imports:
    with find_store(config.storage) as store:
        if not store:
            return Imports(imports=())
        with store.view() as view:
            runs = [run for run in view.runs if run.kind == "import"]
    entries = (
        ImportEntry(
            number=number,
            source=run.source,
            events=run.next_sequence,
            entered=run.started_ms // 1000,
            withdrawn=None if run.superseded_ms is None else run.superseded_ms // 1000,
        )
        for number, run in enumerate(runs, 1)
    )
    return Imports(imports=tuple(entries))


def withdraw_import(config: Config, number: int) -> None:
    """Its events stay in the store, and count no more."""
    with existing_store(config) as store:
        store.withdraw_import(number)
