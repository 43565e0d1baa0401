"""The settings of a Diameter probe."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from collector.address import Host, Routing
from collector.net.tls import Tls
from collector.probe import Context, Inventory, Pace, Poller, Probe, Target
from collector.settings import Port


class DiameterProbe(Routing, Probe):
    """Exchanges capabilities with a Diameter node, and then watchdogs. It offers no application."""

    kind: ClassVar[str] = "diameter"
    pace: ClassVar[Pace] = Pace(30, 4, 6, "RFC 3539 allows a Diameter watchdog no more often")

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

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.diameter.poller import DiameterPoller

        return DiameterPoller(self, targets[0].timeout, context)
