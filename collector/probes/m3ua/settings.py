"""The settings of the `m3ua` probe."""

from typing import Self

from pydantic import Field, model_validator

from collector.address import Host
from collector.devices.agents import IpAddress
from collector.probe import Probe
from collector.settings import Port


class M3uaSettings(Probe):
    host: Host = Field(description="The gateway's IP address or host name")
    port: Port = Field(2905, description="The gateway's SCTP port")
    source: IpAddress | None = Field(None, description="Our address, as the gateway's ASP expects it")
    source_port: Port | None = Field(None, description="Our port, as the gateway's ASP expects it")
    asp_up: bool = Field(
        False, description="Send ASPUP before the heartbeats. Only for an ASP of availd's own"
    )
    asp_id: int | None = Field(None, ge=0, lt=2**32, description="The ASP Identifier to send in ASPUP")

    @model_validator(mode="after")
    def _sends_its_identifier(self) -> Self:
        if self.asp_id is not None and not self.asp_up:
            raise ValueError("`asp_id` is sent only in ASPUP: set `asp_up: true`, or remove it")
        return self
