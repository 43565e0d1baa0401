"""The settings of the `m3ua` probe."""

from pydantic import Field

from collector.address import Host
from collector.devices.agents import IpAddress
from collector.probe import Probe
from collector.settings import Port


class M3uaSettings(Probe):
    host: Host = Field(description="The gateway's IP address or host name")
    port: Port = Field(2905, description="The gateway's SCTP port")
    source: IpAddress | None = Field(None, description="Our address, as the gateway's ASP expects it")
    source_port: Port | None = Field(None, description="Our port, as the gateway's ASP expects it")
