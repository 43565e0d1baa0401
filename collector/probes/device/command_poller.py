"""Polls a device's objects by commands. Each distinct command is run and matched once a poll."""

import re
import time
from collections.abc import Mapping, Sequence

from collector.devices.agents import choices
from collector.devices.profile import Profile, ProfileObject, placeholders
from collector.net.agent_failures import Failure, resolve
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.probes.device.settings import DeviceSettings
from collector.probes.device.terminals import terminal_for

Rows = dict[tuple[str, ...], str]
"""Each state, by the values of the keys that the pattern has groups for."""


def command_for(kind: ProfileObject, keys: Mapping[str, str]) -> str:
    """The command for an object, with its keys filled in. Only numbers go into a command."""
    command = str(kind.command)
    return command.format_map({key: int(keys[key]) for key in placeholders(command)})


def matched_keys(kind: ProfileObject) -> list[str]:
    return [key for key in kind.index if key in re.compile(str(kind.pattern)).groupindex]


def read_rows(kind: ProfileObject, output: Sequence[str]) -> Rows:
    keys, pattern = matched_keys(kind), re.compile(str(kind.pattern))
    matches = filter(None, (pattern.match(line.strip()) for line in output))
    return {tuple(match[key] or "" for key in keys): match["state"] or "" for match in matches}


def sample_command(profile: Profile) -> str:
    """A command of the profile's that shows whether the agent still answers."""
    kind = next(iter(profile.objects.values()))
    return command_for(kind, dict.fromkeys(kind.index, "1") | kind.defaults)


class _Element:
    def __init__(self, kind: ProfileObject, keys: Mapping[str, str]) -> None:
        self.kind, self.command = kind, command_for(kind, keys)
        self.row = tuple(keys[key] for key in matched_keys(kind))
        self._is_dynamic = kind.is_dynamic(keys)

    def judge(self, rows: Rows, output: Sequence[str]) -> Observation:
        if self.row in rows:
            state, reason = self.kind.meaning(rows[self.row])
            return Observation(state, reason, f"the state is {rows[self.row]}")
        if self._is_dynamic:
            detail = "the name is gone, as it lasts for one connection only: watch its AS in its place"
        elif rows:
            name = " ".join(self.row)
            detail = f"`{self.command}` lists no {name!r}: {choices(name, map(' '.join, list(rows)[:200]))}"
        else:
            detail = (
                f"`{self.command}` lists nothing: it says {' '.join(' '.join(output[-3:]).split())[:200]!r}"
            )
        if self.kind.missing == "down":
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
        tables: dict[tuple[str, str | None], Rows] = {}

        def judge(element: _Element) -> Observation:
            key, output = (element.command, element.kind.pattern), outputs[element.command]
            if key not in tables:
                tables[key] = read_rows(element.kind, output)
            return element.judge(tables[key], output)

        return [judge(element) if element else node for element in self._elements]

    def close(self) -> None:
        self._terminal.close()
