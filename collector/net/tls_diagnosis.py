"""Why a TLS server turned us away.

Many close the connection without an alert, or send the same alert whatever the cause. A second handshake that
offers every version and cipher shows what the server wants. It carries no request and no certificate.
"""

import asyncio
import contextlib
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from socket import socket

from cryptography import x509

from collector.net.tls import VERSIONS, Tls
from collector.observation import Observation, State

_HANDSHAKE = 22
_SERVER_HELLO, _CERTIFICATE, _CERTIFICATE_REQUEST = 2, 11, 13
_SESSION_ID_AT = 38
_EVERYTHING = Tls(min_version="1.0")


@dataclass
class Negotiated:
    """What a server chose in a handshake. The version is empty if it never sent its certificate."""

    version: str = ""
    cipher: str = ""
    asks_for_certificate: bool = False


async def learn_terms(connect: Callable[[], Awaitable[socket]], name: str, seconds: float) -> Negotiated:
    context, terms = _EVERYTHING.offer(), Negotiated()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE

    def note(_: object, direction: str, version: int, record: int, message: int, data: bytes) -> None:
        if direction != "read" or record != _HANDSHAKE:
            return
        if message == _SERVER_HELLO and len(data) > _SESSION_ID_AT:
            at = _SESSION_ID_AT + 1 + data[_SESSION_ID_AT]
            names = {cipher["id"] & 0xFFFF: cipher["name"] for cipher in context.get_ciphers()}
            terms.cipher = names.get(int.from_bytes(data[at : at + 2]), "")
        elif message == _CERTIFICATE:
            terms.version = next((text for text, each in VERSIONS.items() if each == version), "")
        elif message == _CERTIFICATE_REQUEST:
            terms.asks_for_certificate = True

    # Python has no public way to see a handshake that fails.
    context._msg_callback = note  # type: ignore[attr-defined]
    with contextlib.suppress(OSError):
        sock = await connect()
        async with asyncio.timeout(seconds):
            transport, _ = await asyncio.get_running_loop().create_connection(
                asyncio.Protocol, sock=sock, ssl=context, server_hostname=name
            )
        transport.abort()
    return terms


def mismatch(terms: Negotiated, tls: Tls, peer: str) -> Observation | None:
    """The verdict if the server chose a version or a cipher that we do not offer, or else None."""
    if not terms.version or not (fix := _missing_setting(terms, tls)):
        return None
    detail = f"{peer} speaks TLS {terms.version} with {terms.cipher}, which we do not offer. Set {fix}."
    return Observation(State.UNKNOWN, "tls_mismatch", detail)


def certificate_refusal(terms: Negotiated, tls: Tls, peer: str, admitted_before: bool) -> Observation | None:
    """The verdict if our client certificate, or the lack of one, may be why we were refused, or else None."""
    if not terms.asks_for_certificate:
        return None
    if _has_expired(tls):
        detail = f"{peer} turned us away, and our certificate has expired. Renew tls.certificate and tls.key."
    elif tls.certificate and admitted_before:
        return None
    else:
        detail = (
            f"{peer} asked for our certificate, and turned us away. "
            "Set tls.certificate and tls.key to a pair that it trusts."
        )
    return Observation(State.UNKNOWN, "client_certificate", detail)


def _missing_setting(terms: Negotiated, tls: Tls) -> str:
    if terms.version < tls.oldest_version():
        return f"tls.min_version to {terms.version}"
    if tls.max_version and terms.version > tls.max_version:
        return f"tls.max_version to {terms.version}"
    if all(cipher["name"] != terms.cipher for cipher in tls.offer().get_ciphers()):
        return f"tls.ciphers to {terms.cipher}"
    return ""


def _has_expired(tls: Tls) -> bool:
    with contextlib.suppress(OSError, ValueError):
        chain = x509.load_pem_x509_certificates(tls.certificate.read_bytes()) if tls.certificate else []
        return any(each.not_valid_after_utc < datetime.now(UTC) for each in chain)
    return False
