"""Polls a device's objects by commands. Each distinct command is run and matched once a poll."""

import contextlib
import time
from collections.abc import Mapping, Sequence

from collector.devices.agents import choices
from collector.devices.index_keys import placeholders
from collector.devices.profile import ANY, Profile, ProfileObject, ShutWhen
from collector.net.agent_failures import Failure, resolve
from collector.net.faults import printable
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.probes.device.replies import Rows, is_understood, read_rows, read_shut
from collector.probes.device.settings import PASSING_NAME, DeviceSettings
from collector.probes.device.terminals import terminal_for

_BEST_FIRST = [State.UP, State.UNKNOWN, State.DOWN, State.SHUT]
"""Of several rows for one element, such as the servers of a point code, one that works is enough."""


def command_for(kind: ProfileObject, keys: Mapping[str, str]) -> str:
    """An object's command, with its keys filled in, and any body after a space. Only numbers go into it."""
    command = str(kind.command)
    command = command.format_map({key: int(keys[key]) for key in placeholders(command)})
    return f"{command} {kind.body}" if kind.body else command


def sample_command(profile: Profile) -> str:
    """A command of the profile's that shows whether the agent still answers."""
    kind = next(iter(profile.objects.values()))
    return command_for(kind, dict.fromkeys(kind.index, "1") | kind.defaults)


class _Element:
    def __init__(self, kind: ProfileObject, keys: Mapping[str, str]) -> None:
        self.kind, self.keys, self.command = kind, keys, command_for(kind, keys)
        self._row = tuple(keys[key] for key in kind.reply_keys())
        self._open = [keys[key] == kind.defaults.get(key) == ANY for key in kind.reply_keys()]
        """For each key of the row, whether any value fits it."""
        self._warning = f"It has {PASSING_NAME}" if kind.is_dynamic(keys) else ""

    def _given(self, row: tuple[str, ...]) -> list[str]:
        return [value for value, is_open in zip(row, self._open, strict=True) if not is_open]

    def _states(self, rows: Rows) -> list[str]:
        if not any(self._open):
            return rows.get(self._row, [])
        wanted = self._given(self._row)
        return [state for row, states in rows.items() if self._given(row) == wanted for state in states]

    def _can_match(self, rows: Rows) -> bool:
        """False if the device writes its point codes in another format, such as 0.23.1 for our 185."""
        return not rows or all(
            any(row[at].count(".") == self._row[at].count(".") for row in rows)
            for at, key in enumerate(self.kind.reply_keys())
            if self.kind.index[key] == "point_code"
        )

    def judge(self, rows: Rows, output: Sequence[str]) -> Observation:
        if states := self._states(rows):
            best = min(states, key=lambda state: _BEST_FIRST.index(self.kind.meaning(state)[0]))
            detail = f"the state is {printable(best[:80])}"
            return Observation(*self.kind.meaning(best), detail, warning=self._warning)
        if self._warning:
            detail = f"it is gone, as it had {PASSING_NAME}"
        elif rows:
            name, *names = (printable(" ".join(self._given(row))) for row in [self._row, *rows][:200])
            detail = f"`{self.command}` lists no {name!r}: {choices(name, names)}"
        else:
            detail = f"`{self.command}` lists nothing: it says {' '.join(' '.join(output).split())[:200]!r}"
        if self.kind.missing == "down" and is_understood(self.kind, output, rows) and self._can_match(rows):
            return Observation(State.DOWN, "no_row", detail)
        return Observation(State.UNKNOWN, "no_such_instance", detail)


class CommandPoller:
    """Polls all of one agent's elements in one profile, over one connection."""

    def __init__(self, agent: str, profile: Profile, targets: Sequence[Target], context: Context) -> None:
        self._context, self._agent = context, context.inventory.agents[agent]
        self._terminal = terminal_for(self._agent, profile, targets[0].timeout)
        self._elements: list[_Element | None] = []
        for target in targets:
            assert isinstance(target.probe, DeviceSettings)
            self._elements.append(
                None if target.probe.is_node else _Element(*target.probe.locate(context.inventory))
            )
        commands = dict.fromkeys(element.command for element in self._elements if element)
        self._commands = list(commands) or [sample_command(profile)]

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        try:
            host = await resolve(self._context, self._agent.host)
            began = time.monotonic()
            outputs = {command: await self._terminal.run(host, command, trace) for command in self._commands}
        except Failure as failure:
            return [failure.of_element() if element else failure.of_node() for element in self._elements]
        node = Observation(State.UP, round_trip_seconds=(time.monotonic() - began) / len(outputs))
        tables: dict[tuple[str, int], Rows] = {}

        def judge(element: _Element) -> Observation:
            key, output = (element.command, id(element.kind)), outputs[element.command]
            if key not in tables:
                tables[key] = read_rows(element.kind, output)
            return element.judge(tables[key], output)

        verdicts = [judge(element) if element else node for element in self._elements]
        with contextlib.suppress(Failure):  # Without this answer, what is down stays down.
            await self._mark_shut(verdicts, host, trace)
        return verdicts

    async def _mark_shut(self, verdicts: list[Observation], host: str, trace: Trace | None) -> None:
        """Runs the commands of `shut_when`, but only for what does not work, since their output is long."""
        shut: dict[ShutWhen, list[dict[str, str]]] = {}
        for at, (element, seen) in enumerate(zip(self._elements, verdicts, strict=True)):
            if not element or not (seen.state is State.DOWN or seen.reason == "unlisted_value"):
                continue
            for when in element.kind.shut_when:
                if when not in shut:
                    output = await self._terminal.run(host, str(when.command), trace)
                    shut[when] = list(read_shut(element.kind, when, output))
                if any(keys.items() <= element.keys.items() for keys in shut[when]):
                    verdicts[at] = Observation(State.SHUT, "admin_down", f"`{when.command}` shows it shut")

    def close(self) -> None:
        self._terminal.close()
