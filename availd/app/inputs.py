"""What a query is about: a configuration, a source of history, and a period."""

import dataclasses
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from availd.app.feedback import SILENT, Feedback
from availd.config.load import load_config
from availd.config.model import Config
from availd.errors import InputError, blamed_on, parameter
from availd.formats.location import absolute_location, checked_location, is_url
from availd.formats.text import HOUR, counted, format_time, listed
from availd.formats.times import parse_time, parse_zone
from availd.imports.hints import Hints
from collector.settings import SecretText, parse_positive_duration

if TYPE_CHECKING:
    from availd.analysis.analysis import Analysis
    from availd.analysis.diagrams import Models
    from availd.imports.files import EventFile
    from availd.sharding.reader import ShardReader


def configuration(file: Path | None, storage: str | None = None) -> Config:
    """With no file, the built-in settings. `storage` replaces the configured store."""
    config = load_config(file) if file else Config()
    if not storage:
        return config
    with blamed_on(parameter("storage")):
        location = absolute_location(checked_location(SecretText(storage)), Path())
    return dataclasses.replace(config, storage=location)


def duration_seconds(name: str, text: str) -> float:
    with blamed_on(parameter(name)):
        return parse_positive_duration(text)


def duration_hours(name: str, text: str) -> float:
    return duration_seconds(name, text) / HOUR


@dataclass(frozen=True)
class Period:
    """In seconds since the epoch. An end that is None is left to the history."""

    start: float | None = None
    end: float | None = None
    zone: tzinfo = UTC
    now: float = field(default_factory=time.time)
    zone_given: bool = False

    @classmethod
    def parse(
        cls,
        start: datetime | str | None = None,
        end: datetime | str | None = None,
        timezone: str | None = None,
        now: float | None = None,
    ) -> "Period":
        with blamed_on(parameter("timezone")):
            zone = parse_zone(timezone) if timezone else UTC
        period = cls(zone=zone, now=time.time() if now is None else now, zone_given=bool(timezone))
        first = None if start is None else period.time("from", start)
        last = None if end is None else period.time("to", end)
        if first is not None and last is not None and first > last:
            raise InputError(
                f"{parameter('from')} {format_time(first)} is after {parameter('to')} {format_time(last)}."
            )
        return period.between(first, last)

    def time(self, name: str, text: datetime | str) -> float:
        """The time that a parameter gives, in this period's zone."""
        with blamed_on(parameter(name)):
            return parse_time(text, self.zone, now=self.now)

    def between(self, start: float | None, end: float | None) -> "Period":
        return dataclasses.replace(self, start=start, end=end)


@dataclass(frozen=True)
class FileSource:
    """An event file, and how to read it."""

    path: Path
    date_order: str | None = None
    encoding: str | None = None
    all_elements: bool = False
    """Configured elements that the file does not name never failed."""
    hints: Hints = field(default_factory=Hints)

    def read(self, config: Config, period: Period) -> "EventFile":
        from availd.imports.files import read_events

        file = read_events(
            self.path,
            start=period.start,
            end=period.end,
            zone=period.zone,
            date_order=self.date_order,
            encoding=self.encoding,
            configured=config.elements,
            renames=config.renames(),
            also_watched=config.elements if self.all_elements else (),
            hints=self.hints,
            now=period.now,
        )
        if file.lists_outages:
            file.notes.extend(self._few_units(config, file.names))
        return file

    def _few_units(self, config: Config, names: list[str]) -> Iterator[str]:
        """The units of a type share their evidence, and a list of outages names only those that failed."""
        units = Counter(element.type for element in config.elements.values() if element.type)
        named = Counter(config.elements[name].type for name in names if name in config.elements)
        few = [kind for kind, count in units.items() if 0 < named[kind] <= 0.8 * count]
        if few:
            counts = listed([f"{named[kind]:,} of the {units[kind]:,} of type {kind!r}" for kind in few])
            worst = max(units[kind] / named[kind] for kind in few)
            yield (
                f"{self.path}: names only {counts}. The rest get no history, "
                f"so such a type can seem to fail up "
                f"to {worst:.3g} times as often as it does. If they never failed, "
                f"add {parameter('all_elements')}."
            )


@dataclass(frozen=True)
class Inputs:
    config: Config
    period: Period = field(default_factory=Period)
    source: "FileSource | Analysis | None" = None
    """None: the configuration's store. The daemon gives the analysis of its last refresh."""
    feedback: Feedback = SILENT

    def at_present(self) -> "Inputs":
        """All the history up to now, for an action whose period says what to act on."""
        return dataclasses.replace(self, period=self.period.between(None, None))

    def models(self) -> "Models":
        """The compiled diagrams, for what needs no history."""
        from availd.analysis.analysis import Analysis
        from availd.analysis.diagrams import Models

        return self.source.models if isinstance(self.source, Analysis) else Models(self.config)

    def analyse(self) -> "Analysis":
        from availd.analysis.analysis import Analysis
        from availd.analysis.evidence import from_mirror
        from availd.app.log import read_log

        start, end = self.period.start, self.period.end
        if isinstance(self.source, FileSource):
            return self._analyse_file(self.source)
        if not self.source:
            now = time.time()
            if reader := self._shard_reader(now):
                return Analysis(from_mirror(self.config, reader.mirror, now, start, end, reader.stored_model))
            return Analysis(from_mirror(self.config, read_log(self.config, now), now, start, end))
        if start is None and end is None:
            return self.source
        return Analysis(self.source.evidence.during(start, end), self.source.models)

    def _shard_reader(self, now: float) -> "ShardReader | None":
        storage = self.config.storage
        # With no configuration, a command is about the whole store.
        if not self.config.elements or not storage or storage.problem or not is_url(storage.reveal()):
            return None
        from availd.sharding.reader import open_shard_reader

        reader = open_shard_reader(self.config, now)
        if reader and (status := reader.status(now)).teaching != "fresh":
            self.feedback.warn(
                f"What the whole fleet teaches is {status.teaching}, so predictions may be off. "
                "Run `availd learn`."
            )
        elif reader and status.untaught_elements:
            count = counted(status.untaught_elements, "element")
            self.feedback.warn(
                f"What the whole fleet teaches leaves out {count}, new or changed since `availd learn`."
            )
        return reader

    def _analyse_file(self, source: FileSource) -> "Analysis":
        from availd.analysis.analysis import Analysis
        from availd.analysis.evidence import from_file

        config = self.config
        file = source.read(config, self.period)
        for note in file.notes:
            self.feedback.warn(note)
        if config.path and (strangers := [repr(name) for name in file.names if name not in config.elements]):
            self.feedback.warn(
                f"{source.path}: names elements that are not in {config.path}: {listed(strangers)}."
            )
        return Analysis(from_file(config, file))
