import socket
from dataclasses import replace

import pytest

from collector.net import cleanup
from tests.support.probing import BRIEF, Watch, inventory, target_of, until


@pytest.mark.parametrize("kind", ["call", "register", "diameter", "gtp", "dns", "http"])
async def test_silence_is_an_outage_only_while_a_witness_answers(kind, monkeypatch):
    monkeypatch.setattr(cleanup, "STOP_SECONDS", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
        host, port = tcp.getsockname()
        udp.bind((host, port))
        settings = {
            "call": {"uri": f"sip:echo@{host}:{port}"},
            "register": {"uri": f"sip:probe@{host}:{port}"},
            "diameter": {"host": host, "port": port, "origin_host": "noc.test", "origin_realm": "test"},
            "gtp": {"host": host, "port": port},
            "dns": {"server": host, "port": port, "name": "a.test"},
            "http": {"url": f"http://{host}:{port}/"},
        }[kind]
        peer = replace(target_of(kind, settings, BRIEF), interval=0.05, fail_after=2)

        def with_witness(kind, **settings):
            witness = replace(target_of(kind, settings, BRIEF), name="witness", interval=0.05)
            return replace(inventory(peer, witness), witnesses=("witness",))

        async with Watch() as watch:
            await watch.apply(with_witness("sip", uri=f"sip:{host}:{port}"))
            await until(lambda: watch.status("peer").reason == "blind")
            assert not watch.outages()
            await watch.apply(with_witness("tcp", host=host, port=port))
            await watch.reach("down", "peer")
    assert watch.status("peer").reason == "timeout"
