"""TLS settings, and the contexts made from them."""

import ssl
import warnings
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Self, cast

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema, model_validator

from collector.address import Host
from collector.net.faults import NoVerdictError
from collector.settings import File, Secret, Settings

VERSIONS = {
    "1.0": ssl.TLSVersion.TLSv1,
    "1.1": ssl.TLSVersion.TLSv1_1,
    "1.2": ssl.TLSVersion.TLSv1_2,
    "1.3": ssl.TLSVersion.TLSv1_3,
}
_OP_LEGACY_SERVER_CONNECT = 0x4
"""OpenSSL's option to accept a server from before RFC 5746. Python names it only from 3.12."""


def _version(value: object) -> str:
    text = str(value).lower().removeprefix("tls").removeprefix("v").strip()
    if (text := "1.0" if text == "1" else text) not in VERSIONS:
        raise ValueError(f"{str(value)[:40]!r} is not a version of TLS: write {', '.join(VERSIONS)}")
    return text


@lru_cache(maxsize=64)
def _ciphers(text: str) -> str:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers(text)
    except (ssl.SSLError, ValueError):
        raise ValueError(
            f"{text[:80]!r} names no cipher of TLS 1.2 or older that this machine's OpenSSL has: "
            "write a list as `openssl ciphers` does, such as DEFAULT or AES128-SHA"
        ) from None
    return text


Version = Annotated[
    str, PlainValidator(_version), WithJsonSchema({"enum": [*VERSIONS, *map(float, VERSIONS)]})
]


class Tls(Settings):
    """How a probe speaks TLS. Renewed files are used from the next connection or reload."""

    ca: File | None = Field(
        None, description="PEM file of the authorities to trust, in place of the system's."
    )
    certificate: File | None = Field(None, description="PEM file of our client certificate.")
    key: File | None = Field(None, description="PEM file of its key, unless `certificate` holds that too.")
    key_password: Secret | None = Field(None, description="The password of an encrypted key.")
    server_name: Host | None = Field(
        None, description="The name to send in SNI and to verify, if not the host."
    )
    verify: bool = Field(True, description="Whether to verify the peer's certificate.")
    min_version: Version | None = Field(
        None,
        description="The oldest version to offer, by default 1.2. "
        "An older one also admits the weak ciphers, keys and signatures of its time.",
    )
    max_version: Version | None = Field(None, description="The newest version to offer. By default 1.3.")
    ciphers: Annotated[str, AfterValidator(_ciphers)] | None = Field(
        None,
        description="An OpenSSL cipher list for TLS 1.2 and older. By default only ciphers with forward "
        "secrecy are offered, so a server that has just the cipher of RFC 3261 needs AES128-SHA.",
    )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.key or self.key_password) and not self.certificate:
            raise ValueError("a key needs its certificate: add `certificate`")
        if self.min_version and self.max_version and self.min_version > self.max_version:
            raise ValueError("`min_version` is above `max_version`: swap them")
        return self

    def file_versions(self) -> tuple[int | None, ...]:
        """The files' modification times, which change when a certificate is renewed."""
        return tuple(_modified(path) for path in (self.ca, self.certificate, self.key) if path)

    def context(
        self, session: type[ssl.SSLObject] | None = None, alpn: tuple[str, ...] = ()
    ) -> ssl.SSLContext:
        """The cached context for these settings. Raises NoVerdictError if a file cannot be used.

        A `session` class must check the peer's name itself.
        """
        return _context(self, cast(Hashable, session), alpn, self.file_versions())

    def oldest_version(self) -> str:
        return self.min_version or min("1.2", self.max_version or "1.2")

    def offer(self) -> ssl.SSLContext:
        """A new context with the versions and ciphers, and no certificates."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        oldest, ciphers = self.oldest_version(), self.ciphers
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            context.minimum_version = VERSIONS[oldest]
            if self.max_version:
                context.maximum_version = VERSIONS[self.max_version]
        if oldest < "1.2":
            # These versions sign with SHA-1 and MD5, which OpenSSL allows only at its lowest level.
            ciphers = f"{ciphers or 'ALL:!aNULL'}:@SECLEVEL=0"
            context.options |= _OP_LEGACY_SERVER_CONNECT
        if ciphers:
            context.set_ciphers(ciphers)
        return context


def _modified(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


@lru_cache(maxsize=256)
def _context(
    tls: Tls, session: type[ssl.SSLObject] | None, alpn: tuple[str, ...], file_versions: object
) -> ssl.SSLContext:
    context = tls.offer()
    if alpn:
        context.set_alpn_protocols(alpn)
    if session:
        context.sslobject_class, context.check_hostname = session, False
    what = f"tls.ca ({tls.ca})"
    try:
        if not tls.verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        elif tls.ca:
            context.load_verify_locations(tls.ca)
        else:
            context.load_default_certs()
        if tls.certificate:
            what = f"tls.certificate ({tls.certificate}) with its key ({tls.key or tls.certificate})"
            # With no password at all, OpenSSL would ask for one on the terminal.
            password = tls.key_password.reveal() if tls.key_password else ""
            context.load_cert_chain(tls.certificate, tls.key, password)
    except ssl.SSLError as error:
        fix = "Check that the files are PEM, that they belong together, and any tls.key_password."
        raise NoVerdictError("tls_settings", f"Cannot use {what}. {fix}") from error
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise NoVerdictError("tls_settings", f"Cannot read {what}: {cause}.") from error
    return context
