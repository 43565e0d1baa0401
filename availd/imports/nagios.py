"""A log of Nagios, Naemon or Icinga 1, as a table of changes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from availd.errors import InputError
from availd.spreadsheets.cells import Rows, TableReading

_LINE = re.compile(r"\[([^\]\n]{8,40})\] (.*)")
_EVENT = re.compile(r"(?:(?:CURRENT|INITIAL) (HOST|SERVICE) STATE|(HOST|SERVICE)( DOWNTIME)? ALERT): (.*)")
_ANY_EVENT = re.compile(rf"^\[[^\]\n]{{8,40}}\] {_EVENT.pattern}", re.MULTILINE)
_STOP = re.compile(r"Caught SIG\w+, shutting down|Successfully shutdown|Bailing out|\w+_SHUTDOWN event")
_RELOAD = re.compile(r"Caught SIG\w+, restarting|\w+_RESTART event")
_START = re.compile(r"[\w .+-]{1,60} starting\.\.\. \(PID=")
_FAILED = ("DOWN", "CRITICAL")


class _Line(NamedTuple):
    number: int
    time: str
    text: str

    def row(self, host: str, service: str, *cells: str) -> tuple[int, list[str]]:
        return self.number, [self.time, host, service, *cells]


def is_nagios_log(text: str) -> bool:
    return text.lstrip()[:1] == "[" and bool(_ANY_EVENT.search(text))


def nagios_reading(path: Path, text: str) -> TableReading:
    lines = [
        _Line(number, found[1], found[2])
        for number, line in enumerate(text.splitlines(), 1)
        if (found := _LINE.match(line))
    ]
    if all(line.time.isdigit() for line in lines):
        lines.sort(key=lambda line: int(line.time))  # archives are joined in any order
    return TableReading(_rows(path, lines), other_times=(lines[0].time, lines[-1].time))


def _rows(path: Path, lines: list[_Line]) -> Rows:
    """Yields the changes. Every state is unknown while Nagios is stopped, and it keeps them for its start."""
    yield 1, ["time", "host", "service", "state", "state type", "output"]
    checks = _Checks(path)
    stop: _Line | None = None
    previous, reloading = lines[0], False
    for line in lines:
        event = _EVENT.match(line.text)
        if starts := not event and _START.match(line.text):
            # A start with no stop before it follows a crash, some time after the last line.
            stop, reloading = stop or (None if reloading else previous), False
        if stop and (event or starts):
            yield from checks.unknown(stop)
            yield from checks.retained(line)
            stop = None
        if event:
            yield from checks.change(line, event)
        elif _STOP.match(line.text):
            stop = stop or line
        elif _RELOAD.match(line.text):
            reloading = True
        previous = line
    if stop:
        yield from checks.unknown(stop)


class _Checks:
    """The hard state of each host and service, and which of them are in scheduled downtime.

    A host's own check has the service "". A check that fails in its own or its host's downtime is in
    maintenance.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._states: dict[str, dict[str, str]] = {}
        self._scheduled: set[tuple[str, str]] = set()

    def change(self, line: _Line, event: re.Match[str]) -> Rows:
        fields = event[4].split(";")
        if "HOST" in (event[1], event[2]):
            fields.insert(1, "")
        if len(fields) < 4 or not (event[3] or fields[3] in ("HARD", "SOFT")):
            raise InputError(f"{self._path}:{line.number}: this line is cut short. Remove it.")
        host, service, state, kind = fields[:4]
        states = self._states.setdefault(host, {})
        if event[3]:
            (self._scheduled.add if state == "STARTED" else self._scheduled.discard)((host, service))
            for each, held in states.items():
                if held in _FAILED and service in ("", each):
                    yield line.row(host, each, self._shown(host, each, held), "HARD", "")
            return
        if kind == "HARD" or state in ("UP", "OK"):  # a service's recovery can be soft
            states[service], kind = state, "HARD"
        yield line.row(host, service, self._shown(host, service, state), kind, ";".join(fields[5:]))

    def unknown(self, line: _Line) -> Rows:
        for host, service, _ in self._all():
            yield line.row(host, service, "unknown", "HARD", "Nagios was stopped")

    def retained(self, line: _Line) -> Rows:
        for host, service, state in self._all():
            yield line.row(host, service, self._shown(host, service, state), "HARD", "")

    def _all(self) -> Iterator[tuple[str, str, str]]:
        return ((host, *each) for host, states in self._states.items() for each in states.items())

    def _shown(self, host: str, service: str, state: str) -> str:
        is_scheduled = not self._scheduled.isdisjoint([(host, ""), (host, service)])
        return "maintenance" if state in _FAILED and is_scheduled else state
