"""What a reload changed, and the socket through which `availd reload` learns how it went.

A signal gets no answer. Nor can another process judge the file in the daemon's place: its environment, and so
its secrets, may differ.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Set
from contextlib import asynccontextmanager, closing, suppress
from itertools import filterfalse
from pathlib import Path

from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.text import counted
from availd.process.pacing import paced

LARGE_FRACTION = 0.25
"""A reload that removes a larger fraction of the elements, probes or services may have read a cut file."""
MOST_NAMED = 5


def describe_reload(old: Config, new: Config) -> tuple[str, str | None]:
    """What was added and removed, and a warning if that is a large loss."""
    renames = new.renames()
    changes, losses = [], []

    def renamed(names: Mapping[str, object]) -> Set[str]:
        return {renames.get(name, name) for name in names} if renames else names.keys()

    kinds: list[tuple[str, Set[str], Set[str]]] = [
        ("element", renamed(old.elements), new.elements.keys()),
        ("probe", renamed(old.inventory.targets), new.inventory.targets.keys()),
        ("service", old.services.keys(), new.services.keys()),
    ]
    for kind, before, after in paced(kinds):
        added = sorted(filterfalse(before.__contains__, after))
        removed = sorted(filterfalse(after.__contains__, before))
        if len(removed) > LARGE_FRACTION * len(before):
            losses.append(f"{len(removed):,} of {counted(len(before), kind)}")
        if kind == "probe":
            # A probe that came or went with its element has been told of already.
            added = [name for name in added if name in kinds[0][1]]
            removed = [name for name in removed if name in new.elements]
        for verb, names in (("added", added), ("removed", removed)):
            if names:
                more = ", ..." if len(names) > MOST_NAMED else ""
                changes.append(f"{verb} {counted(len(names), kind)} ({', '.join(names[:MOST_NAMED])}{more})")
    warning = f"The reload removed {' and '.join(losses)}. If that was not meant, the file may be cut short"
    return "; ".join(changes) or "nothing added or removed", warning if losses else None


@asynccontextmanager
async def answering(path: Path, reload: Callable[[], Awaitable[tuple[bool, str]]]) -> AsyncIterator[None]:
    """A connection asks for a reload. The reply is a line `done` or `refused`, and then what was logged."""

    async def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError):
            done, text = await reload()
            writer.write(f"{'done' if done else 'refused'}\n{text}".encode(errors="backslashreplace"))
            await writer.drain()

    try:
        server = await asyncio.start_unix_server(answer, path)
        path.chmod(0o600)
    except OSError as error:
        raise InputError(f"{parameter('reload_socket')} {path}: {error.strerror or error}.") from None
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)
