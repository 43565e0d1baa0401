"""The settings of the `diameter` probe."""

from typing import Literal, Self

from pydantic import Field, model_validator

from collector.address import Host, Routing
from collector.net.tls import Tls
from collector.probe import Inventory, Probe
from collector.settings import Port


class DiameterSettings(Routing, Probe):
    host: Host = Field(description="A name or an IP address.")
    port: Port | None = Field(None, description="By default 3868, or 5868 for TLS.")
    transport: Literal["tcp", "tls", "sctp"] | None = Field(
        None, description="By default tcp, or tls if `tls` is set."
    )
    origin_host: Host = Field(description="Our Origin-Host. No other node may use it.")
    origin_realm: Host = Field(description="Our Origin-Realm.")
    tls: Tls | None = Field(None, description="For transport: tls.")

    @model_validator(mode="after")
    def _fits_transport(self) -> Self:
        if self.tls and self.transport not in (None, "tls"):
            raise ValueError(f"`tls` is set but the transport is {self.transport}: write transport: tls")
        return self

    @property
    def secure(self) -> bool:
        return self.transport == "tls" or self.tls is not None

    def depends_on(self, inventory: Inventory) -> object:
        return self.tls and self.tls.file_versions()
