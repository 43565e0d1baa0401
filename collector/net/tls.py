"""TLS settings, and the contexts made from them."""

import ssl
from functools import lru_cache
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from collector.address import Host
from collector.net.faults import NoVerdictError
from collector.settings import File, Secret, Settings


class Tls(Settings):
    ca: File | None = Field(
        None, description="PEM file of the authorities to trust, in place of the system's."
    )
    certificate: File | None = Field(None, description="PEM file of our client certificate.")
    key: File | None = Field(None, description="PEM file of its key, unless `certificate` holds that too.")
    key_password: Secret | None = Field(None, description="The password of an encrypted key.")
    server_name: Host | None = Field(None, description="The name to ask for and verify, if not the host.")
    verify: bool = Field(True, description="Whether to verify the peer's certificate.")

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if (self.key or self.key_password) and not self.certificate:
            raise ValueError("a key needs its certificate: add `certificate`")
        return self

    def file_versions(self) -> tuple[int | None, ...]:
        """Changes when a file is replaced, as when a certificate is renewed."""
        return tuple(_modified(path) for path in (self.ca, self.certificate, self.key) if path)

    def context(self) -> ssl.SSLContext:
        """Raises NoVerdictError if a file cannot be used."""
        return _context(self, self.file_versions())


def _modified(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


@lru_cache(maxsize=256)
def _context(tls: Tls, file_versions: object) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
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
