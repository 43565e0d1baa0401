"""The `m3ua` probe: heartbeats on an SCTP association of availd's own."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from collector.address import Host
from collector.devices.agents import IpAddress
from collector.probe import Context, Poller, Probe, Target
from collector.settings import Port


class M3uaProbe(Probe):
    """A signalling gateway that has an ASP provisioned for availd. The probe never takes traffic."""

    kind: ClassVar[str] = "m3ua"

    host: Host = Field(description="The gateway's IP address or host name")
    port: Port = Field(2905, description="The gateway's SCTP port")
    source: IpAddress | None = Field(None, description="Our address, as the gateway's ASP expects it")
    source_port: Port | None = Field(None, description="Our port, as the gateway's ASP expects it")

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.ss7.m3ua.poller import M3uaPoller

        return M3uaPoller(self, targets[0], context)
