import asyncio
import socket
import sys
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace

import pytest
import uvloop

from collector.net import socket_readers
from tests.support.probing import until

pytestmark = pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])


def ready_sockets(stack, count):
    pairs = [[*map(stack.enter_context, socket.socketpair())] for _ in range(count)]
    for _, theirs in pairs:
        theirs.send(b"x")
    return [ours.fileno() for ours, _ in pairs]


@pytest.mark.skipif(sys.platform != "linux", reason="needs epoll")
def test_sockets_that_stay_ready_take_turns_with_each_other_and_with_the_loop(run, monkeypatch):
    monkeypatch.setattr(socket_readers, "SPARE_READS_A_TURN", 3)

    async def main(descriptors):
        loop, served = asyncio.get_running_loop(), []
        first = socket_readers.readers_of(loop)
        for each in descriptors:
            socket_readers.readers_of(loop).add(each, partial(served.append, each))
        while not served:
            await asyncio.sleep(0)
        assert len(served) < len(descriptors)
        await until(lambda: len(served) >= 2 * len(descriptors))
        assert sorted(served[: 2 * len(descriptors)]) == sorted(2 * descriptors)
        for each in descriptors:
            socket_readers.readers_of(loop).remove(each)
        assert first._epoll.closed
        assert loop not in socket_readers._of_loop

    with ExitStack() as stack:
        run(main(ready_sockets(stack, 20)))


def test_a_turn_reads_as_many_as_were_sent(run, monkeypatch):
    monkeypatch.setattr(socket_readers, "SPARE_READS_A_TURN", 1)

    async def main(descriptors):
        watched, served = socket_readers.readers_of(asyncio.get_running_loop()), set()
        for each in descriptors:
            watched.add(each, partial(served.add, each))
        watched.sent += len(descriptors)
        while not served:
            await asyncio.sleep(0)
        assert served == set(descriptors)
        for each in descriptors:
            watched.remove(each)

    with ExitStack() as stack:
        run(main(ready_sockets(stack, 20)))


@pytest.mark.parametrize("platform", [sys.platform, "darwin"])
def test_a_socket_that_is_removed_while_it_is_ready_is_not_served(run, platform, monkeypatch):
    monkeypatch.setattr(socket_readers, "sys", SimpleNamespace(platform=platform))

    async def main(descriptors):
        loop, served = asyncio.get_running_loop(), []

        def remove_all():
            served.append(None)
            for each in descriptors:
                socket_readers.readers_of(loop).remove(each)

        for rounds in 1, 2:
            for each in descriptors:
                socket_readers.readers_of(loop).add(each, remove_all)
            while len(served) < rounds:
                await asyncio.sleep(0)
            assert len(served) == rounds

    with ExitStack() as stack:
        run(main(ready_sockets(stack, 5)))
