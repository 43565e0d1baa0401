"""Keeps an agent's replies whole, for `availd probe --record`. A trace alone has only a summary of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from collector.devices.oid import Value
from collector.probe import Trace


@dataclass
class Replies:
    """A trace that also keeps the replies that the agent's clients give it."""

    entries: list[str] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    """What was asked for over SNMP, by OID."""
    columns: set[str] = field(default_factory=set)
    """The columns that were walked."""
    outputs: dict[str, list[str]] = field(default_factory=dict)
    """The lines of each command's output, or of its JSON reply."""

    def __call__(self, entry: str) -> None:
        self.entries.append(entry)


def keep_values(trace: Trace | None, bindings: Iterable[tuple[str, Value | None]], column: str = "") -> None:
    """Keeps the values of a GET, or of a walk. A walk's last page runs past its column: that is dropped."""
    if isinstance(trace, Replies):
        prefix = column and f"{column}."
        trace.values |= {
            oid: value for oid, value in bindings if value is not None and oid.startswith(prefix)
        }
        trace.columns.update(filter(None, [column]))


def keep_output(trace: Trace | None, command: str, output: list[str]) -> None:
    if isinstance(trace, Replies):
        trace.outputs[command] = output
