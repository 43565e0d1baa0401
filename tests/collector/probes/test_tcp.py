import socket

import pytest

from tests.support.probing import BRIEF, verdict
from tests.support.processes import free_port


@pytest.mark.parametrize(("host", "family"), [("127.0.0.1", socket.AF_INET), ("::1", socket.AF_INET6)])
async def test_it_is_up_while_the_port_listens(host, family):
    port = free_port(host)
    with socket.create_server((host, port), family=family):
        assert await verdict("tcp", host=host, port=str(port)) == "up"
    assert await verdict("tcp", host=host, port=str(port)) == "down refused"


async def test_it_connects_from_the_source_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert (
            await verdict("tcp", host="127.0.0.1", port=server.getsockname()[1], source="127.0.0.3") == "up"
        )
        connection, sender = server.accept()
        connection.close()
    assert sender[0] == "127.0.0.3"


async def test_a_server_with_a_full_queue_times_out():
    with (
        socket.create_server(("127.0.0.1", 0), backlog=0) as server,
        socket.create_connection(server.getsockname()),
    ):
        assert await verdict("tcp", BRIEF, host="127.0.0.1", port=server.getsockname()[1]) == "down timeout"
