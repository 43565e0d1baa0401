import asyncio
import socket
import sys
from contextlib import ExitStack
from functools import partial

import psutil
import pytest
import uvloop

from collector.net import readers
from tests.support.probing import until

pytestmark = pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])


def ready_sockets(stack, count):
    pairs = [[*map(stack.enter_context, socket.socketpair())] for _ in range(count)]
    for _, theirs in pairs:
        theirs.send(b"x")
    return [ours.fileno() for ours, _ in pairs]


@pytest.mark.skipif(sys.platform != "linux", reason="needs epoll")
def test_sockets_that_stay_ready_take_turns_with_each_other_and_with_the_loop(run, monkeypatch):
    monkeypatch.setattr(readers, "SOCKETS_A_TURN", 3)

    async def main(descriptors):
        loop, served, open_before = asyncio.get_running_loop(), [], psutil.Process().num_fds()
        for each in descriptors:
            readers.add_reader(loop, each, partial(served.append, each))
        while not served:
            await asyncio.sleep(0)
        assert len(served) < len(descriptors)
        await until(lambda: len(served) >= 2 * len(descriptors))
        assert sorted(served[: 2 * len(descriptors)]) == sorted(2 * descriptors)
        for each in descriptors:
            readers.remove_reader(loop, each)
        assert psutil.Process().num_fds() <= open_before

    with ExitStack() as stack:
        run(main(ready_sockets(stack, 20)))


def test_a_socket_that_is_removed_while_it_is_ready_is_not_served(run):
    async def main(descriptors):
        loop, served = asyncio.get_running_loop(), []

        def remove_all():
            served.append(None)
            for each in descriptors:
                readers.remove_reader(loop, each)

        for rounds in 1, 2:
            for each in descriptors:
                readers.add_reader(loop, each, remove_all)
            while len(served) < rounds:
                await asyncio.sleep(0)
            assert len(served) == rounds

    with ExitStack() as stack:
        run(main(ready_sockets(stack, 5)))
