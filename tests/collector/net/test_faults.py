import resource

import pytest

from tests.support.probing import poll, pollers, target
from tests.support.processes import free_port


@pytest.mark.parametrize("kind", ["udp", "tcp", "connect", "icmp"])
async def test_a_lack_of_file_descriptors_is_unknown_and_never_down(kind):
    port = free_port()
    probes = {"connect": target("tcp", host="127.0.0.1", port=port), "icmp": target("icmp", host="127.0.0.1")}
    probe = probes.get(kind) or target("sip", uri=f"sip:127.0.0.1:{port};transport={kind}")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    async with pollers(probe) as (poller,):
        resource.setrlimit(resource.RLIMIT_NOFILE, (3, limits[1]))
        try:
            seen = await poll(poller)
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert seen == "unknown no_descriptors"
