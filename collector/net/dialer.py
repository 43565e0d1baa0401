"""Opening a TCP, TLS or SCTP connection, and explaining a refusal."""

import asyncio
import errno
import socket
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from collector.address import Address, family, spell
from collector.net.faults import NoVerdictError, from_os_error
from collector.net.sctp import SCTP, SctpTransport
from collector.net.tls import Tls
from collector.observation import Observation
from collector.probe import Trace

P = TypeVar("P", bound=asyncio.Protocol)

HANDSHAKE_TIMEOUTS = 2
"""A TLS handshake takes up to two round trips, and `timeout` allows for one."""


@dataclass(slots=True)
class Dialer:
    """How one element's connections are made."""

    host: str
    """The name that the certificate must hold, unless the TLS settings give another."""
    source: str | None = None
    tls: Tls | None = None
    session: type[ssl.SSLObject] | None = None
    alpn: tuple[str, ...] = ()
    protocol: int = socket.IPPROTO_TCP
    admitted: bool = False
    """Whether the peer has ever answered, which shows that it accepts who we are. The poller sets this."""

    @property
    def name(self) -> str:
        return ((self.tls and self.tls.server_name) or self.host).rstrip(".")

    async def connect(
        self, address: Address, seconds: float, factory: Callable[[], P], trace: Trace | None
    ) -> tuple[asyncio.Transport, P]:
        sock = await self.open_socket(address, seconds, trace)
        async with asyncio.timeout(HANDSHAKE_TIMEOUTS * seconds):
            return await self.set_up(sock, factory, trace)

    async def open_socket(
        self, address: Address, seconds: float, trace: Trace | None = None
    ) -> socket.socket:
        if trace:
            trace(
                f"Connecting to {spell(address)}" + (f", expecting the name {self.name}" if self.tls else "")
            )
        # Files that cannot be used are our fault, whether or not the peer would have answered.
        self._context()
        try:
            sock = socket.socket(family(address[0]), socket.SOCK_STREAM, self.protocol)
        except OSError as error:
            if error.errno in (errno.EPROTONOSUPPORT, errno.ESOCKTNOSUPPORT) and self.protocol == SCTP:
                detail = "This kernel has no SCTP. Load it with `modprobe sctp`."
                raise NoVerdictError("no_sctp", detail) from None
            raise
        try:
            sock.setblocking(False)
            if self.source:
                sock.bind((self.source, 0))
            async with asyncio.timeout(seconds):
                await asyncio.get_running_loop().sock_connect(sock, address)
        except BaseException:
            sock.close()
            raise
        return sock

    async def set_up(
        self, sock: socket.socket, factory: Callable[[], P], trace: Trace | None
    ) -> tuple[asyncio.Transport, P]:
        """Take over a connected socket, and make any TLS handshake."""
        if self.protocol == SCTP:
            protocol = factory()
            return SctpTransport(sock, protocol), protocol
        try:
            context = self._context()
        except NoVerdictError:
            sock.close()
            raise
        transport, protocol = await asyncio.get_running_loop().create_connection(
            factory, sock=sock, ssl=context, server_hostname=self.name if context else None
        )
        if trace and (session := transport.get_extra_info("ssl_object")):
            trace(_describe_session(session))
        return transport, protocol

    async def explain(self, error: OSError, address: Address, seconds: float, agreed: bool) -> Observation:
        """The verdict on a refusal. Over TLS it is down only if no setting of ours would have avoided it.

        `agreed` says that the handshake got far enough to show a version and a cipher in common.
        """
        seen = from_os_error(error, spell(address))
        if not self.tls or seen.reason not in ("closed", "tls", "tls_mismatch"):
            return seen
        from collector.net.tls_diagnosis import certificate_refusal, learn_terms, mismatch

        terms = await learn_terms(
            lambda: self.open_socket(address, seconds), self.name, HANDSHAKE_TIMEOUTS * seconds
        )
        if not agreed and (found := mismatch(terms, self.tls, spell(address))):
            return found
        return certificate_refusal(terms, self.tls, spell(address), self.admitted) or seen

    def _context(self) -> ssl.SSLContext | None:
        return self.tls.context(self.session, self.alpn) if self.tls else None


def _describe_session(session: ssl.SSLObject) -> str:
    certificate = session.getpeercert()
    if not certificate:
        return f"{session.version()}; the certificate was not verified"
    return f"{session.version()}; the certificate is valid until {certificate['notAfter']}"
